"""Recognise the n-alkanes of a run as they elute.

Their spectra are nearly the same, so no one clue numbers them. A beam search weighs them all: the
spectra, the even spacing, the smooth band, the library's times where it has them, and the indices
of other compounds whose spectra give them away. The best ladder names its rungs only if it
is likelier than both a chance row of look-alikes and a series of unlisted homologues.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.component import Component
from processing.naming.marker_similarity import LIBRARY_MISMATCHES, MarkerSimilarity, noise_mismatch
from processing.naming.references import References

BEAM = 3
"""Ladders kept for each top rung: a false one that climbs faster must not push out the true one."""
HOPELESS = 20.0
"""Log odds behind the best ladder at which one that has got as far is no longer extended."""
MOST_SKIPPED = 3
RUNG, SKIP, ANCHOR = 6.0, 3.0, 2.5
"""Log odds: for a marker found, against one missing, and for a known compound in its place."""
ANCHOR_LRI = 25
ANCHOR_MISMATCH = 0.02
"""By this an anchor's entry fits better than the alkanes: their branched isomers are all alike."""
WIDTHS_A_CARBON = 5.0
"""Columns seldom part two alkanes by fewer peak widths, and a crowd is evenly spaced at fewer."""
FIRST_RUNGS = 1.5 * RUNG
"""Log odds that a ladder has not earned: one rung sets its own band, and two their own spacing."""
LISTED_SERIES = 2.0
"""Log odds for the alkanes against other homologues: they are listed since samples hold them."""
TIMES_BY_CHANCE, TIMES_OUTDATED = 0.1, 0.03
"""Probabilities: that other compounds meet the library's `t1_s`, and that the alkanes do not."""


@dataclass(frozen=True)
class _Anchor:
    """A compound whose spectrum gives its index away."""

    t1_s: float
    indices: list[float]
    """Of the entries that it could be."""
    entry: int
    """The one that fits best."""


@dataclass(frozen=True, eq=False)
class _Ladder:
    """A rung, and through `below` all that came before it."""

    component: Component
    rank: int
    """Which of the library's alkanes it is."""
    score: float
    """Log odds, with the spectra's share averaged over the sizes of the library's error."""
    spectra: Floats
    """For each of those sizes, the log probability that all its spectra are alkanes'."""
    regularity: float
    """The part of the score that owes nothing to anchors or to the library's times."""
    anchors: int
    """How many were known when it was found."""
    below: "_Ladder | None" = None
    seconds_per_lri: float | None = None
    retention_matches: float = 0.0
    """The weight of the anchors that lie where it puts them."""


