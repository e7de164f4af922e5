"""Keep the peak table of a run up to date as its components arrive and its markers elute."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from processing.deconvolution.component import Component
from processing.naming.compounds import CompoundResolver
from processing.naming.identification import Identification, Observation
from processing.naming.library_search import LibrarySearch
from processing.naming.markers import MarkerFinder
from processing.naming.peak_rows import Row, RowBuilder
from processing.naming.references import References
from processing.naming.retention_match import Retention, WrapAroundModel
from processing.retention import IndexCalibration
from processing.settings import AnalysisSettings

MOVED_LRI, MOVED_PEG2I = 1.0, 1.0
"""A peak is thought about again when new markers move its indices by this much."""
LEAST_SHIFT_NM = 0.02


class Identifier:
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
        self._observations: dict[int, Observation] = {}
        self._identifications: dict[int, Identification] = {}
        self._wrap_around = WrapAroundModel()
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
            for known in (self.components, self._observations, self._identifications):
                known.pop(serial, None)
        earlier = list(self.components.values()) if self._markers.add(fresh) else []
        self.components |= {
            component.serial: component for component in sorted(peaks, key=_elution)
        }
        changed = self._with_neighbours([*filter(self._has_moved, earlier), *peaks])
        if self._search_again(sorted(changed, key=_elution)) and self._follow_shift():
            changed = list(self.components.values())
        rows = [self.row_builder.background(c, self.scales) for c in components if c.is_background]
        return rows + self._rows(sorted(changed, key=_elution)), replaced | {
            component.serial for component in changed
        }

    @property
    def decided(self) -> list[tuple[Observation, Identification | None]]:
        return [
            (observation, self._identifications.get(serial))
            for serial, observation in self._observations.items()
        ]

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
            self._search_again(self.components.values())
        return self.shift_nm != before_nm

    def _use(self, references: References) -> None:
        self.references = references
        self._search = LibrarySearch(references, self._settings)
        self._resolver = CompoundResolver(references, self._settings.detection_snr)
        self.row_builder = RowBuilder(references, self._period_s)

    def _has_moved(self, component: Component) -> bool:
        observation = self._observations[component.serial]
        if observation.marker != self._markers.assignments.get(component.serial):
            return True
        now = self.scales.indices(component.t1_s, component.t2_s)
        changes = (
            (now.lri, observation.retention.lri[0], MOVED_LRI),
            (now.peg2i, observation.retention.peg2i[0], MOVED_PEG2I),
        )
        return any(new is not None and not abs(new - old) < least for new, old, least in changes)

    def _search_again(self, components: Iterable[Component]) -> bool:
        """Tell whether the run had grown enough to learn from it afresh."""
        observations = []
        for component in components:
            retention = Retention.of(component, self.scales, self._period_s)
            marker = self._markers.assignments.get(component.serial)
            observations.append(
                self._search.observation(component, retention, marker, self.components)
            )
            self._observations[component.serial] = observations[-1]
            self._identifications.pop(component.serial, None)
        learning = len(self._observations) > 1.5 * self._learnt_from
        if learning:
            self._learnt_from = len(self._observations)
            self._search.calibrate(list(self._observations.values()))
        taken = {
            entry: serial
            for serial, identification in self._identifications.items()
            for entry, rivals in zip(identification.entries, identification.rivals, strict=True)
            if not rivals
        }
        self._identifications |= self._search.decide(observations, taken)
        if learning and self._period_s:
            self._wrap_around = WrapAroundModel(
                [
                    (observation.component, observation.retention.t2_s[identification.wraps])
                    for serial, identification in self._identifications.items()
                    if (observation := self._observations[serial]).component.snr > 50
                    and not observation.component.flags
                ]
            )
        return learning

    def _common_shift_nm(self) -> float:
        """By how much the named peaks agree that the wavelength axis is off."""
        shifts = np.array(
            [
                v.shift_nm
                for serial, v in self._identifications.items()
                if self.components[serial].snr > 200
            ]
        )
        agreed = len(shifts) >= 5 and abs(np.sign(shifts).mean()) > 0.6
        return float(np.median(shifts)) if agreed else 0.0

    def _rows(self, components: Iterable[Component]) -> list[Row]:
        rows, named = (
            [],
            {
                entry
                for identification in self._identifications.values()
                for entry in identification.entries
            },
        )
        for compound in self._resolver.resolve(components, self._identifications):
            observation = self._observations[compound.component.serial]
            row = self.row_builder.row(
                compound, self._wraps(observation), self.scales, bool(observation.marker)
            )
            rows.append(self.row_builder.with_hidden(row, named, self._settings.detection_snr))
        return rows

    def _wraps(self, observation: Observation) -> int:
        identification = self._identifications.get(observation.component.serial)
        if observation.marker:
            return observation.marker.wraps
        if identification and np.isfinite(
            self.references.peg2i[identification.entries[0]] + observation.retention.peg2i[0]
        ):
            return identification.wraps
        if not self._period_s:
            return 0
        odds = observation.retention.wrap_odds() + self._wrap_around.log_likelihood(
            observation.component, observation.retention.t2_s
        )
        return int(odds.argmax())


def _elution(component: Component) -> tuple[float, float]:
    return component.t1_s, component.t2_s or 0.0
