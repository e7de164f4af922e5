"""Naming in a run such as a fuel, most of which is in no library and could pass for an entry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Ints
from processing.deconvolution.component import Component
from processing.naming.cases import Case
from processing.naming.placing import IN_PLACE, SECOND_COMPOUND
from processing.naming.references import References

LEAST_CROWD = 6
DISTINCT = 0.05
"""Of the mismatch that is allowed: an entry with another one this near has a common spectrum."""
ALIKE = 3.0
"""Of the same: spectra within this count as look-alikes."""


@dataclass(frozen=True, eq=False)
class Strangers:
    references: References
    look_alikes: Ints
    """For each entry, how many of the crowded components resemble it."""

    @classmethod
    def among(
        cls,
        crowd: Sequence[Case],
        references: References,
        allowed: Callable[[Component], float],
    ) -> "Strangers | None":
        """None if the run has no crowd to speak of."""
        if len(crowd) < LEAST_CROWD:
            return None
        components = (case.component for case in crowd)
        alike = [references.mismatches(c) < ALIKE * allowed(c) for c in components]
        return cls(references, np.sum(alike, axis=0))

    def cannot_mimic(self, case: Case, allowed: float) -> Bools:
        """The hypotheses whose place is close and, in a crowd, whose spectra are not common."""
        evidence = case.evidence
        assert evidence
        allowed += 3.5 * evidence.doubt
        exempt = {-1, case.identity.entry} if case.identity else {-1}
        passed = []
        for pair, odds in zip(evidence.entries.tolist(), case.place_odds.tolist(), strict=True):
            entries = [entry for entry in pair if entry not in exempt]
            best = sum(case.places.best_odds(self.references, entry) for entry in entries)
            in_place = odds > best + IN_PLACE - SECOND_COMPOUND * (pair[1] >= 0)
            common = (case.component.crowded and self._is_common(e, allowed) for e in entries)
            is_several = case.component.is_blend and bool(entries)
            passed.append(in_place and not any(common) and not is_several)
        return np.array(passed)

    def _is_common(self, entry: int, allowed: float) -> bool:
        """Homologues that are all in the library look alike too, but leave no peaks over."""
        differences = self.references.differences(entry)
        listed = 1 + (differences < ALIKE * allowed).sum()
        return bool((differences < DISTINCT * allowed).any() and self.look_alikes[entry] > listed)
