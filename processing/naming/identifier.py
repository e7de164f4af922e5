"""Keep the peak table of a run up to date as its components arrive and its markers elute."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from processing.deconvolution.component import Component
from processing.naming.cases import Case, Verdict
from processing.naming.choosing import Judge
from processing.naming.compounds import Resolver
from processing.naming.describing import Describer, Row
from processing.naming.markers import MarkerFinder
from processing.naming.placing import Places, WrapClues
from processing.naming.references import References
from processing.retention import IndexCalibration
from processing.settings import AnalysisSettings

MOVED_LRI, MOVED_PEG2I = 1.0, 1.0
"""A peak is thought about again when new markers move its indices by this much."""
LEAST_SHIFT_NM = 0.02


class Namer:
    def __init__(
        self,
        references_at: Callable[[float], References],
        settings: AnalysisSettings,
        period_s: float | None,
    ) -> None:
        self._references_at, self._settings, self._period_s = references_at, settings, period_s
        self.shift_nm = 0.0
        self._use(references_at(0.0))
        self._markers = MarkerFinder(self.references, settings, period_s)
        self.components: dict[int, Component] = {}
        self._cases: dict[int, Case] = {}
        self._verdicts: dict[int, Verdict] = {}
        self._clues = WrapClues()
        self._learnt_from = 0

    @property
    def scales(self) -> IndexCalibration:
        return self._markers.calibration

    def revise(
        self, components: Sequence[Component], withdrawn: Collection[int]
    ) -> tuple[list[Row], set[int]]:
        """New rows, and the serial numbers of the components whose rows they replace."""
        peaks = [component for component in components if not component.is_background]
        fresh = sorted((c for c in peaks if c.serial not in self.components), key=_elution)
        replaced = {*withdrawn, *(component.serial for component in components)}
        for serial in replaced:
            for known in (self.components, self._cases, self._verdicts):
                known.pop(serial, None)
        earlier = list(self.components.values()) if self._markers.add(fresh) else []
        self.components |= {
            component.serial: component for component in sorted(peaks, key=_elution)
        }
        changed = self._with_neighbours([*filter(self._has_moved, earlier), *peaks])
        if self._judge_again(sorted(changed, key=_elution)) and self._follow_shift():
            changed = list(self.components.values())
        rows = [self.describer.background(c, self.scales) for c in components if c.is_background]
        return rows + self._rows(sorted(changed, key=_elution)), replaced | {
            component.serial for component in changed
        }

    @property
    def decided(self) -> list[tuple[Case, Verdict | None]]:
        return [(case, self._verdicts.get(serial)) for serial, case in self._cases.items()]

    def _with_neighbours(self, components: list[Component]) -> list[Component]:
        """Those that were fitted together are named together."""
        serials = {s: None for c in components for s in (c.serial, *c.leaks)}
        return [self.components[serial] for serial in serials if serial in self.components]

    def _follow_shift(self) -> bool:
        """Move the library to where the named peaks put the wavelengths; tell if it has moved."""
        before_nm = self.shift_nm
        for _ in range(4):
            shift_nm = self._common_shift_nm()
            if abs(shift_nm) < LEAST_SHIFT_NM:
                break
            self.shift_nm += shift_nm
            self._use(self._references_at(self.shift_nm))
            self._learnt_from = 0
            self._judge_again(self.components.values())
        return self.shift_nm != before_nm

    def _use(self, references: References) -> None:
        self.references = references
        self._judge = Judge(references, self._settings)
        self._resolver = Resolver(references, self._settings.detection_snr)
        self.describer = Describer(references, self._period_s)

    def _has_moved(self, component: Component) -> bool:
        case = self._cases[component.serial]
        if case.identity != self._markers.identities.get(component.serial):
            return True
        now = self.scales.indices(component.t1_s, component.t2_s)
        changes = (
            (now.lri, case.places.lri[0], MOVED_LRI),
            (now.peg2i, case.places.peg2i[0], MOVED_PEG2I),
        )
        return any(new is not None and not abs(new - old) < least for new, old, least in changes)

    def _judge_again(self, components: Iterable[Component]) -> bool:
        """Tell whether the run had grown enough to learn from it afresh."""
        cases = []
        for component in components:
            places = Places.of(component, self.scales, self._period_s)
            identity = self._markers.identities.get(component.serial)
            cases.append(self._judge.case(component, places, identity, self.components))
            self._cases[component.serial] = cases[-1]
            self._verdicts.pop(component.serial, None)
        learning = len(self._cases) > 1.5 * self._learnt_from
        if learning:
            self._learnt_from = len(self._cases)
            self._judge.calibrate(list(self._cases.values()))
        taken = {
            entry: serial
            for serial, verdict in self._verdicts.items()
            for entry, rivals in zip(verdict.entries, verdict.rivals, strict=True)
            if not rivals
        }
        self._verdicts |= self._judge.decide(cases, taken)
        if learning and self._period_s:
            self._clues = WrapClues(
                [
                    (case.component, case.places.t2_s[verdict.wraps])
                    for serial, verdict in self._verdicts.items()
                    if (case := self._cases[serial]).component.snr > 50 and not case.component.flags
                ]
            )
        return learning

    def _common_shift_nm(self) -> float:
        """By how much the named peaks agree that the wavelength axis is off."""
        shifts = np.array(
            [
                v.shift_nm
                for serial, v in self._verdicts.items()
                if self.components[serial].snr > 200
            ]
        )
        agreed = len(shifts) >= 5 and abs(np.sign(shifts).mean()) > 0.6
        return float(np.median(shifts)) if agreed else 0.0

    def _rows(self, components: Iterable[Component]) -> list[Row]:
        rows, named = (
            [],
            {entry for verdict in self._verdicts.values() for entry in verdict.entries},
        )
        for compound in self._resolver.resolve(components, self._verdicts):
            case = self._cases[compound.component.serial]
            row = self.describer.row(compound, self._wraps(case), self.scales, bool(case.identity))
            rows.append(self.describer.with_hidden(row, named, self._settings.detection_snr))
        return rows

    def _wraps(self, case: Case) -> int:
        verdict = self._verdicts.get(case.component.serial)
        if case.identity:
            return case.identity.wraps
        if verdict and np.isfinite(
            self.references.peg2i[verdict.entries[0]] + case.places.peg2i[0]
        ):
            return verdict.wraps
        if not self._period_s:
            return 0
        odds = case.places.wrap_odds() + self._clues.log_likelihood(
            case.component, case.places.t2_s
        )
        return int(odds.argmax())


def _elution(component: Component) -> tuple[float, float]:
    return component.t1_s, component.t2_s or 0.0
