"""The modulation period of a run, from its signal alone.

A compound comes out as slices one period apart, which the autocorrelation shows. But each slice
elutes a little earlier than the last, so that spacing is short by up to a few percent. What does
not drift is the place in the fold where things elute: nothing comes before the second column's
hold-up time. So the period is then refined to the one that folds the whole run most sharply.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Singles

SHORTEST_S, LONGEST_S = 0.5, 32.0
_MOST_POINTS = 2**20
_FEWEST_POINTS_A_PERIOD = 12
_FEWEST_PERIODS = 6
_BINS_A_PERIOD = 64
_NOISE_THRESHOLD = 3.0
_LEAST_CORRELATION = 0.2
_LEAST_SIGNIFICANCE = 1.8
_USUAL_TILT, _MOST_TILT = 0.003, 0.03
"""How much earlier a slice elutes than the one before it, as a share of the period."""
_HARMONICS = 24
_DECISIVE = 3.0
_LEAST_UNCERTAINTY = 0.0006


class MeanTrace:
    """The mean signal over all wavelengths, averaged in time as far as needed to bound its size."""

    def __init__(self, spectra: int) -> None:
        self._group = max(math.ceil(spectra / _MOST_POINTS), 1)
        self._parts = [np.empty((0, 2))]
        self._rest = np.empty((0, 2))

    def add(self, time_s: Floats, absorbance: Singles) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            mean = absorbance.mean(axis=1).astype(np.float64)
        partial = np.flatnonzero(~np.isfinite(mean))
        known = np.isfinite(absorbance[partial])
        sums = np.sum(absorbance[partial], axis=1, where=known, dtype=np.float64)
        mean[partial] = np.where(known.any(axis=1), sums / np.maximum(known.sum(axis=1), 1), np.nan)
        rows = np.vstack([self._rest, np.column_stack([time_s, mean])])
        whole = len(rows) - len(rows) % self._group
        self._parts.append(rows[:whole].reshape(-1, self._group, 2).mean(axis=1))
        self._rest = rows[whole:]

    def points(self) -> tuple[Floats, Floats]:
        rows = np.vstack(self._parts)
        return rows[:, 0], rows[:, 1]


@dataclass(frozen=True, eq=False)
class _Trace:
    """Values at even steps."""

    values: Floats
    step_s: float


@dataclass(frozen=True)
class _Repeat:
    """A lag after which the signal resembles itself."""

    lag_s: float
    correlation: float
    slices: float
    """About how many stand out of the noise."""

    @property
    def credible(self) -> bool:
        """The correlation that chance gives falls with the root of the count of slices."""
        by_chance = _LEAST_SIGNIFICANCE / math.sqrt(max(self.slices, 1))
        return self.correlation >= max(_LEAST_CORRELATION, by_chance)


def find_period(time_s: Floats, trace: Floats) -> float | None:
    """The period in seconds; None if the signal does not look modulated.

    It is good to 0.1 % given a band of peaks or a streak, and to about 0.5 % from a few peaks.
    """
    even = _evened(time_s, trace)
    spacing_s = _slice_spacing(even) if even else None
    if even is None or spacing_s is None:
        return None
    period_s, uncertainty = _sharpest_fold(_slices(even, spacing_s), spacing_s)
    # People set periods in tenths of a second, so take that value if the signal allows it.
    tenths_s = round(period_s, 1)
    return tenths_s if abs(period_s / tenths_s - 1) < uncertainty else round(period_s, 5)


def _evened(time_s: Floats, trace: Floats) -> _Trace | None:
    known = np.isfinite(trace)
    time_s, trace = time_s[known], trace[known].astype(np.float64)
    if len(time_s) < _FEWEST_PERIODS * _FEWEST_POINTS_A_PERIOD:
        return None
    duration_s = time_s[-1] - time_s[0]
    step_s = max(float(np.median(np.diff(time_s))), duration_s / _MOST_POINTS)
    if duration_s < _FEWEST_PERIODS * max(SHORTEST_S, _FEWEST_POINTS_A_PERIOD * step_s):
        return None
    grid_s = time_s[0] + step_s * np.arange(int(duration_s / step_s) + 1)
    return _Trace(np.interp(grid_s, time_s, trace), step_s)


def _slices(trace: _Trace, period_s: float) -> _Trace:
    """What is much narrower than a period and stands out of the noise.

    A faint slice is scaled to nearly the height of a tall one, so that a few peaks cannot decide.
    """
    group = max(int(period_s / _BINS_A_PERIOD / trace.step_s), 1)
    values = trace.values[: len(trace.values) // group * group].reshape(-1, group).mean(axis=1)
    step_s = group * trace.step_s
    reach = max(round(period_s / 8 / step_s), 2)
    narrow = values - _running_mean(values, reach)
    # The quietest stretches show the noise even where peaks crowd the rest of the run.
    stretches = narrow[: len(narrow) // (2 * reach) * (2 * reach)].reshape(-1, 2 * reach)
    noise = 1.3 * np.percentile(np.sqrt(np.mean(stretches**2, axis=1)), 20)
    above = np.maximum(narrow - _NOISE_THRESHOLD * noise, 0)
    local = np.sqrt(_running_mean(above**2, reach))
    floor = max(2 * noise, 1e-5 * above.max(), np.finfo(float).tiny)
    return _Trace(above / (local + floor), step_s)


def _running_mean(values: Floats, reach: int) -> Floats:
    width = 2 * reach + 1
    return np.convolve(np.pad(values, reach, "edge"), np.full(width, 1 / width), "valid")


def _slice_spacing(trace: _Trace) -> float | None:
    """The lag at which the slices repeat best, searched an octave at a time."""
    shortest_s = max(SHORTEST_S, _FEWEST_POINTS_A_PERIOD * trace.step_s)
    longest_s = min(LONGEST_S, len(trace.values) * trace.step_s / _FEWEST_PERIODS)
    lows_s = shortest_s * 2.0 ** np.arange(math.ceil(math.log2(longest_s / shortest_s)))
    repeats = [_best_repeat(trace, low_s, min(2 * low_s, longest_s)) for low_s in lows_s]
    credible = [repeat for repeat in repeats if repeat and repeat.credible]
    if not credible:
        return None
    best = max(credible, key=lambda repeat: repeat.correlation)
    # Streaks repeat as well after several periods as after one, so the shortest rival wins.
    return min(
        repeat.lag_s
        for repeat in credible
        if repeat.correlation >= 0.8 * best.correlation
        and math.isclose(ratio := best.lag_s / repeat.lag_s, round(ratio), rel_tol=_MOST_TILT)
    )


def _best_repeat(trace: _Trace, low_s: float, high_s: float) -> _Repeat | None:
    """The highest maximum of the autocorrelation between two lags."""
    middle_s = math.sqrt(low_s * high_s)
    slices = _slices(trace, middle_s)
    per_period = middle_s / slices.step_s
    # Without its running mean, a crowded stretch no longer correlates at every lag.
    values = slices.values - _running_mean(slices.values, round(per_period / 2))
    lags = np.arange(int(low_s / slices.step_s) - 1, math.ceil(high_s / slices.step_s) + 2)
    r = np.array([values[lag:] @ values[:-lag] for lag in lags]) / (values @ values or 1)
    tops = 1 + np.flatnonzero((r[1:-1] > r[:-2]) & (r[1:-1] >= r[2:]))
    if not tops.size:
        return None
    top = tops[np.argmax(r[tops])]
    before, at, after = r[top - 1 : top + 2]
    shift = (after - before) / (2 * (2 * at - before - after))
    return _Repeat(
        lag_s=float((lags[top] + shift) * slices.step_s),
        correlation=float(at + shift * (after - before) / 4),
        slices=float(slices.values @ slices.values / (per_period / 4)),
    )


def _sharpest_fold(slices: _Trace, spacing_s: float) -> tuple[float, float]:
    """The period near a spacing that folds the run most sharply, and its relative uncertainty.

    The variance of a fold is the power at the harmonics of its period.
    """
    size = 1 << (4 * len(slices.values)).bit_length()
    power = np.abs(np.fft.rfft(slices.values - slices.values.mean(), size)) ** 2
    modulations = len(slices.values) * slices.step_s / spacing_s
    trials = int(4 * _HARMONICS * modulations * _MOST_TILT) + 200
    tilts = np.linspace(-_MOST_TILT / 3, _MOST_TILT, trials)
    fundamentals = size * slices.step_s / (spacing_s * (1 + tilts))
    bins, variance = np.arange(len(power)), np.zeros(trials)
    for harmonic in range(1, _HARMONICS + 1):
        variance += np.interp(harmonic * fundamentals, bins, power, right=0)
    best = np.argmax(variance / (1 + ((tilts - _USUAL_TILT) / (_MOST_TILT / 2)) ** 2))
    # A few scattered peaks line up by chance at many periods, and then only the spacing is known.
    decided = variance[best] > _DECISIVE * np.median(variance)
    uncertainty = max(_LEAST_UNCERTAINTY, 0.1 / modulations, 0 if decided else 1.5 * _USUAL_TILT)
    return float(spacing_s * (1 + tilts[best])), uncertainty
