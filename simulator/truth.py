"""The right answer for a simulated run, worked out without the analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from processing.arrays import Floats
from processing.library import MarkerKind
from simulator.elution import Elution


@dataclass(frozen=True)
class TruePeak:
    """What a perfect analysis would report for one analyte."""

    name: str
    compound_class: str
    amount_ng: float
    t1_s: float
    """The centroid of the envelope over the release times; the apex if there is no modulator.

    A slow tail counts in the area, but not in the centroid.
    """
    t2_s: float | None
    """From a release at `t1_s` to the apex, however many periods that is."""
    lri: float | None
    """From the sample's own markers; None if it has fewer than two alkanes."""
    peg2i: float | None
    area: float
    """Of the mean absorbance over all pixels, in AU·s."""
    wrapped: bool = False
    marker: MarkerKind = ""
    formula: str = ""


@dataclass(frozen=True)
class TrueHump:
    """As much of a hump as reaches the detector before the run ends."""

    compound_class: str
    amount_ng: float
    area: float
    """Of the mean absorbance over all pixels, in AU·s."""


def truth_table(
    elutions: Sequence[Elution], areas: Sequence[float], period_s: float | None
) -> tuple[TruePeak, ...]:
    """The true peaks, in order of `t1_s`."""
    lri, peg2i = _indices(elutions)
    peaks = (
        TruePeak(
            name=each.analyte.name,
            compound_class=each.analyte.compound_class,
            amount_ng=each.analyte.amount_ng,
            t1_s=each.t1_s,
            t2_s=each.t2_s,
            lri=None if lri is None else float(lri[row]),
            peg2i=None if peg2i is None else float(peg2i[row]),
            area=areas[row],
            wrapped=bool(period_s and each.t2_s and each.t2_s > period_s),
            marker=each.analyte.marker,
            formula=each.analyte.formula,
        )
        for row, each in enumerate(elutions)
    )
    return tuple(sorted(peaks, key=lambda peak: peak.t1_s))


def _indices(elutions: Sequence[Elution]) -> tuple[Floats | None, Floats | None]:
    """LRI and PEG-²I as Veenaas and Haglund define them, extended in straight lines."""
    t1_s = np.array([each.t1_s for each in elutions])
    markers = np.array([each.analyte.marker for each in elutions], str)
    ladder = np.flatnonzero(markers == "alkane")
    ladder = ladder[np.unique(t1_s[ladder], return_index=True)[1]]
    if len(ladder) < 2:
        return None, None

    def along_ladder(values: Floats) -> Floats:
        return np.asarray(make_interp_spline(t1_s[ladder], values[ladder], k=1)(t1_s))

    lri = along_ladder(np.array([each.analyte.lri for each in elutions], float))
    pegs = markers == "peg"
    if elutions[0].t2_s is None or not pegs.any():
        return lri, None
    t2_s = np.array([each.t2_s for each in elutions])
    excess_s = t2_s - along_ladder(t2_s)
    assigned = np.array([each.analyte.peg2i for each in elutions])
    return lri, excess_s * (assigned[pegs] @ excess_s[pegs]) / (excess_s[pegs] @ excess_s[pegs])
