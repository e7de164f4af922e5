"""The modulation period of a run, from its signal alone.

A compound comes out as slices one period apart, which the autocorrelation shows. But each slice
elutes a little earlier than the last, so that spacing is short by up to a few percent. What does
not drift is the place in the fold where things elute: nothing comes before the second column's
hold-up time. So the period is then refined to the one that folds the whole run most sharply.

A stated period is tested at its own lag first, and the search is made only if that leaves a doubt.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Singles
from processing.results import Event, Slice
from processing.settings import MEAN_TRACE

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
_STEEPEST_TILT = 0.1
"""That of a wrapped peak on a fast ramp, which may be all that a run holds."""
_AS_GOOD = 0.8
"""Two correlations in this ratio, or nearer, do not tell which lag is the period."""
_CLEARLY_BETTER = 1.5
"""A ratio of correlations. Narrow slices lose up to a third at a lag that falls between points."""
_RIVAL_PERIODS = 4
"""Lags up to this many stated periods are tried too, in case it is a fraction of the true one."""
_FEWEST_SLICES_A_FOLD = 30
"""About a dozen peaks. Fewer line up by chance at some period near any other."""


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


class PeriodCheck:
    """Tests a stated period on a run's slices: all of them, or three hours' worth at 100 Hz."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._starts_s: list[float] = []
        self._traces: list[Singles] = []
        self._step_s = 0.0

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Slice):
                trace = event.traces[MEAN_TRACE]
                if len(self._traces) * len(trace) < _MOST_POINTS:
                    self._starts_s.append(event.start_s)
                    self._traces.append(trace.copy())  # a view would keep every filter's trace
                    self._step_s = event.step_s

    def other_period_s(self) -> float | None:
        """The period in the signal, if that contradicts the stated one."""
        if not self._traces:
            return None
        time_s = np.add.outer(self._starts_s, self._step_s * np.arange(len(self._traces[0])))
        return other_period(time_s.ravel(), np.concatenate(self._traces), self._period_s)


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

    def divides(self, other: "_Repeat") -> bool:
        """The other is no better, and comes after a whole number of these."""
        ratio = other.lag_s / self.lag_s
        is_whole = math.isclose(ratio, round(ratio), rel_tol=_MOST_TILT)
        return is_whole and self.correlation >= _AS_GOOD * other.correlation


def find_period(time_s: Floats, trace: Floats) -> float | None:
    """The period in seconds; None if the signal does not look modulated.

    It is good to 0.1 % given a band of peaks or a streak, and to about 0.5 % from a few peaks.
    """
    even = _evened(time_s, trace)
    spacing = _slice_spacing(even) if even else None
    return _refined(even, spacing.lag_s) if even and spacing else None


def other_period(time_s: Floats, trace: Floats | Singles, stated_s: float) -> float | None:
    """The period in seconds if the signal contradicts the stated one, and otherwise None.

    A signal with too few slices to show any period contradicts none.
    """
    even = _evened(time_s, trace)
    if even is None:
        return None
    own, in_doubt = _stated_repeat(even, stated_s)
    if own and own.credible and stated_s < _shortest_s(even):
        return None  # the search does not reach it, and would find a multiple
    if in_doubt and (found := _slice_spacing(even)) and _displaces(found, own, stated_s):
        return _refined(even, found.lag_s)
    if own and own.credible and own.slices >= _FEWEST_SLICES_A_FOLD:
        # A period that is nearly right suits each peak, but lets the run slide through the fold.
        folds = _Folds(_slices(even, own.lag_s))
        period_s, uncertainty = folds.sharpest(own.lag_s)
        if folds.is_sharper(period_s, stated_s):
            return _rounded(period_s, uncertainty)
    return None


def _stated_repeat(trace: _Trace, stated_s: float) -> tuple[_Repeat | None, bool]:
    """How the slices repeat about one stated period apart, and whether another lag may win."""
    if stated_s > len(trace.values) * trace.step_s / 2:
        return None, True
    correlogram = _Correlogram(_slices(trace, stated_s), stated_s)
    low_s, high_s = _spacings_s(stated_s)
    own = correlogram.best(low_s, high_s)
    if not (own and own.credible):
        return own, True
    shorter = correlogram.best(stated_s / _BINS_A_PERIOD, low_s)
    longer = correlogram.best(high_s, _RIVAL_PERIODS * high_s)
    return own, bool(
        (shorter and shorter.correlation >= _AS_GOOD * own.correlation)
        or (longer and longer.correlation > _CLEARLY_BETTER * own.correlation)
    )


def _spacings_s(period_s: float) -> tuple[float, float]:
    """The least and the most by which the slices of one compound can lie apart."""
    return period_s * (1 - _STEEPEST_TILT), period_s * (1 + _MOST_TILT / 3)


def _displaces(found: _Repeat, own: _Repeat | None, stated_s: float) -> bool:
    """It repeats clearly better than the stated period, or as well and a whole number of times."""
    low_s, high_s = _spacings_s(stated_s)
    with_margin = replace(found, correlation=_AS_GOOD * found.correlation)
    if low_s <= found.lag_s <= high_s or not with_margin.credible:
        return False
    return not own or found.correlation > _CLEARLY_BETTER * own.correlation or found.divides(own)


