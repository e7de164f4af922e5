"""Recognise both kinds of marker in a run, and calibrate its indices from them."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.component import Component
from processing.naming.ladder import LadderFinder
from processing.naming.references import References
from processing.retention import IndexCalibration, Marker, calibrate
from processing.settings import AnalysisSettings

MOST_WRAPS = 4
PEG_SCATTER = 0.04
FOUND = 8.0
"""Log odds for a polar marker that is found just where it is expected."""


@dataclass(frozen=True)
class Identity:
    """What a marker's component is, and by how many periods it has wrapped."""

    entry: int
    wraps: int


def unwrapped(
    component: Component, wraps: int, period_s: float | None
) -> tuple[float, float | None]:
    if component.t2_s is None or not period_s:
        return component.t1_s, None
    return component.t1_s - wraps * period_s, component.t2_s + wraps * period_s


class MarkerFinder:
    def __init__(
        self, references: References, settings: AnalysisSettings, period_s: float | None
    ) -> None:
        self._references, self._settings, self._period_s = references, settings, period_s
        self._ladder = LadderFinder(references, period_s, settings.min_match)
        self._pegs = np.flatnonzero((references.markers == "peg") & (references.peg2i > 0))
        self._glycols: list[tuple[Component, Floats]] = []
        self._state: object = None
        self.identities: dict[int, Identity] = {}
        """By the serial number of the component."""
        self._found: list[tuple[Component, Identity]] = []
        self.calibration = self._calibrated(self._found)
        self._alone = self._found, self.calibration
        """The alkanes, and the calibration from them alone."""

    def add(self, components: list[Component]) -> bool:
        """Take in new components, and tell whether the calibration has changed."""
        for component in components if self._references.entries else ():
            mismatches = self._references.mismatches(component)
            self._ladder.add(component, mismatches)
            doubt = 30 / component.snr**2
            most = min(1 - self._settings.min_match**2, mismatches.min() + 0.02) + doubt
            if (mismatches[self._pegs] <= most).any():
                own = mismatches[self._pegs]
                costs = np.minimum((own - own.min()) / (2 * own.min() + doubt / 10), 2)
                costs += min(max(own.min() - mismatches.min() - doubt, 0) / 0.004, 4)
                # Markers are added to a sample so as to stand out from it.
                costs += np.clip(math.log(200 / component.snr), -1.5, 3)
                self._glycols.append((component, np.where(own <= most, costs, np.inf)))
        rungs = self._ladder.rungs()
        state = [(c.serial, entry) for c, entry in rungs], len(self._glycols)
        if state == self._state:
            return False
        self._state = state
        found = self._unwrapped_rungs(rungs)
        if found != self._alone[0]:
            self._alone = found, self._calibrated(found)
        found = found + self._polar(self._alone[1], {c.serial for c, _ in found})
        if found == self._found:
            return False
        self._found = found
        before, self.calibration = self.calibration, self._calibrated(found)
        rejected = {left.marker.name for left in self.calibration.left_out}
        self.identities = {
            component.serial: identity
            for component, identity in found
            if self._references.entries[identity.entry].name not in rejected
        }
        return self.calibration != before

    def _calibrated(self, found: list[tuple[Component, Identity]]) -> IndexCalibration:
        markers = []
        for component, identity in found:
            entry = self._references.entries[identity.entry]
            values = (entry.lri, 0.0) if entry.marker == "alkane" else (None, entry.peg2i)
            times = unwrapped(component, identity.wraps, self._period_s)
            markers.append(Marker(entry.name, *times, *values))
        return calibrate(markers, trend=True, saved=self._settings.index_calibration)

    def _unwrapped_rungs(
        self, rungs: list[tuple[Component, int]]
    ) -> list[tuple[Component, Identity]]:
        """The band is continuous, and its lowest point is taken to be within the first period."""
        wraps = np.zeros(len(rungs), int)
        if self._period_s and rungs:
            folded_s = np.array([component.t2_s for component, _ in rungs], float)
            band_s = np.unwrap(folded_s, period=self._period_s)
            wraps = np.rint((band_s - folded_s) / self._period_s).astype(int)
            wraps -= wraps.min()
        return [(c, Identity(entry, int(w))) for (c, entry), w in zip(rungs, wraps, strict=True)]

    def _polar(self, ladder: IndexCalibration, taken: set[int]) -> list[tuple[Component, Identity]]:
        """The polar markers are those, wrapped as need be, that agree on one slope."""
        options = list(self._options(ladder, taken))
        if not options:
            return []
        slopes, merits = np.log([o[2] for o in options]), np.array([o[3] for o in options])
        pegs = np.array([identity.entry for _, identity, _, _ in options])
        # Glycols are less polar than their index at the start of a run, so the tails are heavy.
        scores = merits - 1.5 * np.log1p(((slopes - slopes[:, None]) / PEG_SCATTER) ** 2 / 3)
        totals = sum(scores[:, pegs == peg].max(axis=1).clip(0) for peg in np.unique(pegs))
        best = scores[int(np.argmax(totals))]
        chosen: dict[int, tuple[Component, Identity]] = {}
        for i in np.argsort(-best, kind="stable"):
            component, identity, _, _ = options[i]
            if best[i] > 0 and identity.entry not in chosen and component.serial not in taken:
                chosen[identity.entry] = component, identity
                taken.add(component.serial)
        return sorted(chosen.values(), key=lambda pair: pair[0].t1_s)

    def _options(
        self, ladder: IndexCalibration, taken: set[int]
    ) -> list[tuple[Component, Identity, float, float]]:
        """Each way in which a glycol-like component could be a marker: its slope and its merit."""
        references, options = self._references, []
        expected_lri, hints_s = references.lri[self._pegs], references.t1_s[self._pegs]
        for component, costs in self._glycols:
            for wraps in range(MOST_WRAPS if component.serial not in taken else 0):
                t1_s, t2_s = unwrapped(component, wraps, self._period_s)
                excess_s, indices = ladder.excess_s(t1_s, t2_s), ladder.indices(t1_s)
                if excess_s is None or excess_s <= 0:
                    continue
                lri_sd = self._settings.lri_tolerance * (6 if indices.extrapolated else 2)
                off = (expected_lri - (math.nan if indices.lri is None else indices.lri)) / lri_sd
                off = np.where(np.isnan(off), (hints_s - t1_s) / (0.01 * hints_s + 15), off)
                merits = FOUND - costs - 0.3 * wraps - 0.5 * np.where(np.isnan(off), 2.0, off) ** 2
                for i in np.flatnonzero(merits > 0):
                    peg = int(self._pegs[i])
                    slope = references.peg2i[peg] / excess_s
                    options.append((component, Identity(peg, wraps), slope, merits[i]))
        return options