class LadderFinder:
    def __init__(self, references: References, period_s: float | None, min_match: float) -> None:
        alkanes = np.flatnonzero((references.markers == "alkane") & np.isfinite(references.lri))
        self._entries: Ints = alkanes[np.argsort(references.lri[alkanes], kind="stable")]
        self._lri = references.lri[self._entries].tolist()
        self._hints_s = references.t1_s[self._entries].tolist()
        self._references, self._period_s = references, period_s
        self._most_mismatch = 1 - min_match**2
        self._similarity = MarkerSimilarity(self._entries, len(references.entries), min_match)
        self._beam: list[_Ladder] = []
        self._anchors: list[_Anchor] = []
        self._claims: Counter[int] = Counter()
        self._strengths: list[float] = []

    def add(self, component: Component, mismatches: Floats) -> None:
        if not len(self._entries):
            return
        doubt, own = noise_mismatch(component), mismatches[self._entries]
        spectrum = self._similarity.add(component, mismatches)
        if spectrum is None or own.min() - mismatches.min() > ANCHOR_MISMATCH + doubt:
            self._add_anchor(component, mismatches, doubt)
        if spectrum is None or RUNG + spectrum.max() <= 0:
            return
        # Markers are added to a sample so as to stand out from it.
        self._strengths.append(component.snr)
        strong = np.quantile(self._strengths[-40:], 0.9)
        merit = RUNG + max(1.5 * math.log(min(3 * component.snr / strong, 1)), -6)
        if merit + spectrum.max() <= 0:
            return
        merits = merit - np.minimum((own - own.min()) / (2 * own.min() + doubt / 10), 3)
        alone = (merits + _averaged(spectrum)).tolist()
        grown = {rank: self._first(component, rank, m, spectrum) for rank, m in enumerate(alone)}
        hopeful = [x for x in self._beam if _is_hopeful(x, self._beam[0], component.t1_s)]
        before = np.reshape([x.spectra for x in hopeful], (-1, len(spectrum)))
        after = before + spectrum
        gains = merits + (_averaged(after) - _averaged(before))[:, None]
        for ladder, spectra, gain in zip(hopeful, after, gains.tolist(), strict=True):
            for rank in range(ladder.rank + 1, min(ladder.rank + 2 + MOST_SKIPPED, len(own))):
                to_beat = grown[rank].score
                longer = self._extended(ladder, component, rank, gain[rank], spectra, to_beat)
                if longer and longer.score > to_beat:
                    grown[rank] = longer
        ladders = sorted([*self._beam, *grown.values()], key=lambda x: -x.score)
        retention = [count() for _ in own]
        self._beam = [x for x in ladders if next(retention[x.rank]) < BEAM]

    def rungs(self) -> list[tuple[Component, int]]:
        """The likeliest ladder so far, if it has grounds: each component with its library entry."""
        if not self._beam:
            return []
        # Anchors number a rung, but would be in place as well if it were a look-alike. So the last
        # must stand without them, and each must fit with the error that the other rungs show.
        top = self._beam[0]
        while top.below and top.regularity <= top.below.regularity:
            top = top.below
        if self._log_odds(top) <= 0:
            return []
        rungs = _rungs_of(top)
        own = np.diff([x.spectra for x in rungs], axis=0, prepend=0)
        odds = RUNG + _averaged(top.spectra) - _averaged(top.spectra - own)
        kept = (x for x, own_odds in zip(rungs, odds, strict=True) if own_odds > 0)
        return [(x.component, int(self._entries[x.rank])) for x in kept]

    def _log_odds(self, ladder: _Ladder) -> float:
        """That these are the alkanes. An even spacing and a smooth band suit any homologues."""
        grounds = self._similarity.series_odds(ladder.spectra) + self._time_odds(ladder)
        # The anchors all say one thing, where the ladder should be; half could agree by chance.
        first_s, last_s = _rungs_of(ladder)[0].component.t1_s, ladder.component.t1_s
        spanned = (anchor for anchor in self._anchors if first_s < anchor.t1_s < last_s)
        anchors = max(sum(map(self._weight, spanned)), ladder.retention_matches)
        grounds += ANCHOR * (2 * ladder.retention_matches - anchors) / (anchors + 1)
        against_chance = ladder.regularity - FIRST_RUNGS
        return grounds - float(np.logaddexp(-against_chance, -LISTED_SERIES))

    def _time_odds(self, ladder: _Ladder) -> float:
        """The library's times err together, so they count once and not for each rung."""
        times_s = [(x.component.t1_s, self._hints_s[x.rank]) for x in _rungs_of(ladder)]
        costs = [_cost(t - at, hint_sd_s(at), math.inf) for t, at in times_s if not math.isnan(at)]
        if not costs:
            return 0.0
        return math.log(TIMES_OUTDATED + math.exp(-sum(costs) / len(costs)) / TIMES_BY_CHANCE)

    def _add_anchor(self, component: Component, mismatches: Floats, doubt: float) -> None:
        alike = mismatches <= min(2 * mismatches.min(), self._most_mismatch) + doubt
        lri = self._references.lri[alike]
        if 0 < len(lri) <= 9 and np.isfinite(lri).all() and not component.crowded:
            self._anchors.append(_Anchor(component.t1_s, lri.tolist(), int(mismatches.argmin())))
            self._claims[self._anchors[-1].entry] += 1

    def _weight(self, anchor: _Anchor) -> float:
        """Of n anchors that fit an entry one at most is it, and chance has n tries to place one."""
        return 1 / self._claims[anchor.entry] ** 2

    def _first(self, component: Component, rank: int, merit: float, spectrum: Floats) -> _Ladder:
        hint_s = self._hints_s[rank]
        merit -= min(0.7 * rank, 3)
        score = merit - _cost(component.t1_s - hint_s, hint_sd_s(hint_s), 5)
        return _Ladder(component, rank, score, spectrum, merit, len(self._anchors))

    def _extended(
        self,
        ladder: _Ladder,
        component: Component,
        rank: int,
        merit: float,
        spectra: Floats,
        to_beat: float,
    ) -> _Ladder | None:
        last = ladder.component
        gap_s, gap_lri = component.t1_s - last.t1_s, self._lri[rank] - self._lri[ladder.rank]
        width_s = last.first.half_width_s if last.first else 0
        if gap_lri <= 0 or gap_s < 1.2 * width_s:
            return None
        carbons = gap_lri / 100
        cost = SKIP * (rank - ladder.rank - 1)
        cost += _cost(width_s * carbons / gap_s, 1 / WIDTHS_A_CARBON, RUNG - SKIP)
        if ladder.seconds_per_lri:
            cost += _cost(math.log(gap_s / gap_lri / ladder.seconds_per_lri), 0.12 * carbons, 5.5)
        if self._period_s and component.t2_s is not None and last.t2_s is not None:
            step_s = math.remainder(component.t2_s - last.t2_s, self._period_s)
            cost += _cost(step_s, 0.03 * self._period_s * carbons, 7)
        regularity, pace = ladder.regularity + merit - cost, gap_s / gap_lri
        hinted_s = self._hints_s[rank] - self._hints_s[ladder.rank]
        cost += _cost(gap_s - hinted_s, 3 + 0.03 * gap_s, 3)
        cost += _cost(component.t1_s - self._hints_s[rank], hint_sd_s(component.t1_s), 1)
        score = ladder.score + merit - cost
        if score < to_beat - ANCHOR * (len(self._anchors) - ladder.anchors + 3):
            return None
        longer = _Ladder(
            component, rank, score, spectra, regularity, len(self._anchors), ladder, pace
        )
        retention_matches = self._anchors_in_place(longer, ladder)
        return replace(
            longer,
            score=score + ANCHOR * retention_matches,
            retention_matches=ladder.retention_matches + retention_matches,
        )

    def _anchors_in_place(self, ladder: _Ladder, before: _Ladder) -> float:
        """Of those that the new rung brackets, or that were settled only after the last one."""
        found = 0.0
        for number in range(max(before.anchors - 12, 0), len(self._anchors)):
            anchor = self._anchors[number]
            t1_s = anchor.t1_s
            if t1_s > ladder.component.t1_s or (
                number < before.anchors and t1_s < before.component.t1_s
            ):
                continue
            rung = ladder
            while rung.below and t1_s < rung.below.component.t1_s:
                rung = rung.below
            if rung.seconds_per_lri:
                lri = self._lri[rung.rank] - (rung.component.t1_s - t1_s) / rung.seconds_per_lri
                if any(abs(lri - index) < ANCHOR_LRI for index in anchor.indices):
                    found += self._weight(anchor)
        return found


