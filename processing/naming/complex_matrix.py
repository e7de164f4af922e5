"""Naming in a run such as a fuel, most of which is in no library and could pass for an entry."""

import math
from collections.abc import Collection

import numpy as np

from processing.arrays import Bools, Floats
from processing.naming.cases import Case
from processing.naming.evidence import Evidence
from processing.naming.likeness import noise_mismatch
from processing.naming.placing import IN_PLACE, SECOND_COMPOUND
from processing.naming.references import References

LEAST_CROWD = 6
"""Crowded components and blends. Fewer may be the tails of a sample that the library covers."""
ALIKE, LEAST_MISMATCH = 3.0, 1e-4
"""A spectrum fits an entry about as well as another if its mismatch is within this factor, or
below this, which a detector's own distortion reaches."""


def has_crowd(cases: Collection[Case]) -> bool:
    return sum(case.component.crowded or case.component.is_blend for case in cases) >= LEAST_CROWD


class Crowd:
    """How well each component fits each entry, which shows what a fit by chance is like."""

    def __init__(self, cases: Collection[Case], references: References) -> None:
        crowd = [case.component for case in cases]
        self._references, self._serials = references, np.array([c.serial for c in crowd])
        self._mismatches = np.array([references.mismatches(c) + noise_mismatch(c) for c in crowd])

    def cannot_mimic(self, case: Case) -> Bools:
        """The hypotheses whose place is close, and whose entries fit nothing else as well."""
        evidence = case.evidence
        assert evidence
        exempt = {-1, case.identity.entry} if case.identity else {-1}
        by_chance, needed = self._by_chance(case), ALIKE * _own(evidence) + LEAST_MISMATCH
        passed = []
        for pair, odds, least in zip(
            evidence.entries.tolist(), case.place_odds, needed, strict=True
        ):
            entries = [entry for entry in pair if entry not in exempt]
            best = sum(case.places.best_odds(self._references, entry) for entry in entries)
            in_place = odds > best + IN_PLACE - SECOND_COMPOUND * (pair[1] >= 0)
            is_several = case.component.is_blend and bool(entries)
            passed.append(in_place and not is_several and (by_chance[entries] > least).all())
        return np.array(passed)

    def impurity(self, case: Case, hypothesis: int) -> float:
        """The share of the likest other compound that a peak could hold, and fit as it does."""
        evidence = case.evidence
        assert evidence
        own = _own(evidence)[hypothesis] + LEAST_MISMATCH
        return min(math.sqrt(own / self._by_chance(case)[evidence.entries[hypothesis, 0]]), 1.0)

    def _by_chance(self, case: Case) -> Floats:
        return np.asarray(self._mismatches[self._serials != case.component.serial].min(axis=0))


def _own(evidence: Evidence) -> Floats:
    return evidence.mismatch + evidence.doubt
