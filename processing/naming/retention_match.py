"""Where a component lies on the index scales, for each number of wraps, and who belongs there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.component import Component
from processing.jit import kernel, subroutine
from processing.naming.markers import MOST_WRAPS, unwrapped
from processing.naming.references import References
from processing.retention import IndexCalibration
from processing.settings import AnalysisSettings
from processing.statistics import median

GATE_SDS = 6.0
NO_EXPECTED_RETENTION = -3.0
"""Log likelihood of any retention for an entry of which the library expects none."""
LOWEST_PEG2I = -15.0
"""Only siloxanes and fluorocarbons come before the alkane band, and not by much."""
WRAP_ODDS = 3.0
SECOND_COMPOUND = 2.5
"""Log odds against two compounds at just the same retention."""
RETENTION_MATCHES = -2.0
"""Log odds above which a retention matches."""


@dataclass(frozen=True, eq=False)
class Retention:
    """By number of wraps. What the markers cannot give yet is NaN."""

    t1_s: Floats
    t2_s: Floats
    lri: Floats
    peg2i: Floats
    excess_s: Floats
    beyond_lri: float
    """How far outside the ladder it lies."""

    @classmethod
    def of(
        cls, component: Component, scales: IndexCalibration, period_s: float | None
    ) -> "Retention":
        rows = []
        for wraps in range(MOST_WRAPS if period_s else 1):
            t1_s, t2_s = unwrapped(component, wraps, period_s)
            indices = scales.indices(t1_s, t2_s)
            rows.append((t1_s, t2_s, indices.lri, indices.peg2i, scales.excess_s(t1_s, t2_s)))
        t1, t2, lri, peg2i, excess_s = np.array(rows, float).T
        beyond = 0.0
        if scales.has_lri:
            low, high = np.array([scales.ladder[0].lri, scales.ladder[-1].lri], float)
            beyond = abs(lri[0] - min(max(lri[0], low), high)) + 100 * (len(scales.ladder) == 2)
        return cls(t1, t2, lri, peg2i, excess_s, float(beyond))

    def lri_sd(self, settings: AnalysisSettings) -> float:
        return settings.lri_tolerance + 0.1 * self.beyond_lri

    def log_likelihood(
        self, references: References, entries: Ints, settings: AnalysisSettings
    ) -> Floats:
        """Entries × wraps; 0 at the expected retention, and −∞ where the entry cannot be."""
        return _log_likelihood(
            references.retention[entries],
            np.array([self.lri, self.peg2i, self.t1_s, self.wrap_odds()]),
            float(self.lri_sd(settings)),
            settings.peg2i_tolerance_pct / 100,
            1.2 + 0.02 * self.beyond_lri,
        )

    def best_odds(self, references: References, entry: int) -> float:
        """The log likelihood of an entry that is just where all that is known of it says."""
        lri, peg2i, t1_s = references.retention[entry] + (self.lri[0], self.peg2i[0], 0)
        return NO_EXPECTED_RETENTION * ((math.isnan(lri) and math.isnan(t1_s)) + math.isnan(peg2i))

    def wrap_odds(self) -> Floats:
        """With nothing else known: as few wraps as put the peak above the alkane band."""
        retention = zip(
            self.peg2i.tolist(), self.excess_s.tolist(), self.t2_s.tolist(), strict=True
        )
        below = [
            excess_s < -0.25 * (t2_s - excess_s) if math.isnan(peg2i) else peg2i < LOWEST_PEG2I
            for peg2i, excess_s, t2_s in retention
        ]
        return np.array(
            [-WRAP_ODDS * (n - sum(below) + 4 * is_below) for n, is_below in enumerate(below)]
        )


@kernel
def _log_likelihood(
    expected: Floats, seen: Floats, lri_sd: float, peg2i_share: float, peg2i_sd: float
) -> Floats:
    """`expected` has columns, and `seen` rows, of LRI, PEG-²I and `t1_s`; then come the odds."""
    out = np.empty((len(expected), seen.shape[1]))
    for i in range(len(expected)):
        lri, peg2i, t1_s = expected[i, 0], expected[i, 1], expected[i, 2]
        for wraps in range(seen.shape[1]):
            first = (seen[0, wraps] - lri) / lri_sd
            if math.isnan(first):
                first = (seen[2, wraps] - t1_s) / (0.01 * t1_s + 15)
            second = (seen[1, wraps] - peg2i) / math.hypot(peg2i_share * peg2i, peg2i_sd)
            unplaced = seen[3, wraps] if math.isnan(second) else 0.0
            out[i, wraps] = _heavy_tailed(first) + _heavy_tailed(second) + unplaced
    return out


@subroutine
def _heavy_tailed(deviation: float) -> float:
    if math.isnan(deviation):
        return NO_EXPECTED_RETENTION
    return -math.inf if abs(deviation) > GATE_SDS else -3 * math.log1p(deviation**2 / 5)


class WrapAroundModel:
    """The longer a peak is on the second column, the wider and steeper it is.

    Learnt from named peaks, this tells how often an unnamed one has wrapped.
    """

    def __init__(self, known: Sequence[tuple[Component, float]] = ()) -> None:
        """From components with their unwrapped `t2_s`."""
        self._lines: list[tuple[float, float, float]] = []
        t2_s = np.array([t2 for _, t2 in known])
        if len(known) >= 6 and np.ptp(t2_s) > 0.3 * median(t2_s):
            features = np.array([_width_and_tilt(component) for component, _ in known]).T
            self._lines = [_robust_line(t2_s, values) for values in features]

    def log_likelihood(self, component: Component, t2_s: Floats) -> Floats:
        total = np.zeros(len(t2_s))
        for (slope, level, scatter), value in zip(
            self._lines, _width_and_tilt(component), strict=False
        ):
            expected = level + slope * t2_s
            sd = scatter + np.abs(expected) * (0.08 + 5 / component.snr + 0.3 * component.crowded)
            total -= 3 * np.log1p(((value - expected) / sd) ** 2 / 5) + np.log(sd)
        return total


def _width_and_tilt(component: Component) -> tuple[float, float]:
    return component.second.half_width_s if component.second else 0.0, component.tilt


def _robust_line(x: Floats, y: Floats) -> tuple[float, float, float]:
    order = np.argsort(x, kind="stable")
    low, high = order[: len(x) // 3], order[-(len(x) // 3) :]
    slope = (median(y[high]) - median(y[low])) / max(median(x[high]) - median(x[low]), 1e-9)
    level = median(y - slope * x)
    return float(slope), float(level), float(1.5 * median(np.abs(y - level - slope * x)) + 1e-9)
