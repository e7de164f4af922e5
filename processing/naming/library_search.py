"""Decide what each component is, from its spectrum and both indices together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.component import Component
from processing.naming.complex_matrix import ComplexMatrix, is_complex_matrix
from processing.naming.identification import Identification, Observation
from processing.naming.markers import MarkerAssignment
from processing.naming.references import References
from processing.naming.retention_match import (
    GATE_SDS,
    RETENTION_MATCHES,
    SECOND_COMPOUND,
    Retention,
)
from processing.naming.spectral_match import LIBRARY_ERRORS, SpectralMatch, match_spectrum
from processing.settings import AnalysisSettings

SINGLES, PARTNERS, ROUNDS = 5, 3, 3
DECISIVE = 3.5
"""Log odds by which the best entry must beat the next, or the peak is ambiguous."""
GOOD_MATCH = 0.993
"""Below this a name is given only where the run shows that its library is as poor throughout."""
FIRST_VOTES = 0.1
"""Peaks for which each size of library error counts before any has been seen."""
LEAST_SHARE = 0.2
"""Of a peak, that its entries must hold. Any entry fits if a like neighbour may lend the rest."""


class LibrarySearch:
    def __init__(self, references: References, settings: AnalysisSettings) -> None:
        self.references, self._settings = references, settings
        self._matched: dict[int, tuple[Component, set[int], SpectralMatch]] = {}
        self._votes: dict[int, Floats] = {}
        """By serial number: the probability that each peak gives each size of library error."""
        self._all_votes = np.full(len(LIBRARY_ERRORS), FIRST_VOTES)
        self._usual_mismatch = 0.0
        self._matrix: ComplexMatrix | None = None

    def observation(
        self,
        component: Component,
        retention: Retention,
        marker: MarkerAssignment | None,
        components: Mapping[int, Component],
    ) -> Observation:
        candidates = self._candidates(component, retention, marker)
        if not candidates:
            return Observation(
                component, retention, None, marker, np.zeros(0), np.zeros(0, np.int64)
            )
        matched, known, spectral = self._matched.get(component.serial, (None, set(), None))
        if spectral is None or matched is not component or not candidates <= known:
            leaks = () if component.crowded else component.leaks
            neighbours = {serial: components[serial] for serial in leaks if serial in components}
            spectral = match_spectrum(
                component, self.references, np.array(sorted(candidates)), neighbours
            )
            self._matched[component.serial] = component, candidates, spectral
        return Observation(
            component,
            retention,
            spectral,
            marker,
            *self._retention_odds(spectral, retention, marker),
        )

    def calibrate(self, observations: Sequence[Observation]) -> None:
        """Learn from the run how far its library is to be trusted."""
        tables, mismatches = {}, []
        for observation in observations:
            if observation.spectral and not (
                observation.component.crowded or observation.component.flags
            ):
                scores = observation.spectral.log_likelihood + observation.retention_odds
                best = scores.max(axis=0).argmax()
                mismatch = observation.spectral.mismatch[best]
                if np.isfinite(scores.max()) and mismatch < 1 - self._settings.min_match**2:
                    tables[observation.component.serial] = np.exp(scores.max(axis=1) - scores.max())
                    # A pair can mimic an unlisted compound, which would so excuse its own misfit.
                    if (
                        observation.spectral.doubt < 1e-3
                        and observation.spectral.entries[best, 1] < 0
                    ):
                        mismatches.append(mismatch)
        self._votes, self._all_votes = {}, np.full(len(LIBRARY_ERRORS), FIRST_VOTES)
        for _ in range(8 if tables else 0):
            votes = np.array(list(tables.values())) * self._all_votes
            votes /= votes.sum(axis=1, keepdims=True)
            self._votes = dict(zip(tables, votes, strict=True))
            self._all_votes = FIRST_VOTES + votes.sum(axis=0)
        self._usual_mismatch = float(np.median(mismatches)) if mismatches else 0.0
        self._matrix = (
            ComplexMatrix(observations, self.references)
            if is_complex_matrix(observations)
            else None
        )

    def decide(
        self, observations: Sequence[Observation], taken: Mapping[int, int]
    ) -> dict[int, Identification]:
        """By serial number. An entry is given to one compound only; `taken` says to which."""
        scored = [
            (observation, self._scores(observation))
            for observation in observations
            if observation.spectral
        ]
        scored.sort(key=lambda item: (item[0].marker is None, -self._claim(*item)))
        holders = dict(taken)
        holders |= {c.marker.entry: c.component.serial for c in observations if c.marker}
        identifications: dict[int, Identification] = {}
        for _ in range(ROUNDS):
            for observation, scores in scored:
                serial = observation.component.serial
                scores = np.where(
                    self._available(observation, holders, identifications), scores, -np.inf
                )
                identifications.pop(serial, None)
                if np.isfinite(scores.max()):
                    identification = identifications[serial] = self._identification(
                        observation, scores
                    )
                    for entry, rivals in zip(
                        identification.entries, identification.rivals, strict=True
                    ):
                        if not rivals:
                            holders.setdefault(entry, serial)
            # What was in doubt may have lost its candidates to other peaks since.
            doubtful = {
                serial
                for serial, identification in identifications.items()
                if any(identification.rivals)
            }
            scored = [item for item in scored if item[0].component.serial in doubtful]
        # A rival that has proved to be another peak is no rival.
        return {
            serial: replace(
                v, rivals=tuple(tuple(e for e in r if e not in holders) for r in v.rivals)
            )
            for serial, v in identifications.items()
        }

    def _error_odds(self, observation: Observation) -> Floats:
        """From all other peaks, or one that hides a compound would excuse its own misfit."""
        votes = self._all_votes - self._votes.get(observation.component.serial, 0.0)
        return np.asarray(np.log(votes / votes.sum()))

    def _claim(self, observation: Observation, scores: Floats) -> float:
        """How hard it would be for chance to give the best fit: a precise match counts most."""
        assert observation.spectral
        best, component = int(scores.argmax()), observation.component
        room = observation.spectral.doubt + self._allowed_mismatch(component)
        odds = observation.retention_odds[best] - 4 * np.log1p(
            observation.spectral.mismatch[best] / room
        )
        return float(odds + 2 * np.log(min(component.snr, 500)))

    def _candidates(
        self, component: Component, retention: Retention, marker: MarkerAssignment | None
    ) -> set[int]:
        references = self.references
        reach = GATE_SDS * retention.lri_sd(self._settings) + (
            retention.lri.max() - retention.lri.min()
        )
        near = np.flatnonzero(~(np.abs(references.lri - retention.lri[0]) > reach))
        odds = retention.log_likelihood(references, near, self._settings).max(axis=1)
        near, odds = near[np.isfinite(odds)], odds[np.isfinite(odds)]
        chosen = {marker.entry} if marker else set()
        mismatches = references.mismatches(component)[near]
        hopeless = 4 * self._allowed_mismatch(component) + 0.003 + 100 / component.snr**2
        if component.crowded and not marker and not (mismatches < hopeless).any():
            # Most of a complex matrix is in no library, and matching takes time.
            return chosen
        if len(near) <= SINGLES:
            return chosen | set(near.tolist())
        spread = max(2 / component.snr**2, 0.1 * mismatches.min(), 1e-5)
        best = near[np.argsort(mismatches / spread - odds, kind="stable")[:SINGLES]].tolist()
        gains = references.partners(component, marker.entry if marker else best[0])[near]
        return chosen | {*best, *near[np.argsort(-gains, kind="stable")[:PARTNERS]].tolist()}

    def _retention_odds(
        self, spectral: SpectralMatch, retention: Retention, marker: MarkerAssignment | None
    ) -> tuple[Floats, Ints]:
        """For each hypothesis: the log likelihood of its retention, and its wraps."""
        entries = spectral.entries.ravel()
        odds = retention.log_likelihood(self.references, entries, self._settings)
        if marker:
            own = np.where(np.arange(odds.shape[1]) == marker.wraps, 0, -np.inf)
            odds[entries == marker.entry] = own
        one, other = odds[::2], odds[1::2]
        total = np.where(entries[1::2, None] < 0, one, one + other - SECOND_COMPOUND)
        if marker:
            total[(spectral.entries != marker.entry).all(axis=1)] = -np.inf
        return total.max(axis=1), total.argmax(axis=1)

    def _scores(self, observation: Observation) -> Floats:
        spectral = observation.spectral
        assert spectral
        scores = (
            np.logaddexp.reduce(spectral.log_likelihood + self._error_odds(observation)[:, None])
            + observation.retention_odds
        )
        fits = self._fits(observation)
        if self._matrix:
            fits &= self._matrix.cannot_mimic(observation)
        return np.where(fits, scores, -np.inf)

    def _fits(self, observation: Observation) -> Bools:
        spectral, component = observation.spectral, observation.component
        assert spectral
        usual = self._allowed_mismatch(component) + 3.5 * spectral.doubt
        fits = spectral.mismatch <= usual
        if not component.crowded:
            singles = spectral.entries[:, 1] < 0
            # Two wrong entries can always mimic an unlisted compound better than one.
            most = np.where(singles, 1, spectral.mismatch[singles].min() / 50)
            fits |= spectral.bare_mismatch + spectral.doubt <= np.minimum(most, 1 - GOOD_MATCH**2)
        mean = self.references.channels.mean_weights
        known = self.references.spectra[spectral.entries]
        areas = np.nan_to_num(known) @ mean * (spectral.entries >= 0)
        seen = (np.isfinite(known[:, 0]) * component.spectrum) @ mean
        fits &= (spectral.sizes[0] * areas).sum(axis=1) > LEAST_SHARE * seen
        fits |= (spectral.entries[:, 1] < 0) & (observation.marker is not None)
        return fits

    def _allowed_mismatch(self, component: Component) -> float:
        distortion = 1e-4 + 1e-3 * component.top_au**2 + ("saturated" in component.flags)
        return min(8 * self._usual_mismatch + distortion, 1 - self._settings.min_match**2)

    def _available(
        self,
        observation: Observation,
        holders: Mapping[int, int],
        identifications: Mapping[int, Identification],
    ) -> Floats:
        """Which hypotheses use no entry that is another peak's.

        Neighbours that are barely apart may each hold some of the other's compound.
        """
        assert observation.spectral
        serial, neighbours = observation.component.serial, observation.spectral.neighbours

        def is_free(entry: int, is_pair: bool) -> bool:
            holder = holders.get(entry, serial)
            shared = is_pair or (
                holder in identifications and len(identifications[holder].entries) > 1
            )
            return holder == serial or (holder in neighbours and shared)

        return np.array(
            [
                is_free(a, b >= 0) and is_free(b, True)
                for a, b in observation.spectral.entries.tolist()
            ]
        )

    def _identification(self, observation: Observation, scores: Floats) -> Identification:
        spectral = observation.spectral
        assert spectral
        best = int(scores.argmax())
        odds = spectral.log_likelihood[:, best] + self._error_odds(observation)
        weights = np.exp(odds - np.logaddexp.reduce(odds))
        count = 1 + int(spectral.entries[best, 1] >= 0)
        entries = spectral.entries[best, :count].tolist()
        close = spectral.entries[scores > scores[best] - DECISIVE].tolist()
        rivals = tuple(
            tuple(sorted({e for h in close if entry not in h for e in h} - {-1, *entries}))
            for entry in entries
        )
        limit = max(4 * self._allowed_mismatch(observation.component), 0.002) + 3 * spectral.doubt
        return Identification(
            entries=tuple(entries),
            sizes=(weights @ spectral.sizes[:, best])[:count],
            sds=(weights @ spectral.sds[:, best])[:count],
            wraps=int(observation.wraps[best]),
            error=float(np.exp(weights @ np.log(spectral.errors))),
            roughness=spectral.roughness,
            match=float(spectral.match[best]),
            shift_nm=float(weights @ spectral.shift_nm[:, best]),
            rivals=rivals,
            is_poor=bool(spectral.mismatch[best] > limit),
            hidden=_hidden(observation, entries, weights) if count == 1 else {},
            impurity=self._matrix.impurity(observation, best)
            if self._matrix and not observation.marker
            else 0.0,
        )


def _hidden(observation: Observation, entries: list[int], weights: Floats) -> dict[int, float]:
    """`weights` are those of the sizes of the library's error."""
    spectral = observation.spectral
    assert spectral
    own = spectral.entries == entries[0]
    odds = (
        observation.retention_odds
        - observation.retention_odds[own[:, 0] & (spectral.entries[:, 1] < 0)].max()
    )
    shared = (
        own[:, ::-1]
        & (spectral.entries >= 0)
        & (odds > 2 * RETENTION_MATCHES - SECOND_COMPOUND)[:, None]
    )
    return dict(
        zip(
            spectral.entries[shared].tolist(),
            (weights @ spectral.unseen[:, shared]).tolist(),
            strict=True,
        )
    )