def _refined(trace: _Trace, spacing_s: float) -> float:
    return _rounded(*_Folds(_slices(trace, spacing_s)).sharpest(spacing_s))


def _rounded(period_s: float, uncertainty: float) -> float:
    # People set periods in tenths of a second, so take that value if the signal allows it.
    tenths_s = round(period_s, 1)
    return tenths_s if abs(period_s / tenths_s - 1) < uncertainty else round(period_s, 5)


def _evened(time_s: Floats, trace: Floats | Singles) -> _Trace | None:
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


def _shortest_s(trace: _Trace) -> float:
    return max(SHORTEST_S, _FEWEST_POINTS_A_PERIOD * trace.step_s)


def _slice_spacing(trace: _Trace) -> _Repeat | None:
    """The lag at which the slices repeat best, searched an octave at a time."""
    shortest_s = _shortest_s(trace)
    longest_s = min(LONGEST_S, len(trace.values) * trace.step_s / _FEWEST_PERIODS)
    lows_s = shortest_s * 2.0 ** np.arange(math.ceil(math.log2(longest_s / shortest_s)))
    repeats = [_best_repeat(trace, low_s, min(2 * low_s, longest_s)) for low_s in lows_s]
    credible = [repeat for repeat in repeats if repeat and repeat.credible]
    if not credible:
        return None
    best = max(credible, key=lambda repeat: repeat.correlation)
    # Streaks repeat as well after several periods as after one, so the shortest rival wins.
    return min((r for r in credible if r.divides(best)), key=lambda repeat: repeat.lag_s)


def _best_repeat(trace: _Trace, low_s: float, high_s: float) -> _Repeat | None:
    middle_s = math.sqrt(low_s * high_s)
    return _Correlogram(_slices(trace, middle_s), middle_s).best(low_s, high_s)


class _Correlogram:
    """The autocorrelation of slices that were picked out for about this period."""

    def __init__(self, slices: _Trace, period_s: float) -> None:
        self._step_s, per_period = slices.step_s, period_s / slices.step_s
        # Without its running mean, a crowded stretch no longer correlates at every lag.
        self._values = slices.values - _running_mean(slices.values, round(per_period / 2))
        self._count = float(slices.values @ slices.values / (per_period / 4))

    def best(self, low_s: float, high_s: float) -> _Repeat | None:
        """The highest maximum between two lags."""
        values, step_s = self._values, self._step_s
        lags = np.arange(max(int(low_s / step_s) - 1, 1), math.ceil(high_s / step_s) + 2)
        r = np.array([values[lag:] @ values[:-lag] for lag in lags]) / (values @ values or 1)
        tops = 1 + np.flatnonzero((r[1:-1] > r[:-2]) & (r[1:-1] >= r[2:]))
        if not tops.size:
            return None
        top = tops[np.argmax(r[tops])]
        before, at, after = r[top - 1 : top + 2]
        shift = (after - before) / (2 * (2 * at - before - after))
        return _Repeat(
            lag_s=float((lags[top] + shift) * step_s),
            correlation=float(at + shift * (after - before) / 4),
            slices=self._count,
        )


class _Folds:
    """The variance of a run's fold at any period, which is the power at that period's harmonics."""

    def __init__(self, slices: _Trace) -> None:
        self._slices, self._size = slices, 1 << (4 * len(slices.values)).bit_length()
        self._power = np.abs(np.fft.rfft(slices.values - slices.values.mean(), self._size)) ** 2

    def sharpest(self, spacing_s: float) -> tuple[float, float]:
        """The period near a spacing that folds most sharply, and its relative uncertainty."""
        modulations = len(self._slices.values) * self._slices.step_s / spacing_s
        trials = int(4 * _HARMONICS * modulations * _MOST_TILT) + 200
        tilts = np.linspace(-_MOST_TILT / 3, _MOST_TILT, trials)
        variance = self._variance(spacing_s * (1 + tilts))
        best = np.argmax(variance / (1 + ((tilts - _USUAL_TILT) / (_MOST_TILT / 2)) ** 2))
        # A few scattered peaks line up by chance at many periods; then only the spacing is known.
        decided = variance[best] > _DECISIVE * np.median(variance)
        least = _LEAST_UNCERTAINTY if decided else 1.5 * _USUAL_TILT
        return float(spacing_s * (1 + tilts[best])), max(least, 0.1 / modulations)

    def is_sharper(self, period_s: float, stated_s: float) -> bool:
        """Decisively so, though a band or a streak may slope by a period over half the slices."""
        running = np.cumsum(self._slices.values)
        first, last = np.searchsorted(running, running[-1] * np.array([0.25, 0.75]))
        slope = stated_s / max((last - first) * self._slices.step_s, 2 * stated_s)
        sloping_s = stated_s * (1 + np.linspace(-slope, slope, 16 * _HARMONICS))
        variance = self._variance(np.append(period_s, sloping_s))
        return bool(variance[0] > _DECISIVE * variance[1:].max())

    def _variance(self, periods_s: Floats) -> Floats:
        fundamentals = self._size * self._slices.step_s / periods_s
        harmonics = np.outer(np.arange(1, _HARMONICS + 1), fundamentals)
        bins = np.arange(len(self._power))
        return np.asarray(np.interp(harmonics, bins, self._power, right=0).sum(axis=0))
