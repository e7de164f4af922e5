"""Fit the drift on the standards, and give every other isomer its peak."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processing.retention.drift.model import Drift, Isomer, Observed, UntrustedFitError
from processing.retention.drift.standards import find_standards

ALLOWANCE_S = 6.0
"""The published peak width, 0.1 min. The published errors reach 3.4 s."""
ALLOWANCE2_S = 0.2
_GREATEST_SLOPE_SD = 0.05
_REMEDY = (
    "check that every standard was added, that both tables name the groups alike, and that both "
    "runs had the same method and unit of time"
)


@dataclass(frozen=True)
class Match:
    """A reference isomer, where it was expected, and the peak that it was given, if any."""

    isomer: Isomer
    predicted_s: float
    peak: int | None = None
    """Its position among the peaks."""
    error_s: float | None = None
    error2_s: float | None = None
    area: float | None = None


@dataclass(frozen=True)
class Assignment:
    """The outcome for every compound of the reference, in its order."""

    drift: Drift
    drift2: Drift | None
    matches: tuple[Match, ...]
    warnings: tuple[str, ...] = ()

    @property
    def rms_error_s(self) -> float:
        return _rms([match.error_s for match in self.matches if match.error_s is not None])

    def group_totals(self) -> dict[str, float]:
        """The summed area of the isomers found in each homologue group, without the standards."""
        totals: dict[str, float] = {}
        for match in self.matches:
            if not match.isomer.standard:
                totals[match.isomer.group] = totals.get(match.isomer.group, 0) + (match.area or 0)
        return totals


def assign(
    reference: Sequence[Isomer],
    peaks: Sequence[Observed],
    allowance_s: float = ALLOWANCE_S,
    allowance2_s: float = ALLOWANCE2_S,
) -> Assignment:
    """Name the peaks. It raises UntrustedFitError if the standards do not settle the drift."""
    pairing = find_standards(reference, peaks, allowance_s)
    found = dict(pairing.found)
    standards = {isomer: peaks[i] for isomer, i in found.items()}
    drift = _trusted_drift(reference, standards, allowance_s)
    if pairing.doubt:
        raise UntrustedFitError(f"{pairing.doubt}; {_REMEDY}")
    drift2 = _second_drift(standards)

    def errors(isomer: Isomer, peak: Observed) -> tuple[float, float | None]:
        if drift2 is None or isomer.t2_s is None or peak.t2_s is None:
            return peak.t1_s - drift(isomer.t1_s), None
        return peak.t1_s - drift(isomer.t1_s), peak.t2_s - drift2(isomer.t2_s)

    def cost(isomer: Isomer, peak: Observed) -> float:
        error_s, error2_s = errors(isomer, peak)
        return (error_s / allowance_s) ** 2 + ((error2_s or 0) / allowance2_s) ** 2

    taken = set(found.values())
    for group in {isomer.group for isomer in reference}:
        natives = [i for i in reference if i.group == group and not i.standard]
        free = [i for i, peak in enumerate(peaks) if peak.group == group and i not in taken]
        costs = [[cost(isomer, peaks[i]) for i in free] for isomer in natives]
        found |= {natives[row]: free[column] for row, column in _nearest_pairs(costs)}

    def match(isomer: Isomer) -> Match:
        if (i := found.get(isomer)) is None:
            return Match(isomer, drift(isomer.t1_s))
        return Match(isomer, drift(isomer.t1_s), i, *errors(isomer, peaks[i]), peaks[i].area)

    unchecked = ("two internal standards always fit a line, so the drift is unchecked",)
    matches = tuple(map(match, reference))
    return Assignment(drift, drift2, matches, unchecked if len(standards) == 2 else ())


def _nearest_pairs(costs: list[list[float]]) -> list[tuple[int, int]]:
    """The pairs within a cost of 1 whose total is least, an isomer left alone costing 1.

    Taking the nearest peak for one isomer after another would let it steal its neighbour's.
    """
    from scipy.optimize import linear_sum_assignment

    if not costs or not costs[0]:
        return []
    rows, columns = linear_sum_assignment(np.minimum(costs, 1 + 1e-9))
    return [(int(r), int(c)) for r, c in zip(rows, columns, strict=True) if costs[r][c] <= 1]


def _trusted_drift(
    reference: Sequence[Isomer], found: Mapping[Isomer, Observed], allowance_s: float
) -> Drift:
    standards = [isomer for isomer in reference if isomer.standard]
    if len({standard.t1_s for standard in standards}) < 2:
        raise UntrustedFitError("the reference needs at least two standards, at different times")
    needed = min(len(standards), max(3, len(standards) // 2 + 1))
    then_s, now_s = [s.t1_s for s in found], [peak.t1_s for peak in found.values()]
    if len(found) < needed or len(set(then_s)) < 2:
        raise UntrustedFitError(
            f"only {len(found)} of the {len(standards)} internal standards lie on one line, and "
            f"{needed} are needed; {_REMEDY}"
        )
    drift = Drift.fitted(then_s, now_s)
    scatter_s = _scatter([now - drift(then) for then, now in zip(then_s, now_s, strict=True)])
    if scatter_s > allowance_s / 2:
        raise UntrustedFitError(
            f"the internal standards scatter by {scatter_s:.1f} s about the line, more than half "
            f"the allowance of {allowance_s:g} s; make a new reference run, or widen the allowance"
        )
    reach_s = max(abs(isomer.t1_s - np.mean(then_s)) for isomer in reference)
    doubt_s = scatter_s * reach_s / (np.std(then_s) * math.sqrt(len(found)))
    if doubt_s > allowance_s:
        raise UntrustedFitError(
            f"the internal standards cover too little of the run: at its far end the drift is "
            f"uncertain by {doubt_s:.0f} s; add an early and a late standard"
        )
    return drift


def _second_drift(found: Mapping[Isomer, Observed]) -> Drift | None:
    """A shift alone where the standards lie too close in t2 to show a stretch."""
    pairs = [(s.t2_s, p.t2_s) for s, p in found.items() if None not in (s.t2_s, p.t2_s)]
    if not pairs:
        return None
    then_s, now_s = np.array(pairs, float).T
    if len(pairs) > 2 and np.ptp(then_s) > 0:
        drift = Drift.fitted(then_s.tolist(), now_s.tolist())
        scatter_s = _scatter([now - drift(then) for then, now in zip(then_s, now_s, strict=True)])
        if scatter_s < _GREATEST_SLOPE_SD * np.std(then_s) * math.sqrt(len(pairs)):
            return drift
    return Drift(0.0, float(np.median(now_s - then_s)))


def _rms(errors: Sequence[float]) -> float:
    return math.sqrt(sum(error**2 for error in errors) / len(errors))


def _scatter(errors: Sequence[float]) -> float:
    """The standard deviation about a line that was fitted to these points."""
    return _rms(errors) * math.sqrt(len(errors) / max(len(errors) - 2, 1))
