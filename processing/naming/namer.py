"""Keep the peak table of a run up to date as its components arrive and its markers elute."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from processing.deconvolution.component import Component
from processing.naming.background import Streaks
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
OPEN_BATCHES = 40
"""By then the markers on both sides of a batch have eluted, and its names are settled."""


class Namer:
    """A batch is a list of components that were fitted together."""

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
        self._streaks = Streaks(period_s)
        self._batches: list[list[Component]] = []
        self._halved: list[Component] = []
        self.components: dict[int, Component] = {}
        self._cases: dict[int, Case] = {}
        self._verdicts: dict[int, Verdict] = {}
        self._clues = WrapClues()
        self._learnt_from = 0

    @property
    def scales(self) -> IndexCalibration:
        return self._markers.calibration

    def add(self, components: Sequence[Component]) -> tuple[list[Row], set[int]]:
        """New rows, and the serial numbers of the components whose rows they replace."""
        batch: list[Component] = []
        rows = []
        for component in components:
            streak = self._streaks.absorb(component)
            if streak is None:
                is_whole = self._is_known_whole(component)
                batch += [component] if is_whole else component.halves
                self._halved += [component] * (not is_whole)
            elif streak.serial == component.serial:
                rows.append(self._describer.streak(streak, self.scales))
        if not batch:
            return rows, set()
        self.components |= {component.serial: component for component in batch}
        earlier = self._batches if self._markers.add(batch) else []
        batches = [b for b in earlier if any(map(self._has_moved, b))] + [batch]
        self._batches.append(batch)
        if self._judge_again(batches) and self._follow_shift():
            batches = self._batches
        if len(self._batches) > OPEN_BATCHES:
            self._resolver.release(self._batches[-OPEN_BATCHES - 1])
        return rows + self._rows(batches), {c.serial for batch in batches for c in batch}

    def finish(self) -> list[Row]:
        """All rows, decided afresh with everything that the run has shown."""
        # The first signs of a faint streak look like peaks until it has grown.
        batches = ([c for c in batch if not self._streaks.absorb(c)] for batch in self._batches)
        self._batches = [batch for batch in batches if batch]
        self._cases, self._verdicts, self._learnt_from = {}, {}, 0
        self._judge_again(self._batches)
        self._follow_shift()
        self._rejoin()
        streaks = [self._describer.streak(streak, self.scales) for streak in self._streaks.found]
        return streaks + self._rows(self._batches)

    @property
    def decided(self) -> list[tuple[Case, Verdict | None]]:
        return [(case, self._verdicts.get(serial)) for serial, case in self._cases.items()]

    def _rejoin(self) -> None:
        """Put together the halves of what the library has come to explain as a whole."""
        wholes = {c.serial: c for c in self._halved if self._is_known_whole(c)}
        if not wholes:
            return
        lesser = {whole.halves[1].serial for whole in wholes.values()}
        batches = (
            [wholes.get(c.serial, c) for c in b if c.serial not in lesser] for b in self._batches
        )
        self._batches = [batch for batch in batches if batch]
        self.components = {c.serial: c for batch in self._batches for c in batch}
        self._use(self.references)
        self._cases, self._verdicts, self._learnt_from = {}, {}, 0
        self._judge_again(self._batches)

    def _is_known_whole(self, component: Component) -> bool:
        """Whether the library explains it as it is, so that its halves are not needed."""
        if not component.halves:
            return True
        places = Places.of(component, self.scales, self._period_s)
        return self._judge.explains(component, places)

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
            self._judge_again(self._batches)
        return self.shift_nm != before_nm

    def _use(self, references: References) -> None:
        self.references = references
        self._judge = Judge(references, self._settings)
        self._resolver = Resolver(references, self._settings.detection_snr)
        self._describer = Describer(references, self._period_s)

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

    def _judge_again(self, batches: Iterable[list[Component]]) -> bool:
        """Tell whether the run had grown enough to learn from it afresh."""
        cases = []
        for component in (component for batch in batches for component in batch):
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

    def _rows(self, batches: Iterable[list[Component]]) -> list[Row]:
        rows = []
        for batch in batches:
            for compound in self._resolver.resolve(batch, self._verdicts):
                case = self._cases[compound.component.serial]
                is_marker = case.identity is not None
                rows += self._describer.rows(compound, self._wraps(case), self.scales, is_marker)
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
