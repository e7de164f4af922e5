"""Peaks of any width in an unmodulated run: maxima of curvature over time and scale.

Curvature does not see a sloping baseline, and shows a shoulder or a rider as a maximum of its own.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.statistics import chi2_quantile

OCTAVE_WIDTHS = (1.1, 1.55)
"""Standard deviations of the filters, in points; each octave halves the points."""
FEWEST_POINTS = 24
QUIET_POINTS = 24
MOST_ABOVE_QUIETEST = 8.0
"""What seems to be noise, but is this much above that of the quietest stretch, is peaks."""
GIANT_SNR = 100.0
ROUGH_FRAMES = 24
LOWER_QUANTILE = 0.3853
"""Three in ten normal values are smaller than this."""


@dataclass(frozen=True)
class Bump:
    frame: float
    width: float
    """Standard deviation, in frames."""
    strength: float
    """Roughly its height, in the units of the white values."""
    variance: float
    """Of one frame's white values, judged at this width."""


@dataclass(frozen=True, eq=False)
class _Layer:
    frames: Floats
    width: float
    strength: Floats
    excess: Floats
    """χ² beyond what noise gives on average."""
    variance: float


def find_bumps(white: Floats, upward: Floats, least_snr: float) -> list[Bump]:
    """In order of time."""
    layers = _layers(white, upward)
    least = max((0.7 * least_snr) ** 2, chi2_quantile(white.shape[1], 5) - white.shape[1])
    bumps: list[Bump] = []
    for finer, layer, coarser in zip([None, *layers], layers, [*layers[1:], None], strict=False):
        s = layer.strength
        tops = 1 + np.flatnonzero((s[1:-1] > s[:-2]) & (s[1:-1] >= s[2:]))
        for i in tops[layer.excess[tops] > least]:
            frame = float(layer.frames[i])
            if any(other and s[i] < _highest(other, frame) for other in (finer, coarser)):
                continue
            if not coarser and not _is_tailing_giant(layers, int(i)):
                continue
            # Several peaks together look like one at a coarser scale.
            within = [b for b in bumps if abs(b.frame - frame) < 1.5 * layer.width]
            tallest = max((b.strength for b in within), default=0)
            # But a mere blip has too little area for that.
            together = 8 * sum(b.strength * b.width for b in within) / layer.width
            if min(tallest, together) < 0.25 * s[i]:
                bumps.append(Bump(frame, layer.width, float(s[i]), layer.variance))
    return sorted(bumps, key=lambda bump: bump.frame)


def _is_tailing_giant(layers: list[_Layer], top: int) -> bool:
    """A solvent's tail outgrows the widest filter. Its steep front tells it from a swell."""
    widest, finer = layers[-1], layers[-5:][0]
    front = _highest(finer, float(widest.frames[top]), widest.width)
    return bool(front > max(0.3 * widest.strength[top], GIANT_SNR * finer.variance**0.5))


def _highest(layer: _Layer, frame: float, reach: float | None = None) -> float:
    reach = reach or 0.75 * layer.width
    low, high = np.searchsorted(layer.frames, [frame - reach, frame + reach])
    return float(layer.strength[low:high].max(initial=0))


def _layers(white: Floats, upward: Floats) -> list[_Layer]:
    layers: list[_Layer] = []
    frames, step = np.arange(len(white), dtype=float), 1
    growth, sd = 2.0, None
    roughness = _roughness(white)
    while len(white) >= FEWEST_POINTS:
        for width in OCTAVE_WIDTHS:
            response = _curvature(white, width) * np.sqrt(step)
            size = np.abs(response)
            seen = np.quantile(size[:: max(len(size) // 1024, 1)], 0.3, axis=0) / LOWER_QUANTILE
            seen = np.where(seen > 1e-6, seen, 1.0)
            seen = seen * min(1.0, MOST_ABOVE_QUIETEST * _quietest(response / seen))
            if sd is not None:
                # Where peaks fill the window, they and not the noise set the median.
                seen = np.minimum(seen, sd * growth)
                growth = np.clip(1.05 * np.median(seen / sd), 1.15, 1.6)
            sd = seen
            size = np.linalg.norm(response, axis=1) * np.sign(response @ upward)
            chi2 = (response**2 / (sd**2 + roughness[frames.astype(int), None])).sum(axis=1)
            excess = np.where(size > 0, chi2 - len(sd), 0)
            strength = size / np.sqrt(width * step) * 1.3
            layers.append(_Layer(frames, width * step, strength, excess, float(np.mean(sd**2))))
        even = len(white) // 2 * 2
        white = (white[0:even:2] + white[1:even:2]) / 2
        frames, step = (frames[0:even:2] + frames[1:even:2]) / 2, 2 * step
    return layers


def _quietest(response: Floats) -> float:
    """The size of the response in its quietest stretch, other than one that is simply constant."""
    blocks = len(response) // QUIET_POINTS
    power = (response[: blocks * QUIET_POINTS] ** 2).mean(axis=1).reshape(blocks, QUIET_POINTS)
    return float(np.sqrt(power.mean(axis=1)[power.min(axis=1) > 1e-16].min(initial=1.0)))


def _roughness(white: Floats) -> Floats:
    """The variance by which the noise around each frame exceeds that of the quiet baseline."""
    blocks = len(white) // ROUGH_FRAMES - 1
    if blocks < 4:
        return np.zeros(len(white))
    # Fourth differences are blind to a smooth peak, however tall.
    steps = (np.diff(white, 4, axis=0) ** 2).mean(axis=1) / 70
    local = np.median(steps[: blocks * ROUGH_FRAMES].reshape(blocks, -1), axis=1)
    excess = 4 * np.maximum(local - 4 * np.median(local), 0)
    return np.asarray(
        np.interp(np.arange(len(white)), (np.arange(blocks) + 0.6) * ROUGH_FRAMES, excess)
    )


def _curvature(values: Floats, width: float) -> Floats:
    """The Ricker filter, scaled so that white noise keeps its size."""
    reach = int(np.ceil(3.5 * width))
    x = np.arange(-reach, reach + 1) / width
    bell = np.exp(-(x**2) / 2)
    gains = (x**2 @ bell / bell.sum() - x**2) * bell
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(gains), axis=0)
    return np.asarray(windows @ (gains / np.linalg.norm(gains)))
