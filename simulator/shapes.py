"""Peak shapes: a Gaussian band, skewed by overload and smeared by slow desorption."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from processing.arrays import Floats

_STEP = 0.02
_REACH = 6.0
_TAIL_REACH = 16.0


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


SHAPES = {
    "normal": Shape(),
    "gaussian": Shape(tail1=0.0, tail2=0.0),
    "tailing": Shape(tail1=1.5, tail2=2.5),
    "fronting": Shape(tail1=-1.0, tail2=-1.5),
    "overloaded": Shape(overload=6.0),
    "tilted": Shape(tilt=4.0),
}


@dataclass(frozen=True, eq=False)
class Profile:
    """A band of unit area, over an axis in standard deviations of its Gaussian."""

    x: Floats
    passed: Floats
    """The share that has passed by each x."""
    apex: float
    mean: float


@lru_cache(maxsize=256)
def profile(tail: float, overload: float = 0.0) -> Profile:
    """The band with an exponential tail (or front, if negative) and a given overload."""
    steps = round((_REACH + _TAIL_REACH * abs(tail)) / _STEP)
    x = np.linspace(-steps * _STEP, steps * _STEP, 2 * steps + 1)
    shares = np.diff(_overloaded(x, overload))
    if tail:
        direction = 1 if tail > 0 else -1
        decay = np.exp(-np.arange(steps) * _STEP / abs(tail))
        shares = np.convolve(shares[::direction], decay)[: len(shares)][::direction]
    shares /= shares.sum()
    middles = x[1:] - _STEP / 2
    top = int(shares.argmax())
    before, at, after = shares[top - 1 : top + 2]
    passed = np.concatenate([[0.0], shares.cumsum()])
    first, last = np.searchsorted(passed, [1e-7, 1 - 1e-7])
    body = slice(first - 1, last + 1)
    return Profile(
        x=x[body],
        passed=passed[body],
        apex=float(middles[top] + _STEP * (before - after) / (2 * (before - 2 * at + after))),
        mean=float((middles * shares).sum()),
    )


def _overloaded(x: Floats, overload: float) -> Floats:
    """The integral of the Haarhoff–Van der Linde peak, which fronts as a liquid film does."""
    normal: Floats = ndtr(x)
    if overload < 1e-6:
        return normal
    return -np.log(1 - normal + normal * math.exp(-overload)) / overload
