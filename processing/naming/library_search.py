"""Decide what each component is, from its spectrum and both indices together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.component import Component
from processing.naming.cases import Case, Verdict
from processing.naming.crowds import Crowd, has_crowd
from processing.naming.evidence import LIBRARY_ERRORS, Evidence, weigh
from processing.naming.markers import Identity
from processing.naming.placing import GATE_SDS, IN_PLACE, SECOND_COMPOUND, Places
from processing.naming.references import References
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


class Judge:
    def __init__(self, references: References, settings: AnalysisSettings) -> None:
        self.references, self._settings = references, settings
        self._weighed: dict[int, tuple[Component, set[int], Evidence]] = {}
        self._votes: dict[int, Floats] = {}
        """By serial number: the probability that each peak gives each size of library error."""
        self._all_votes = np.full(len(LIBRARY_ERRORS), FIRST_VOTES)
        self._usual_mismatch = 0.0
        self._crowd: Crowd | None = None

    def case(
        self,
        component: Component,
        places: Places,
        identity: Identity | None,
        components: Mapping[int, Component],
    ) -> Case:
        candidates = self._candidates(component, places, identity)
        if not candidates:
            return Case(component, places, None, identity, np.zeros(0), np.zeros(0, np.int64))
        weighed, known, evidence = self._weighed.get(component.serial, (None, set(), None))
        if evidence is None or weighed is not component or not candidates <= known:
            leaks = () if component.crowded else component.leaks
            neighbours = {serial: components[serial] for serial in leaks if serial in components}
            evidence = weigh(component, self.references, np.array(sorted(candidates)), neighbours)
            self._weighed[component.serial] = component, candidates, evidence
        return Case(
            component, places, evidence, identity, *self._place_odds(evidence, places, identity)
        )

    def calibrate(self, cases: Sequence[Case]) -> None:
        """Learn from the run how far its library is to be trusted."""
        tables, mismatches = {}, []
        for case in cases:
            if case.evidence and not (case.component.crowded or case.component.flags):
                scores = case.evidence.log_likelihood + case.place_odds
                best = scores.max(axis=0).argmax()
                mismatch = case.evidence.mismatch[best]
                if np.isfinite(scores.max()) and mismatch < 1 - self._settings.min_match**2:
                    tables[case.component.serial] = np.exp(scores.max(axis=1) - scores.max())
                    # A pair can mimic an unlisted compound, which would so excuse its own misfit.
                    if case.evidence.doubt < 1e-3 and case.evidence.entries[best, 1] < 0:
                        mismatches.append(mismatch)
        self._votes, self._all_votes = {}, np.full(len(LIBRARY_ERRORS), FIRST_VOTES)
        for _ in range(8 if tables else 0):
            votes = np.array(list(tables.values())) * self._all_votes
            votes /= votes.sum(axis=1, keepdims=True)
            self._votes = dict(zip(tables, votes, strict=True))
            self._all_votes = FIRST_VOTES + votes.sum(axis=0)
        self._usual_mismatch = float(np.median(mismatches)) if mismatches else 0.0
        self._crowd = Crowd(cases, self.references) if has_crowd(cases) else None

    def decide(self, cases: Sequence[Case], taken: Mapping[int, int]) -> dict[int, Verdict]:
        """Verdicts by serial number. An entry names one compound; `taken` says whose some are."""
        scored = [(case, self._scores(case)) for case in cases if case.evidence]
        scored.sort(key=lambda item: (item[0].identity is None, -self._claim(*item)))
        holders = dict(taken)
        holders |= {c.identity.entry: c.component.serial for c in cases if c.identity}
        verdicts: dict[int, Verdict] = {}
        for _ in range(ROUNDS):
            for case, scores in scored:
                serial = case.component.serial
                scores = np.where(self._available(case, holders, verdicts), scores, -np.inf)
                verdicts.pop(serial, None)
                if np.isfinite(scores.max()):
                    verdict = verdicts[serial] = self._verdict(case, scores)
                    for entry, rivals in zip(verdict.entries, verdict.rivals, strict=True):
                        if not rivals:
                            holders.setdefault(entry, serial)
            # What was in doubt may have lost its candidates to other peaks since.
            doubtful = {serial for serial, verdict in verdicts.items() if any(verdict.rivals)}
            scored = [item for item in scored if item[0].component.serial in doubtful]
        # A rival that has proved to be another peak is no rival.
        return {
            serial: replace(
                v, rivals=tuple(tuple(e for e in r if e not in holders) for r in v.rivals)
            )
            for serial, v in verdicts.items()
        }

    def _error_odds(self, case: Case) -> Floats:
        """From all other peaks, or one that hides a compound would excuse its own misfit."""
        votes = self._all_votes - self._votes.get(case.component.serial, 0.0)
        return np.asarray(np.log(votes / votes.sum()))

    def _claim(self, case: Case, scores: Floats) -> float:
        """How hard it would be for chance to give the best fit: a precise match counts most."""
        assert case.evidence
        best, component = int(scores.argmax()), case.component
        room = case.evidence.doubt + self._allowed_mismatch(component)
        odds = case.place_odds[best] - 4 * np.log1p(case.evidence.mismatch[best] / room)
        return float(odds + 2 * np.log(min(component.snr, 500)))

    def _candidates(
        self, component: Component, places: Places, identity: Identity | None
    ) -> set[int]:
        references = self.references
        reach = GATE_SDS * places.lri_sd(self._settings) + (places.lri.max() - places.lri.min())
        near = np.flatnonzero(~(np.abs(references.lri - places.lri[0]) > reach))
        odds = places.log_likelihood(references, near, self._settings).max(axis=1)
        near, odds = near[np.isfinite(odds)], odds[np.isfinite(odds)]
        chosen = {identity.entry} if identity else set()
        mismatches = references.mismatches(component)[near]
        hopeless = 4 * self._allowed_mismatch(component) + 0.003 + 100 / component.snr**2
        if component.crowded and not identity and not (mismatches < hopeless).any():
            # Most of a crowd is in no library, and weighing takes time.
            return chosen
        if len(near) <= SINGLES:
            return chosen | set(near.tolist())
        spread = max(2 / component.snr**2, 0.1 * mismatches.min(), 1e-5)
        best = near[np.argsort(mismatches / spread - odds, kind="stable")[:SINGLES]].tolist()
        gains = references.partners(component, identity.entry if identity else best[0])[near]
        return chosen | {*best, *near[np.argsort(-gains, kind="stable")[:PARTNERS]].tolist()}

    def _place_odds(
        self, evidence: Evidence, places: Places, identity: Identity | None
    ) -> tuple[Floats, Ints]:
        """For each hypothesis: the log likelihood of the component's place, and its wraps."""
        entries = evidence.entries.ravel()
        odds = places.log_likelihood(self.references, entries, self._settings)
        if identity:
            own = np.where(np.arange(odds.shape[1]) == identity.wraps, 0, -np.inf)
            odds[entries == identity.entry] = own
        one, other = odds[::2], odds[1::2]
        total = np.where(entries[1::2, None] < 0, one, one + other - SECOND_COMPOUND)
        if identity:
            total[(evidence.entries != identity.entry).all(axis=1)] = -np.inf
        return total.max(axis=1), total.argmax(axis=1)

    def _scores(self, case: Case) -> Floats:
        evidence = case.evidence
        assert evidence
        scores = (
            np.logaddexp.reduce(evidence.log_likelihood + self._error_odds(case)[:, None])
            + case.place_odds
        )
        fits = self._fits(case)
        if self._crowd:
            fits &= self._crowd.cannot_mimic(case)
        return np.where(fits, scores, -np.inf)

    def _fits(self, case: Case) -> Bools:
        evidence, component = case.evidence, case.component
        assert evidence
        usual = self._allowed_mismatch(component) + 3.5 * evidence.doubt
        fits = evidence.mismatch <= usual
        if not component.crowded:
            singles = evidence.entries[:, 1] < 0
            # Two wrong entries can always mimic an unlisted compound better than one.
            most = np.where(singles, 1, evidence.mismatch[singles].min() / 50)
            fits |= evidence.bare_mismatch + evidence.doubt <= np.minimum(most, 1 - GOOD_MATCH**2)
        mean = self.references.channels.mean_weights
        known = self.references.spectra[evidence.entries]
        areas = np.nan_to_num(known) @ mean * (evidence.entries >= 0)
        seen = (np.isfinite(known[:, 0]) * component.spectrum) @ mean
        fits &= (evidence.sizes[0] * areas).sum(axis=1) > LEAST_SHARE * seen
        fits |= (evidence.entries[:, 1] < 0) & (case.identity is not None)
        return fits

    def _allowed_mismatch(self, component: Component) -> float:
        distortion = 1e-4 + 1e-3 * component.top_au**2 + ("saturated" in component.flags)
        return min(8 * self._usual_mismatch + distortion, 1 - self._settings.min_match**2)

    def _available(
        self, case: Case, holders: Mapping[int, int], verdicts: Mapping[int, Verdict]
    ) -> Floats:
        """Which hypotheses use no entry that is another peak's.

        Neighbours that are barely apart may each hold some of the other's compound.
        """
        assert case.evidence
        serial, neighbours = case.component.serial, case.evidence.neighbours

        def is_free(entry: int, is_pair: bool) -> bool:
            holder = holders.get(entry, serial)
            shared = is_pair or (holder in verdicts and len(verdicts[holder].entries) > 1)
            return holder == serial or (holder in neighbours and shared)

        return np.array(
            [is_free(a, b >= 0) and is_free(b, True) for a, b in case.evidence.entries.tolist()]
        )

    def _verdict(self, case: Case, scores: Floats) -> Verdict:
        evidence = case.evidence
        assert evidence
        best = int(scores.argmax())
        odds = evidence.log_likelihood[:, best] + self._error_odds(case)
        weights = np.exp(odds - np.logaddexp.reduce(odds))
        count = 1 + int(evidence.entries[best, 1] >= 0)
        entries = evidence.entries[best, :count].tolist()
        close = evidence.entries[scores > scores[best] - DECISIVE].tolist()
        rivals = tuple(
            tuple(sorted({e for h in close if entry not in h for e in h} - {-1, *entries}))
            for entry in entries
        )
        limit = max(4 * self._allowed_mismatch(case.component), 0.002) + 3 * evidence.doubt
        return Verdict(
            entries=tuple(entries),
            sizes=(weights @ evidence.sizes[:, best])[:count],
            sds=(weights @ evidence.sds[:, best])[:count],
            wraps=int(case.wraps[best]),
            error=float(np.exp(weights @ np.log(evidence.errors))),
            roughness=evidence.roughness,
            match=float(evidence.match[best]),
            shift_nm=float(weights @ evidence.shift_nm[:, best]),
            rivals=rivals,
            is_poor=bool(evidence.mismatch[best] > limit),
            hidden=_hidden(case, entries, weights) if count == 1 else {},
            impurity=self._crowd.impurity(case, best) if self._crowd and not case.identity else 0.0,
        )


def _hidden(case: Case, entries: list[int], weights: Floats) -> dict[int, float]:
    """`weights` are those of the sizes of the library's error."""
    evidence = case.evidence
    assert evidence
    own = evidence.entries == entries[0]
    odds = case.place_odds - case.place_odds[own[:, 0] & (evidence.entries[:, 1] < 0)].max()
    shared = (
        own[:, ::-1] & (evidence.entries >= 0) & (odds > 2 * IN_PLACE - SECOND_COMPOUND)[:, None]
    )
    return dict(
        zip(
            evidence.entries[shared].tolist(),
            (weights @ evidence.unseen[:, shared]).tolist(),
            strict=True,
        )
    )