def hint_sd_s(t1_s: float) -> float:
    """How far a library's `t1_s` may be off."""
    return 0.01 * t1_s + 15


def _is_hopeful(ladder: _Ladder, best: _Ladder, t1_s: float) -> bool:
    """Whether it is near the best, or could yet catch up and is not overdue for its next rung."""
    behind = best.score - ladder.score - HOPELESS
    if behind < 0 or not ladder.below:
        return behind < 0
    overdue = t1_s - ladder.component.t1_s > 2 * (
        ladder.component.t1_s - ladder.below.component.t1_s
    )
    return not overdue and behind < RUNG * (best.rank - ladder.rank)


def _rungs_of(top: _Ladder) -> list[_Ladder]:
    rungs = [top]
    while below := rungs[-1].below:
        rungs.append(below)
    return rungs[::-1]


def _averaged(spectra: Floats) -> Floats:
    """Over the sizes of the library's error, which are the last axis."""
    return np.asarray(np.logaddexp.reduce(spectra, axis=-1) - math.log(len(LIBRARY_MISMATCHES)))


def _cost(deviation: float, sd: float, most: float) -> float:
    """Log odds against a deviation; nothing if there is no expectation."""
    return 0.0 if math.isnan(deviation) else min(0.5 * (deviation / sd) ** 2, most)
