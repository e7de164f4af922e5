"""Recognise the n-alkanes of a run as they elute.

Their spectra are nearly the same, so no one clue numbers them. A beam search weighs them all: the
spectra, the even spacing, the smooth band, the library's times where it has them, and the indices
of other compounds whose spectra give them away.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.component import Component
from processing.naming.references import References

BEAM, HOPELESS = 60, 20.0
MOST_SKIPPED = 3
RUNG, SKIP, ANCHOR = 6.0, 3.0, 2.5
"""Log odds: for a marker found, against one missing, and for a known compound in its place."""
ANCHOR_LRI = 25


@dataclass(frozen=True, eq=False)
class _Ladder:
    """A rung, and through `below` all that came before it."""

    component: Component
    rank: int
    """Which of the library's alkanes it is."""
    score: float
    anchors: int
    """How many were known when it was found."""
    below: "_Ladder | None" = None
    seconds_per_lri: float | None = None


class LadderFinder:
    def __init__(self, references: References, period_s: float | None, min_match: float) -> None:
        alkanes = np.flatnonzero((references.markers == "alkane") & np.isfinite(references.lri))
        self._entries: Ints = alkanes[np.argsort(references.lri[alkanes], kind="stable")]
        self._lri = references.lri[self._entries].tolist()
        self._hints_s = references.t1_s[self._entries].tolist()
        self._references, self._period_s = references, period_s
        self._most_mismatch = 1 - min_match**2
        self._beam: list[_Ladder] = []
        self._anchors: list[tuple[float, list[float]]] = []
        self._strengths: list[float] = []

    def add(self, component: Component, mismatches: Floats) -> None:
        if not len(self._entries):
            return
        doubt = 30 / component.snr**2
        own = mismatches[self._entries]
        if own.min() > min(self._most_mismatch, mismatches.min() + 0.02) + doubt:
            self._add_anchor(component, mismatches, doubt)
            return
        # Markers are added to a sample so as to stand out from it.
        self._strengths.append(component.snr)
        strong = np.quantile(self._strengths[-40:], 0.9)
        merit = RUNG + max(1.5 * math.log(min(3 * component.snr / strong, 1)), -6)
        merit -= min(max(own.min() - mismatches.min() - doubt, 0) / 0.004, 4)
        if merit < 2.5:
            return
        merits = merit - np.minimum((own - own.min()) / (2 * own.min() + doubt / 10), 3)
        grown = {rank: self._first(component, rank, m) for rank, m in enumerate(merits.tolist())}
        for ladder in (x for x in self._beam if x.score > self._beam[0].score - HOPELESS):
            for rank in range(ladder.rank + 1, min(ladder.rank + 2 + MOST_SKIPPED, len(own))):
                longer = self._extended(
                    ladder, component, rank, float(merits[rank]), grown[rank].score
                )
                if longer and longer.score > grown[rank].score:
                    grown[rank] = longer
        self._beam = sorted([*self._beam, *grown.values()], key=lambda x: -x.score)[:BEAM]

    def rungs(self) -> list[tuple[Component, int]]:
        """The likeliest ladder so far: each component with its library entry."""
        found = []
        ladder = self._beam[0] if self._beam and self._beam[0].score > 0 else None
        while ladder:
            found.append((ladder.component, int(self._entries[ladder.rank])))
            ladder = ladder.below
        return found[::-1]

    def _add_anchor(self, component: Component, mismatches: Floats, doubt: float) -> None:
        alike = mismatches <= min(2 * mismatches.min() + doubt, 0.02 + doubt)
        lri = self._references.lri[alike]
        if 0 < len(lri) <= 9 and np.isfinite(lri).all() and not component.crowded:
            self._anchors.append((component.t1_s, lri.tolist()))

    def _first(self, component: Component, rank: int, merit: float) -> _Ladder:
        hint_s = self._hints_s[rank]
        cost = min(0.7 * rank, 3) + _cost(component.t1_s - hint_s, 0.01 * hint_s + 15, 5)
        return _Ladder(component, rank, merit - cost, len(self._anchors))

    def _extended(
        self, ladder: _Ladder, component: Component, rank: int, merit: float, to_beat: float
    ) -> _Ladder | None:
        last = ladder.component
        gap_s, gap_lri = component.t1_s - last.t1_s, self._lri[rank] - self._lri[ladder.rank]
        if gap_lri <= 0 or gap_s < 1.2 * (last.first.half_width_s if last.first else 0):
            return None
        carbons = gap_lri / 100
        cost = SKIP * (rank - ladder.rank - 1)
        if ladder.seconds_per_lri:
            cost += _cost(math.log(gap_s / gap_lri / ladder.seconds_per_lri), 0.12 * carbons, 5.5)
        hinted_s = self._hints_s[rank] - self._hints_s[ladder.rank]
        cost += _cost(gap_s - hinted_s, 3 + 0.03 * gap_s, 3)
        cost += _cost(component.t1_s - self._hints_s[rank], 0.01 * component.t1_s + 15, 1)
        if self._period_s and component.t2_s is not None and last.t2_s is not None:
            step_s = math.remainder(component.t2_s - last.t2_s, self._period_s)
            cost += _cost(step_s, 0.03 * self._period_s * carbons, 7)
        score, pace = ladder.score + merit - cost, gap_s / gap_lri
        if score < to_beat - ANCHOR * (len(self._anchors) - ladder.anchors + 3):
            return None
        longer = _Ladder(component, rank, score, len(self._anchors), ladder, pace)
        return replace(longer, score=score + ANCHOR * self._anchors_in_place(longer, ladder))

    def _anchors_in_place(self, ladder: _Ladder, before: _Ladder) -> int:
        """Of those that the new rung brackets, or that were settled only after the last one."""
        count = 0
        for number in range(max(before.anchors - 12, 0), len(self._anchors)):
            t1_s, indices = self._anchors[number]
            if t1_s > ladder.component.t1_s or (
                number < before.anchors and t1_s < before.component.t1_s
            ):
                continue
            rung = ladder
            while rung.below and t1_s < rung.below.component.t1_s:
                rung = rung.below
            if rung.seconds_per_lri:
                lri = self._lri[rung.rank] - (rung.component.t1_s - t1_s) / rung.seconds_per_lri
                count += any(abs(lri - index) < ANCHOR_LRI for index in indices)
        return count


def _cost(deviation: float, sd: float, most: float) -> float:
    """Log odds against a deviation; nothing if there is no expectation."""
    return 0.0 if math.isnan(deviation) else min(0.5 * (deviation / sd) ** 2, most)
