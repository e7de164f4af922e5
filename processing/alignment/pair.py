"""Two runs: which peaks they share, and where each point of the first lies in the second."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from processing.alignment.drift import FEWEST_ANCHORS, drift_curve, drift_plane
from processing.alignment.matching import Alignment, align
from processing.alignment.spots import T1, T2, RunPeaks, separation
from processing.arrays import Floats
from processing.peak import Peak

_PHASES_TRIED = 5
"""Drift is looked for within a fifth of a period, so these cover any phase."""
_CLEARLY_MORE = 1.25
"""Another phase must match this many times more peaks; in a crowd, any phase matches some."""
_SAME_PERIOD = 1e-3
"""As a share. Two estimates of one period differ by less."""
_SEAMS_TRIED = 4
_KNOTS = 200
_SMOOTHING_KNOTS = 3.0


@dataclass(frozen=True, eq=False)
class Warp:
    """How much later the second run elutes, at times of the first. Level beyond the knots."""

    knots_s: Floats
    t1_shift_s: Floats
    t2_shift_s: Floats
    """At the start of the modulation."""
    stretch: float = 0.0
    """The growth of the second dimension's shift with retention in that dimension."""
    period_s: float | None = None
    """None unless both runs have the same."""
    seam_s: float = 0.0
    """What is seen before this in a modulation has wrapped round, and drifts as a late peak."""

    def forward(self, t1_s: Floats, t2_s: Floats) -> tuple[Floats, Floats]:
        """From times of the first run to those of the second."""
        wrap_s = _wrap_s(t2_s - self.seam_s, self.period_s)
        across_s = np.interp(t1_s + wrap_s, self.knots_s, self.t1_shift_s)
        up_s = np.interp(t1_s + wrap_s, self.knots_s, self.t2_shift_s)
        return t1_s + across_s, t2_s + up_s + self.stretch * (t2_s - wrap_s)

    def back(self, t1_s: Floats, t2_s: Floats) -> tuple[Floats, Floats]:
        later_s = np.maximum.accumulate(self.knots_s + self.t1_shift_s)
        t1_s = t1_s - np.interp(t1_s, later_s, self.t1_shift_s)
        t2_s = t2_s - np.interp(t1_s, self.knots_s, self.t2_shift_s)
        wrap_s = _wrap_s(t2_s - self.seam_s * (1 + self.stretch), self.period_s)
        return t1_s, (t2_s - wrap_s) / (1 + self.stretch) + wrap_s


def _wrap_s(past_seam_s: Floats, period_s: float | None) -> Floats:
    """The whole periods in each time."""
    return past_seam_s // period_s * period_s if period_s else np.zeros_like(past_seam_s)


@dataclass(frozen=True, eq=False)
class Pairing:
    compounds: tuple[tuple[Peak | None, Peak | None], ...]
    """Each compound's peak in the first run and in the second."""
    warp: Warp
    shifts_s: Floats
    """The peaks on which the warp rests × both dimensions. With none, the warp moves nothing."""
    misfits_s: Floats
    """What the warp leaves of `shifts_s`."""


def pair_runs(first: RunPeaks, second: RunPeaks, *, same_phase: bool = False) -> Pairing:
    """Both runs have a modulation period, not always the same, or neither has."""
    phase_s, alignment = (0.0, align([first, second])) if same_phase else _best_phase(first, second)
    own = {peak.id: peak for peak in second.peaks}
    compounds = tuple(
        (each.peaks.get(0), own[each.peaks[1].id] if 1 in each.peaks else None)
        for each in alignment.compounds
    )
    shared = [(a, b) for a, b in compounds if a and b]
    if len(shared) < FEWEST_ANCHORS or not all(drift.anchors for drift in alignment.drifts):
        nothing = np.empty((0, 2))
        return Pairing(compounds, Warp(np.zeros(1), np.zeros(1), np.zeros(1)), nothing, nothing)
    these, those = (
        np.array([(peak.t1_s, peak.t2_s or 0.0) for peak in side])
        for side in zip(*shared, strict=True)
    )
    phase = np.array([-phase_s, phase_s])
    shifts_s = separation(those + phase, these, second.period_s) - phase
    period_s = None if periods_differ(first.period_s, second.period_s) else first.period_s
    fits = []
    for seam_s in _seams_s(these[:, T2], period_s):
        warp = _fitted_warp(these, shifts_s, period_s, seam_s)
        fitted = np.column_stack(warp.forward(these[:, T1], these[:, T2]))
        fits.append(Pairing(compounds, warp, shifts_s, these + shifts_s - fitted))
    return min(fits, key=lambda fit: round(abs(fit.misfits_s[:, T2]).mean(), 4))


def periods_differ(first_s: float | None, second_s: float | None) -> bool:
    return bool(first_s and second_s and abs(first_s / second_s - 1) > _SAME_PERIOD)


def _seams_s(t2_s: Floats, period_s: float | None) -> list[float]:
    """The middles of the widest stretches of the second dimension that hold no peak."""
    if not period_s:
        return [0.0]
    seen_s = np.sort(t2_s % period_s)
    gaps_s = np.diff(seen_s, append=seen_s[0] + period_s)
    widest = np.argsort(-gaps_s)[:_SEAMS_TRIED]
    return [float(each) for each in (seen_s + gaps_s / 2)[widest] % period_s]


def _best_phase(first: RunPeaks, second: RunPeaks) -> tuple[float, Alignment]:
    """What to add to the second run's `t2_s`, since few files state their phase."""
    period_s, as_given = second.period_s, align([first, second])
    enough = _CLEARLY_MORE * _shared(as_given)
    if not period_s or enough >= min(len(first.peaks), len(second.peaks)):
        return 0.0, as_given
    tried = []
    for step in range(1, _PHASES_TRIED):
        phase_s = period_s * ((step / _PHASES_TRIED + 0.5) % 1 - 0.5)
        peaks = tuple(
            replace(peak, t1_s=peak.t1_s - phase_s, t2_s=(peak.t2_s or 0.0) + phase_s)
            for peak in second.peaks
        )
        tried.append((phase_s, align([first, replace(second, peaks=peaks)])))
    best = max(tried, key=lambda each: _shared(each[1]))
    return best if _shared(best[1]) > enough else (0.0, as_given)


def _shared(alignment: Alignment) -> int:
    """The compounds that both runs hold; none if no drift could be found from them."""
    found = all(drift.anchors for drift in alignment.drifts)
    return found * sum(len(compound.peaks) == 2 for compound in alignment.compounds)


def _fitted_warp(places: Floats, shifts_s: Floats, period_s: float | None, seam_s: float) -> Warp:
    places = places + _wrap_s(places[:, [T2]] - seam_s, period_s) * [1, -1]
    anchors = np.arange(len(places))
    knots_s = np.linspace(places[:, T1].min(), places[:, T1].max(), _KNOTS)

    def curve(seen: Floats) -> Floats:
        """Smooth, since a step in it would tear a peak."""
        rough = drift_curve(np.r_[places[:, T1], knots_s], anchors, seen)[len(places) :]
        line = np.linspace(rough[0], rough[-1], _KNOTS)
        return np.asarray(line + gaussian_filter1d(rough - line, _SMOOTHING_KNOTS, mode="nearest"))

    _, stretch = drift_plane(places, anchors, shifts_s[:, T2])
    t2_shift_s = curve(shifts_s[:, T2] - stretch * places[:, T2])
    return Warp(knots_s, curve(shifts_s[:, T1]), t2_shift_s, stretch, period_s, seam_s)
