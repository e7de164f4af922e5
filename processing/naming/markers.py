"""Recognise both kinds of marker in a run, and calibrate its indices from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.component import Component
from processing.naming.ladder import LadderFinder, hint_sd_s
from processing.naming.marker_similarity import MarkerSimilarity, noise_mismatch
from processing.naming.references import References
from processing.retention import IndexCalibration, Marker, calibrate
from processing.settings import AnalysisSettings

MOST_WRAPS = 4
PEG_SCATTER = 0.04
"""Of the polar markers' slopes, relative to their size."""
IN_SERIES, RETENTION_MATCHES, ON_SLOPE = 3.0, 2.5, 3.0
"""Log odds for a polar marker: from its series' spectrum, its own LRI, and the others' slope.

Each is about the share of other peaks that would do as well: one in ten to twenty.
"""
WRAP = 0.3
"""Log odds against each wrap: a period is chosen so that most peaks have none."""
STANDS_OUT_SNR = 200.0
"""Markers are added to a sample so as to stand out from it; at this SNR the odds are halved."""
LRI_SDS, EXTRAPOLATED_LRI_SDS = 2, 6
"""In `lri_tolerance`: glycols tail, so their LRI is less steady than that of other compounds."""
CUT_OFF_SD = 0.3
"""Of its area. A peak of which a gap or the run's end hides so much may have its centre two
modulations away, and is no rung of the ladder."""
ON_BAND = 0.5
"""The share of a glycol's look-alikes that are saturated hydrocarbons, and lie on the band."""


@dataclass(frozen=True)
class MarkerAssignment:
    """What a marker's component is, and by how many periods it has wrapped."""

    entry: int
    wraps: int


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A component whose spectrum could be a polar marker's."""

    component: Component
    spectrum: Floats
    """The log probability that it is, for each size of the library's error."""
    costs: Floats
    """Log odds against each of the polar markers, wherever it elutes."""


