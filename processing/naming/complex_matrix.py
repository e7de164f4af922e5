"""Naming in a run such as a fuel, most of which is in no library and could pass for an entry."""

import math
from collections.abc import Collection

import numpy as np

from processing.arrays import Bools, Floats
from processing.naming.identification import Observation
from processing.naming.marker_similarity import noise_mismatch
from processing.naming.references import References
from processing.naming.retention_match import RETENTION_MATCHES, SECOND_COMPOUND
from processing.naming.spectral_match import SpectralMatch

LEAST_CROWDED = 6
"""Crowded components and blends. Fewer may be the tails of a sample that the library covers."""
ALIKE, LEAST_MISMATCH = 3.0, 1e-4
"""A spectrum fits an entry about as well as another if its mismatch is within this factor, or
below this, which a detector's own distortion reaches."""


def is_complex_matrix(observations: Collection[Observation]) -> bool:
    return (
        sum(
            observation.component.crowded or observation.component.is_blend
            for observation in observations
        )
        >= LEAST_CROWDED
    )


class ComplexMatrix:
    """How well each component fits each entry, which shows what a fit by chance is like."""

    def __init__(self, observations: Collection[Observation], references: References) -> None:
        components = [observation.component for observation in observations]
        self._references, self._serials = references, np.array([c.serial for c in components])
        self._mismatches = np.array(
            [references.mismatches(c) + noise_mismatch(c) for c in components]
        )

    def cannot_mimic(self, observation: Observation) -> Bools:
        """The hypotheses whose retention matches, and whose entries fit nothing else as well."""
        spectral = observation.spectral
        assert spectral
        exempt = {-1, observation.marker.entry} if observation.marker else {-1}
        by_chance, needed = self._by_chance(observation), ALIKE * _own(spectral) + LEAST_MISMATCH
        passed = []
        for pair, odds, least in zip(
            spectral.entries.tolist(), observation.retention_odds, needed, strict=True
        ):
            entries = [entry for entry in pair if entry not in exempt]
            best = sum(
                observation.retention.best_odds(self._references, entry) for entry in entries
            )
            retention_matches = odds > best + RETENTION_MATCHES - SECOND_COMPOUND * (pair[1] >= 0)
            is_several = observation.component.is_blend and bool(entries)
            passed.append(
                retention_matches and not is_several and (by_chance[entries] > least).all()
            )
        return np.array(passed)

    def impurity(self, observation: Observation, hypothesis: int) -> float:
        """The share of the likest other compound that a peak could hold, and fit as it does."""
        spectral = observation.spectral
        assert spectral
        own = _own(spectral)[hypothesis] + LEAST_MISMATCH
        return min(
            math.sqrt(own / self._by_chance(observation)[spectral.entries[hypothesis, 0]]), 1.0
        )

    def _by_chance(self, observation: Observation) -> Floats:
        return np.asarray(
            self._mismatches[self._serials != observation.component.serial].min(axis=0)
        )


def _own(spectral: SpectralMatch) -> Floats:
    return spectral.mismatch + spectral.doubt
