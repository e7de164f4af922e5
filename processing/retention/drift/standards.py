"""Find the internal standards among the intense peaks of their channels.

Pairing them in order of elution fails as soon as one is missing or a stray peak is intense. So
every two pairings propose a drift, and the drift that explains the run best is taken.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from processing.arrays import Floats, Ints
from processing.retention.drift.model import Isomer, Observed

_GREATEST_STRETCH = 0.15
"""A larger `a` comes from another method, not from another piece of the same column."""
_SPARE_CANDIDATES = 25
_MOST_PAIRS = 60
_FINALISTS = 2000
_WEIGHT_OF_ISOMERS = 4.0
"""All the other isomers together count as much as this many standards."""
_LEAST_LEAD = 0.25
_BEYOND_CHANCE_SDS = 4.0
_LEAST_INTENSITY = 0.05
"""Of the median standard. Below it a peak is noise."""
_LEAST_INTENSITY_AMONG_NATIVES = 0.3
"""Where the channel also shows native isomers, one of which elutes with its labelled twin."""


@dataclass(frozen=True)
class Standards:
    """The position among the peaks of each standard that was found."""

    found: Mapping[Isomer, int]
    doubt: str = ""
    """Why the pairing cannot be trusted, if so."""


@dataclass(frozen=True, eq=False)
class _Candidates:
    """The peaks that may be one standard, the largest first."""

    standard: Isomer
    peaks: Ints
    t1_s: Floats
    intensity: Floats
    """From 0 to 1, beside the largest peaks of the channel."""
    in_channel: int
    """How many standards the channel has."""

    def support(self, a: Floats, b_s: Floats, allowance_s: float) -> Floats:
        """Under each drift, how well each peak would do as the standard."""
        error = (self.t1_s - ((1 + a) * self.standard.t1_s + b_s)[:, None]) / allowance_s
        return np.where(np.abs(error) <= 1, self.intensity * (1 - error**2 / 2), 0)


def find_standards(
    reference: Sequence[Isomer], peaks: Sequence[Observed], allowance_s: float
) -> Standards:
    natives = [isomer for isomer in reference if not isomer.standard]
    candidates = _candidates([isomer for isomer in reference if isomer.standard], peaks)
    a, b_s, scores = _proposals(candidates, allowance_s)
    if not len(scores):
        return Standards({})
    scores += _WEIGHT_OF_ISOMERS * _explained(natives, peaks, a, b_s, allowance_s)
    best = np.argmax(scores, keepdims=True)
    paired = _paired(candidates, a[best], b_s[best], allowance_s)
    found = _intense(paired, peaks, {isomer.group for isomer in natives})
    middle_s = np.median([standard.t1_s for standard in found])
    apart_s = np.abs((a - a[best]) * middle_s + b_s - b_s[best])
    if np.any((apart_s > 2 * allowance_s) & (scores > scores[best] - _LEAST_LEAD)):
        return Standards(found, "the internal standards can be paired in two ways equally well")
    if _stand_out(candidates, found, peaks):
        return Standards(found)
    shifts_s = allowance_s * np.r_[0, np.arange(-20, -1), np.arange(2, 21)]
    own, *chance = _explained(natives, peaks, a[best], b_s[best] + shifts_s, allowance_s)
    if own > np.mean(chance) + _BEYOND_CHANCE_SDS * np.std(chance):
        return Standards(found)
    doubt = "the intense peaks are not on one line, and other peaks fit no better than by chance"
    return Standards(found, doubt)


def _candidates(standards: Sequence[Isomer], peaks: Sequence[Observed]) -> list[_Candidates]:
    t1_s, area = np.array([(peak.t1_s, peak.area) for peak in peaks], float).reshape(-1, 2).T
    counts = Counter(standard.group for standard in standards)
    by_area = [int(i) for i in np.argsort(-area, kind="stable") if area[i] > 0]
    found = []
    for standard in sorted(standards, key=lambda isomer: isomer.t1_s):
        count = counts[standard.group]
        channel = [i for i in by_area if peaks[i].group == standard.group]
        if len(top := np.array(channel[: count + _SPARE_CANDIDATES], np.int64)):
            intensity = np.sqrt(np.minimum(area[top] / np.median(area[top[:count]]), 1))
            found.append(_Candidates(standard, top, t1_s[top], intensity, count))
    return found


def _proposals(
    candidates: Sequence[_Candidates], allowance_s: float
) -> tuple[Floats, Floats, Floats]:
    """a, b and the support from all standards, for the best lines through two pairings."""

    def span_s(pair: tuple[_Candidates, _Candidates]) -> float:
        return pair[1].standard.t1_s - pair[0].standard.t1_s

    lines = [np.empty((2, 0))]
    for pair in sorted(combinations(candidates, 2), key=span_s)[-_MOST_PAIRS:]:
        if span_s(pair) > 0:
            first_s, second_s = np.meshgrid(pair[0].t1_s, pair[1].t1_s)
            a = (second_s - first_s) / span_s(pair) - 1
            b_s = first_s - (1 + a) * pair[0].standard.t1_s
            lines.append(np.stack([a, b_s])[:, np.abs(a) <= _GREATEST_STRETCH])
    a, b_s = np.hstack(lines)
    scores = np.zeros_like(a)
    for each in candidates:
        scores += each.support(a, b_s, allowance_s).max(axis=1)
    finalists = np.argsort(-scores, kind="stable")[:_FINALISTS]
    return a[finalists], b_s[finalists], scores[finalists]


def _explained(
    natives: Sequence[Isomer], peaks: Sequence[Observed], a: Floats, b_s: Floats, allowance_s: float
) -> Floats:
    """Under each drift, from 0 to 1: how close the other isomers come to a peak."""
    total = np.zeros_like(b_s)
    for group in sorted({isomer.group for isomer in natives}):
        seen_s = np.sort([-np.inf, np.inf, *(peak.t1_s for peak in peaks if peak.group == group)])
        then_s = np.array([isomer.t1_s for isomer in natives if isomer.group == group])
        predicted_s = (1 + a) * then_s[:, None] + b_s
        after = seen_s.searchsorted(predicted_s)
        error_s = np.minimum(seen_s[after] - predicted_s, predicted_s - seen_s[after - 1])
        total += np.maximum(1 - error_s / allowance_s, 0).sum(axis=0) / len(natives)
    return total


def _paired(
    candidates: Sequence[_Candidates], a: Floats, b_s: Floats, allowance_s: float
) -> dict[Isomer, int]:
    offers = [
        (support, each.standard, int(peak))
        for each in candidates
        for support, peak in zip(each.support(a, b_s, allowance_s)[0], each.peaks, strict=True)
        if support > 0
    ]
    found: dict[Isomer, int] = {}
    for _, standard, peak in sorted(offers, key=lambda offer: -offer[0]):
        if standard not in found and peak not in found.values():
            found[standard] = peak
    return found


def _intense(
    found: Mapping[Isomer, int], peaks: Sequence[Observed], native_groups: set[str]
) -> dict[Isomer, int]:
    typical = np.median([peaks[i].area for i in found.values()])
    return {
        standard: i
        for standard, i in found.items()
        if peaks[i].area / typical
        >= (_LEAST_INTENSITY_AMONG_NATIVES if standard.group in native_groups else _LEAST_INTENSITY)
    }


def _stand_out(
    candidates: Sequence[_Candidates], found: Mapping[Isomer, int], peaks: Sequence[Observed]
) -> bool:
    """Whether the largest peaks of the channels, but for one, were taken for the standards."""
    least = _LEAST_INTENSITY_AMONG_NATIVES * np.median([peaks[i].area for i in found.values()])
    largest = {int(i) for each in candidates for i in each.peaks[: each.in_channel]}
    return len({i for i in largest if peaks[i].area >= least} - set(found.values())) <= 1