@dataclass(frozen=True, eq=False)
class _Option:
    """One way in which a candidate could be a marker."""

    candidate: _Candidate
    marker: MarkerAssignment
    slope: float
    merit: float
    """Log odds if the other markers have this slope, and the spectrum is beyond doubt."""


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
        self._similarity = MarkerSimilarity(self._pegs, len(references.entries), settings.min_match)
        self._candidates: list[_Candidate] = []
        self._state: object = None
        self.assignments: dict[int, MarkerAssignment] = {}
        """By the serial number of the component."""
        self._found: list[tuple[Component, MarkerAssignment]] = []
        self.calibration = self._calibrated(self._found)
        self._alone = self._found, self.calibration
        """The alkanes, and the calibration from them alone."""

    def add(self, components: list[Component]) -> bool:
        """Take in new components, and tell whether the calibration has changed."""
        if (solvent_s := self._settings.sample.solvent_until_s) is not None:
            components = [component for component in components if component.t1_s >= solvent_s]
        for component in components if self._references.entries else ():
            mismatches = self._references.mismatches(component)
            if not ("gap" in component.flags and component.area_sd > CUT_OFF_SD):
                self._ladder.add(component, mismatches)
            self._add_candidate(component, mismatches)
        rungs = self._ladder.rungs()
        error = int(self._similarity.error_odds.argmax())
        state = [(c.serial, entry) for c, entry in rungs], len(self._candidates), error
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
        self.assignments = {
            component.serial: marker
            for component, marker in found
            if self._references.entries[marker.entry].name not in rejected
        }
        return self.calibration != before

    def _add_candidate(self, component: Component, mismatches: Floats) -> None:
        spectrum = self._similarity.add(component, mismatches)
        if spectrum is not None:
            own, doubt = mismatches[self._pegs], noise_mismatch(component)
            costs = np.minimum((own - own.min()) / (2 * own.min() + doubt / 10), 2)
            costs += math.log1p((STANDS_OUT_SNR / component.snr) ** 1.5)
            self._candidates.append(_Candidate(component, spectrum, costs))

    def _calibrated(self, found: list[tuple[Component, MarkerAssignment]]) -> IndexCalibration:
        markers = []
        for component, marker in found:
            entry = self._references.entries[marker.entry]
            values = (entry.lri, 0.0) if entry.marker == "alkane" else (None, entry.peg2i)
            times = unwrapped(component, marker.wraps, self._period_s)
            markers.append(Marker(entry.name, *times, *values))
        return calibrate(markers, trend=True, saved=self._settings.index_calibration)

    def _unwrapped_rungs(
        self, rungs: list[tuple[Component, int]]
    ) -> list[tuple[Component, MarkerAssignment]]:
        """The band is continuous, and its lowest point is taken to be within the first period."""
        wraps = np.zeros(len(rungs), int)
        if self._period_s and rungs:
            folded_s = np.array([component.t2_s for component, _ in rungs], float)
            band_s = np.unwrap(folded_s, period=self._period_s)
            wraps = np.rint((band_s - folded_s) / self._period_s).astype(int)
            wraps -= wraps.min()
        return [
            (c, MarkerAssignment(entry, int(w))) for (c, entry), w in zip(rungs, wraps, strict=True)
        ]

    def _polar(
        self, ladder: IndexCalibration, taken: set[int]
    ) -> list[tuple[Component, MarkerAssignment]]:
        """The polar markers agree, wrapped as need be, on one slope and one size of error."""
        free = (c for c in self._candidates if c.component.serial not in taken)
        options = [option for candidate in free for option in self._options(candidate, ladder)]
        if not options:
            return []
        slopes, merits = np.log([o.slope for o in options]), np.array([o.merit for o in options])
        # Glycols are less polar than their index at the start of a run, so the tails are heavy.
        scores = merits - 1.5 * np.log1p(((slopes - slopes[:, None]) / PEG_SCATTER) ** 2 / 3)
        scores = _best_of_each(scores, [o.candidate.component.serial for o in options])
        spectra = np.array([o.candidate.spectrum for o in options])
        pegs = np.array([o.marker.entry for o in options])
        # The slope is fitted to the markers, so one of them agrees with it whatever it is.
        totals = np.tile(self._similarity.error_odds - ON_SLOPE, (len(options), 1))
        for own in (pegs == peg for peg in np.unique(pegs)):
            totals += (scores[:, own, None] + spectra[own]).max(axis=1).clip(0)
        odds = np.logaddexp.reduce(totals, axis=1)
        slope = int(odds.argmax())
        if odds[slope] <= 0:
            return []
        best = scores[slope] + spectra[:, totals[slope].argmax()]
        chosen: dict[int, tuple[Component, MarkerAssignment]] = {}
        for i in np.argsort(-best, kind="stable")[: np.count_nonzero(best > 0)]:
            marker = options[i].marker
            chosen.setdefault(marker.entry, (options[i].candidate.component, marker))
        return sorted(chosen.values(), key=lambda pair: pair[0].t1_s)

    def _options(self, candidate: _Candidate, ladder: IndexCalibration) -> Iterator[_Option]:
        component, least = candidate.component, -candidate.spectrum.max()
        for wraps in range(MOST_WRAPS):
            t1_s, t2_s = unwrapped(component, wraps, self._period_s)
            excess_s = ladder.excess_s(t1_s, t2_s)
            if excess_s is None or excess_s <= 0:
                continue
            odds = IN_SERIES + ON_SLOPE - WRAP * wraps - self._band_cost(component, excess_s)
            if odds + RETENTION_MATCHES <= least:
                continue
            merits = odds + self._retention_odds(t1_s, ladder) - candidate.costs
            for i in np.flatnonzero(merits > least):
                peg = int(self._pegs[i])
                slope = self._references.peg2i[peg] / excess_s
                yield _Option(candidate, MarkerAssignment(peg, wraps), slope, merits[i])

    def _retention_odds(self, t1_s: float, ladder: IndexCalibration) -> Floats:
        """For each polar marker. A retention that is known loosely is more easily met by chance."""
        indices = ladder.indices(t1_s)
        sds = EXTRAPOLATED_LRI_SDS if indices.extrapolated else LRI_SDS
        lri = math.nan if indices.lri is None else indices.lri
        off = (self._references.lri[self._pegs] - lri) / (sds * self._settings.lri_tolerance)
        by_index = RETENTION_MATCHES - math.log(sds / LRI_SDS) - 0.5 * off**2
        off = (self._references.t1_s[self._pegs] - t1_s) / hint_sd_s(t1_s)
        by_time = RETENTION_MATCHES - math.log(EXTRAPOLATED_LRI_SDS / LRI_SDS) - 0.5 * off**2
        return np.where(np.isnan(by_index), np.where(np.isnan(by_time), 0, by_time), by_index)

    def _band_cost(self, component: Component, excess_s: float) -> float:
        """Log odds against a polar marker that lies on the alkane band, or has wrapped onto it."""
        if not (component.second and self._period_s):
            return 0.0
        width_s = component.second.half_width_s
        off = math.remainder(excess_s, self._period_s) / width_s
        density = math.exp(-0.5 * off**2) * self._period_s / (math.sqrt(2 * math.pi) * width_s)
        # One that the column does not even resolve from the band could give no slope.
        return math.log1p(density * ON_BAND / (1 - ON_BAND)) + (width_s / excess_s) ** 2


def _best_of_each(scores: Floats, serials: list[int]) -> Floats:
    """Leave each component its best column in each row, so that it cannot agree with itself."""
    kept, rows, start = np.full_like(scores, -np.inf), np.arange(len(scores)), 0
    for _, group in groupby(serials):
        stop = start + len(list(group))
        best = start + scores[:, start:stop].argmax(axis=1)
        kept[rows, best], start = scores[rows, best], stop
    return kept
