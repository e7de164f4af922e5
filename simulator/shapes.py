"""Peak shapes: a Gaussian band, skewed by overload and smeared by slow desorption."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtr

from processing.arrays import Floats

_STEP = 0.02
_REACH = 6.0
_TAIL_REACH = 16.0
_HEAVY_OVERLOAD = 12.0
"""Above this a band ends so far out that the normal distribution needs its logarithm."""
_RIPPLE_WIDTH = 0.1
"""The standard deviation of one ripple, as a share of the band's."""


@dataclass(frozen=True)
class Shape:
    """How a compound's bands differ from Gaussians."""

    tail1: float = 0.3
    """Time constant of the first dimension's tail, in standard deviations; negative for a front."""
    tail2: float = 0.5
    """The same in the second dimension."""
    overload: float = 0.0
    """Haarhoff and Van der Linde's distortion; each slice has it in proportion to its mass."""
    tilt: float = 1.0
    """A factor on the drift of the slices as the oven warms."""
    slow_share1: float = 0.0
    """The share that active sites of the first column hold back, and let go as a slow tail."""
    slow_tail1: float = 12.0
    """Time constant of that tail, in standard deviations."""
    slow_share2: float = 0.0
    """The same two in the second dimension."""
    slow_tail2: float = 8.0
    ripple: float = 0.0
    """Standard deviation of an uneven elution, as a share of the signal."""

    def __post_init__(self) -> None:
        limits = {"slow_share1": (0, 0.9), "slow_share2": (0, 0.9), "ripple": (0, 0.2)}
        limits |= {"slow_tail1": (1, 100), "slow_tail2": (1, 100)}
        for name, (low, high) in limits.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise ValueError(f"{name} ({value:g}) must be from {low:g} to {high:g}")


SHAPES = {
    "normal": Shape(),
    "gaussian": Shape(tail1=0.0, tail2=0.0),
    "tailing": Shape(tail1=1.5, tail2=2.5),
    "fronting": Shape(tail1=-1.0, tail2=-1.5),
    "overloaded": Shape(overload=6.0),
    "tilted": Shape(tilt=4.0),
    "curved": Shape(tail1=0.8, tail2=1.0, slow_share1=0.25, slow_share2=0.15),
    "rippled": Shape(overload=50.0, ripple=0.03),
}


@dataclass(frozen=True, eq=False)
class Profile:
    """A band of unit area, over an axis in standard deviations of its Gaussian."""

    x: Floats
    passed: Floats
    """The share that has passed by each x."""
    apex: float
    mean: float
    """Of the band without its slow tail."""


@lru_cache(maxsize=256)
def profile(tail: float, overload: float = 0.0) -> Profile:
    """The band with an exponential tail (or front, if negative) and a given overload."""
    front = math.sqrt(2 * overload) if overload > _HEAVY_OVERLOAD else 0.0
    steps = round((_REACH + front + _TAIL_REACH * abs(tail)) / _STEP)
    x = np.linspace(-steps * _STEP, steps * _STEP, 2 * steps + 1)
    shares = np.diff(_overloaded(x, overload))
    if tail:
        direction = 1 if tail > 0 else -1
        decay = np.exp(-np.arange(steps) * _STEP / abs(tail))
        shares = np.convolve(shares[::direction], decay)[: len(shares)][::direction]
    shares /= shares.sum()
    middles = x[1:] - _STEP / 2
    passed = np.concatenate([[0.0], shares.cumsum()])
    first, last = np.searchsorted(passed, [1e-7, 1 - 1e-7])
    body = slice(first - 1, last + 1)
    return Profile(
        x=x[body],
        passed=passed[body],
        apex=_apex(middles, shares),
        mean=float((middles * shares).sum()),
    )


@lru_cache(maxsize=256)
def with_slow_tail(band: Profile, share: float, tail: float) -> Profile:
    """The band, of which a share is held back for an exponentially distributed time."""
    if not share:
        return band
    delays = np.exp(-np.arange(round(_TAIL_REACH * tail / _STEP)) * _STEP / tail)
    delays *= share / delays.sum()
    delays[0] += 1 - share
    shares = np.convolve(np.diff(band.passed), delays)
    x = band.x[0] + _STEP * np.arange(len(shares) + 1)
    return Profile(x, _passed(shares), _apex(x[1:] - _STEP / 2, shares), band.mean)


def with_ripple(band: Profile, ripple: float, seed: tuple[int, ...]) -> Profile:
    """The band, eluting unevenly. It keeps its area, and the apex of its smooth outline."""
    if not ripple:
        return band
    one = np.exp(-0.5 * np.arange(-_REACH, _REACH, _STEP / _RIPPLE_WIDTH) ** 2)
    white = np.random.default_rng(seed).standard_normal(len(band.x) + len(one) - 2)
    wave = np.convolve(white, one / np.linalg.norm(one), "valid")
    passed = _passed(np.diff(band.passed) * np.exp(ripple * wave))
    return Profile(band.x, passed, band.apex, float((band.x[1:] - _STEP / 2) @ np.diff(passed)))


def _passed(shares: Floats) -> Floats:
    return np.asarray(np.concatenate([[0.0], shares.cumsum()]) / shares.sum())


def _apex(middles: Floats, shares: Floats) -> float:
    top = int(shares.argmax())
    before, at, after = shares[top - 1 : top + 2]
    return float(middles[top] + _STEP * (before - after) / (2 * (before - 2 * at + after)))


def _overloaded(x: Floats, overload: float) -> Floats:
    """The integral of the Haarhoff–Van der Linde peak, which fronts as a liquid film does."""
    if overload > _HEAVY_OVERLOAD:
        return np.asarray(-np.logaddexp(log_ndtr(-x), log_ndtr(x) - overload) / overload)
    normal: Floats = ndtr(x)
    if overload < 1e-6:
        return normal
    return -np.log(1 - normal + normal * math.exp(-overload)) / overload
