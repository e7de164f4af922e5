"""Where a component lies on the index scales, for each number of wraps, and who belongs there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.component import Component
from processing.naming.markers import MOST_WRAPS, unwrapped
from processing.naming.references import References
from processing.retention import IndexCalibration
from processing.settings import AnalysisSettings

GATE_SDS = 6.0
UNPLACED = -3.0
"""Log likelihood of a place for an entry of which the library expects none."""
LOWEST_PEG2I = -15.0
"""Only siloxanes and fluorocarbons come before the alkane band, and not by much."""
WRAP_ODDS = 3.0


@dataclass(frozen=True, eq=False)
class Places:
    """By number of wraps. What the markers cannot give yet is NaN."""

    t1_s: Floats
    t2_s: Floats
    lri: Floats
    peg2i: Floats
    excess_s: Floats
    beyond_lri: float
    """How far outside the ladder it lies."""

    @classmethod
    def of(cls, component: Component, scales: IndexCalibration, period_s: float | None) -> "Places":
        rows = []
        for wraps in range(MOST_WRAPS if period_s else 1):
            t1_s, t2_s = unwrapped(component, wraps, period_s)
            indices = scales.indices(t1_s, t2_s)
            rows.append((t1_s, t2_s, indices.lri, indices.peg2i, scales.excess_s(t1_s, t2_s)))
        t1, t2, lri, peg2i, excess_s = np.array(rows, float).T
        beyond = 0.0
        if scales.has_lri:
            ends = np.array([scales.ladder[0].lri, scales.ladder[-1].lri], float)
            beyond = abs(lri[0] - np.clip(lri[0], *ends)) + 100 * (len(scales.ladder) == 2)
        return cls(t1, t2, lri, peg2i, excess_s, float(beyond))

    def lri_sd(self, settings: AnalysisSettings) -> float:
        return settings.lri_tolerance + 0.1 * self.beyond_lri

    def log_likelihood(
        self, references: References, entries: Ints, settings: AnalysisSettings
    ) -> Floats:
        """Entries × wraps; 0 at the very place, and −∞ where the entry cannot be."""
        lri, peg2i, t1_s = (
            a[entries, None] for a in (references.lri, references.peg2i, references.t1_s)
        )
        first = (self.lri - lri) / self.lri_sd(settings)
        by_time = (self.t1_s - t1_s) / (0.01 * t1_s + 15)
        first = np.where(np.isnan(first), by_time, first)
        peg2i_sd = np.hypot(
            settings.peg2i_tolerance_pct / 100 * peg2i, 1.2 + 0.02 * self.beyond_lri
        )
        second = (self.peg2i - peg2i) / peg2i_sd
        total = _heavy_tailed(first) + _heavy_tailed(second)
        return np.asarray(total + np.where(np.isnan(second), self.wrap_odds(), 0))

    def wrap_odds(self) -> Floats:
        """With nothing else known: as few wraps as put the peak above the alkane band."""
        below = self.peg2i < LOWEST_PEG2I
        below |= np.isnan(self.peg2i) & (self.excess_s < -0.25 * (self.t2_s - self.excess_s))
        return np.asarray(-WRAP_ODDS * (np.arange(len(below)) - below.sum() + 4 * below))


def _heavy_tailed(deviations: Floats) -> Floats:
    likelihood = np.where(np.abs(deviations) > GATE_SDS, -np.inf, -3 * np.log1p(deviations**2 / 5))
    return np.where(np.isnan(deviations), UNPLACED, likelihood)


class WrapClues:
    """The longer a peak is on the second column, the wider and steeper it is.

    Learnt from named peaks, this tells how often an unnamed one has wrapped.
    """

    def __init__(self, known: Sequence[tuple[Component, float]] = ()) -> None:
        """From components with their unwrapped `t2_s`."""
        self._lines: list[tuple[float, float, float]] = []
        t2_s = np.array([t2 for _, t2 in known])
        if len(known) >= 6 and np.ptp(t2_s) > 0.3 * np.median(t2_s):
            clues = np.array([_clues(component) for component, _ in known]).T
            self._lines = [_robust_line(t2_s, values) for values in clues]

    def log_likelihood(self, component: Component, t2_s: Floats) -> Floats:
        total = np.zeros(len(t2_s))
        for (slope, level, scatter), value in zip(self._lines, _clues(component), strict=False):
            expected = level + slope * t2_s
            sd = scatter + np.abs(expected) * (0.08 + 5 / component.snr + 0.3 * component.crowded)
            total -= 3 * np.log1p(((value - expected) / sd) ** 2 / 5) + np.log(sd)
        return total


def _clues(component: Component) -> tuple[float, float]:
    return component.second.half_width_s if component.second else 0.0, component.tilt


def _robust_line(x: Floats, y: Floats) -> tuple[float, float, float]:
    order = np.argsort(x, kind="stable")
    low, high = order[: len(x) // 3], order[-(len(x) // 3) :]
    slope = (np.median(y[high]) - np.median(y[low])) / max(
        np.median(x[high]) - np.median(x[low]), 1e-9
    )
    level = np.median(y - slope * x)
    return float(slope), float(level), float(1.5 * np.median(np.abs(y - level - slope * x)) + 1e-9)
