"""Spectra in, peaks out: the one analysis behind live runs, replays and `process`."""

import math
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from processing.arrays import Singles
from processing.conditioning.conditioner import Conditioner
from processing.conditioning.detector import Detector
from processing.conditioning.framing import Framer, Grid
from processing.deconvolution.component import Component, Findings, Patch
from processing.deconvolution.integration.leftovers import PATCH_ROWS
from processing.deconvolution.modulated import ModulatedRun
from processing.deconvolution.unmodulated import UnmodulatedRun
from processing.fuels.added import with_sample_warnings
from processing.fuels.humps import TraceLog, hump_in
from processing.fuels.recording import record_of, rest_of
from processing.ledger import Ledger
from processing.library import Library, LibraryEntry
from processing.naming.classes import Leftover, totals
from processing.naming.detection_limits import concealed, detection_limits
from processing.naming.identifier import Identifier
from processing.naming.peak_rows import Row
from processing.naming.references import References
from processing.peak import Peak
from processing.results import Event, PeakDetail, PeakUpdate, RunResult, SignalBalance
from processing.sample import SampleRecord
from processing.settings import Acquisition, AnalysisSettings
from processing.suitability import assess

FEWEST_FRAMES = 8
"""In a modulation; with fewer, no slice has a shape."""
FEWEST_SPECTRA, FEWEST_MODULATIONS = 40, 8
"""In a run: enough for one peak and some baseline on both sides."""
MOST_UNCLASSED = 0.05
"""The share of the sample's signal that the class totals may lack without a warning."""


class Pipeline:
    """The results depend on the spectra alone: not on the blocks, the speed or the threads."""

    def __init__(
        self,
        acquisition: Acquisition,
        settings: AnalysisSettings | None = None,
        library: Library | None = None,
        *,
        live: bool = True,
    ) -> None:
        """If not `live`, peaks come only at the end, which is quicker and changes only ids."""
        self._is_live = live
        self._acquisition, self._settings = acquisition, settings or AnalysisSettings()
        self._library = library or Library()
        self._framer = Framer(acquisition.period_s, acquisition.phase_s)
        self._stages: _Stages | None = None
        self._result: RunResult | None = None

    def feed(self, time_s: ArrayLike, absorbance: ArrayLike) -> list[Event]:
        """Take the next frames × wavelengths. NaN is a value that is saturated or unknown."""
        if self._result:
            raise ValueError("the run has been finished")
        times = np.asarray(time_s, np.float64)
        frames = np.ascontiguousarray(absorbance, np.float32)
        if frames.shape != (len(times), len(self._acquisition.wavelength_nm)):
            raise ValueError(
                f"got values of shape {frames.shape} for {len(times)} times "
                f"and {len(self._acquisition.wavelength_nm)} wavelengths"
            )
        self._framer.add(times, frames)
        with _one_thread():
            return self._advance(ending=False)

    def finish(self) -> list[Event]:
        """End the run: what was still open, then the final revision of every peak."""
        if self._result:
            return []
        with _one_thread():
            events = self._advance(ending=True)
            self._result = RunResult((), self._framer.spectra, 0)
            if self._stages:
                updates, result = self._stages.finish(self._framer.spectra)
                self._result = with_sample_warnings(result)
                events += updates
            if warning := self._too_short():
                self._result = replace(self._result, warnings=(warning, *self._result.warnings))
        return events

    def result(self) -> RunResult:
        if not self._result:
            raise ValueError("the run has not been finished")
        return self._result

    def _too_short(self) -> str:
        spectra, grid = self._framer.spectra, self._framer.grid
        if spectra < FEWEST_SPECTRA or not grid:
            has, needs = f"{spectra} spectra", FEWEST_SPECTRA
        elif (
            self._acquisition.period_s
            and spectra * grid.frame_s < FEWEST_MODULATIONS * grid.length_s
        ):
            has, needs = (
                f"{spectra * grid.frame_s / grid.length_s:.1f} modulations",
                FEWEST_MODULATIONS,
            )
        else:
            return ""
        return (
            f"the run is too short to analyse: it has {has}, and it takes {needs} to tell peaks "
            "from the baseline; any peak in it may be missing or wrong"
        )

    def _advance(self, ending: bool) -> list[Event]:
        if not self._stages and (first := self._framer.begin(ending)) is not None:
            assert self._framer.grid
            self._stages = _Stages(
                self._acquisition,
                self._settings,
                self._library,
                self._framer.grid,
                first,
                self._is_live,
            )
        events: list[Event] = []
        for number, time_s, frames in self._framer.stretches(ending):
            assert self._stages
            stretch, traces = self._stages.conditioner(number, time_s, frames)
            events.append(traces)
            self._stages.run_time_s = traces.run_time_s
            if not self._acquisition.period_s:
                self._stages.trace.add(traces)
            if len(stretch.time_s):
                events += self._stages.publish(self._stages.run.add(stretch))
        return events


class _Stages:
    """All that can be set up only once the first frames have been seen."""

    def __init__(
        self,
        acquisition: Acquisition,
        settings: AnalysisSettings,
        library: Library,
        grid: Grid,
        first: Singles,
        is_live: bool,
    ) -> None:
        period_s = acquisition.period_s
        if period_s and period_s < FEWEST_FRAMES * grid.frame_s:
            raise ValueError(
                f"a period of {period_s:g} s holds fewer than {FEWEST_FRAMES} spectra of "
                f"{grid.frame_s:g} s; check the period and the unit of the times"
            )
        self._settings, self._grid, self._period_s = settings, grid, period_s
        self._acquisition, self.run_time_s, self._is_live = acquisition, 0.0, is_live
        self.conditioner = Conditioner(acquisition, settings, grid, first)
        self._detector = detector = Detector(self.conditioner.channels, self.conditioner.noise)
        self.run = (
            ModulatedRun(grid, detector, settings.detection_snr, is_live)
            if period_s
            else UnmodulatedRun(grid, detector, settings.detection_snr, is_live)
        )
        references_at = lru_cache(2)(partial(References, library, acquisition, detector))
        self._new_identifier = partial(Identifier, references_at, settings, period_s)
        self._identifier = self._new_identifier()
        self._ledger = Ledger(settings.amount_calibration)
        self._components: dict[int, Component] = {}
        self._unresolved: list[Patch] = []
        self._bleed = 0.0
        self._library, self.trace = library, TraceLog()

    def publish(self, findings: Findings) -> list[PeakUpdate]:
        self._keep(findings)
        if not (self._is_live and (findings.components or findings.withdrawn)):
            return []
        latest = {component.serial: component for component in findings.components}
        rows, replaced = self._identifier.revise(list(latest.values()), findings.withdrawn)
        return self._ledger.revise(rows, replaced, self._identifier.references, self.run_time_s)

    def finish(self, spectra: int) -> tuple[list[PeakUpdate], RunResult]:
        """Every name is decided afresh, so that what was published early has no bearing."""
        self._keep(self.run.finish())
        self._identifier = identifier = self._new_identifier()
        settings = self._settings
        rows, _ = identifier.revise(list(self._components.values()), ())
        references = identifier.references
        final = self._ledger.revise(rows, None, references, self.run_time_s)
        peaks = tuple(sorted(self._ledger.peaks.values(), key=lambda peak: (peak.t1_s, peak.id)))
        limits = detection_limits(
            references,
            {name for peak in peaks for name in ([peak.name] if peak.name else peak.candidates)},
            list(identifier.components.values()),
            identifier.scales,
            settings.detection_snr,
            self._usual_sd(),
            concealed(identifier.decided, references, settings),
        )
        classed = {
            p: identifier.row_builder.unresolved(p, identifier.scales) for p in self._unresolved
        }
        leftovers = [*classed.values(), *(row.rest for row in rows if row.rest)]
        rest = [mass for each in leftovers for mass in each.masses]
        classes = totals(peaks, rest, by_carbon=False)
        balance = self._balance(peaks, sum(row.rest_area for row in rows))
        unclassed = self._area([patch for patch, each in classed.items() if not each.masses])
        details = {update.peak.id: update.detail for update in final if update.detail}
        sample, hump = self._sample(classed, rows, details)
        result = RunResult(
            peaks=peaks,
            spectra=spectra,
            missing_spectra=self.conditioner.missing,
            details=details,
            classes=classes,
            classes_by_carbon=totals(peaks, rest, by_carbon=True),
            detection_limits=limits,
            diagnostics={
                "noise": float(np.median(self.conditioner.noise.sd) * math.sqrt(self.run.variance)),
                "spikes": self.conditioner.spikes,
                "wavelength_shift_nm": 0.0 - identifier.shift_nm,
            },
            warnings=(
                *identifier.scales.warnings,
                *self._warnings(),
                *(_left_out(unclassed, balance) if classes else ()),
                *(_hump_left_out(hump, balance) if classes and identifier.scales.has_lri else ()),
            ),
            index_calibration=identifier.scales,
            suitability=assess(peaks, identifier.scales, settings.suitability),
            balance=balance,
            sample=sample,
        )
        if settings.regions:
            from processing.regions.unresolved import with_regions  # SciPy is slow to import

            known = sorted({entry.compound_class for entry in references.entries} - {""})
            channels = self.conditioner.channels
            result = with_regions(result, leftovers, self._acquisition, settings, channels, known)
        return final, result

    def _sample(
        self,
        classed: dict[Patch, Leftover],
        rows: list[Row],
        details: dict[int, PeakDetail],
    ) -> tuple[SampleRecord, float]:
        """Also the area that the peaks' baseline has cut off, if there is no modulator."""
        places = [(p.t1_s, self._area([p]), each.masses) for p, each in classed.items()]
        unclassed = [(t1_s, area) for t1_s, area, parts in places if not parts]
        places += [(row.peak.t1_s, row.rest_area, row.rest.masses) for row in rows if row.rest]
        rest, cut_off = rest_of(places, PATCH_ROWS * (self._period_s or 1.0)), 0.0
        until_s = self._settings.sample.solvent_until_s
        from_s = -math.inf if until_s is None else until_s
        levels = self.trace.levels(self._ledger.peaks.values(), details, from_s)
        if not self._period_s:
            hump = hump_in(levels)
            cut_off = sum(x.area for x in hump) - sum(x.area for x in rest if x.t1_s >= from_s)
            rest = [*hump, *(each for each in rest if each.amount_ng)]
        unweighed = cut_off + sum(area for t1_s, area in unclassed if t1_s >= from_s)
        record = record_of(self._settings, self._library, rest, unweighed, self.run_time_s)
        return replace(record, levels=levels), cut_off

    def _keep(self, findings: Findings) -> None:
        self._components |= {component.serial: component for component in findings.components}
        for serial in findings.withdrawn:
            self._components.pop(serial, None)
        self._unresolved += findings.unresolved
        self._bleed += findings.background

    def _balance(self, peaks: tuple[Peak, ...], mixed_in: float) -> SignalBalance:
        analytes = [peak for peak in peaks if "background" not in peak.flags]
        streaks = sum(peak.area for peak in peaks if "background" in peak.flags)
        return SignalBalance(
            named=math.fsum(peak.area for peak in analytes if peak.name),
            unnamed=math.fsum(peak.area for peak in analytes if not peak.name),
            unresolved=max(self._area(self._unresolved) + mixed_in, 0.0),
            background=streaks + max(self._bleed, 0.0),
        )

    def _area(self, patches: list[Patch]) -> float:
        return sum(float(patch.white @ self._detector.mean) for patch in patches)

    def _usual_sd(self) -> float:
        """`Component.frames_sd` of an ordinary peak, for a run that has none."""
        period_s, frame_s = self._period_s, self._grid.frame_s
        slices = 3.0 if period_s else 1.0
        width_s = period_s / 80 if period_s else max(1.5, 2 * frame_s)
        return math.sqrt(self.run.variance * frame_s * slices * 2 * math.sqrt(math.pi) * width_s)

    def _warnings(self) -> list[str]:
        warnings = []
        if unusable := self._identifier.references.unusable:
            names = ", ".join(unusable[:5]) + (" and others" if len(unusable) > 5 else "")
            warnings.append(
                f"the library's spectra of {names} cover too few of the run's wavelengths"
            )
        if abs(shift_nm := self._identifier.shift_nm) >= 0.1:
            warnings.append(
                f"the wavelengths are {-shift_nm:+.2f} nm off the library's; this was allowed for, "
                "but check the detector's calibration"
            )
        return warnings


def _left_out(area: float, balance: SignalBalance) -> list[str]:
    """A warning if the class totals lack this much unresolved signal."""
    sample = balance.named + balance.unnamed + balance.unresolved
    if not area > MOST_UNCLASSED * sample > 0:
        return []
    return [
        f"{100 * area / sample:.0f} % of the sample's signal is unresolved and in no class total; "
        "to count it, the run needs an LRI scale, and library entries of its classes with "
        "cross sections"
    ]


def _hump_left_out(area: float, balance: SignalBalance) -> list[str]:
    sample = balance.named + balance.unnamed + balance.unresolved + area
    if not area > MOST_UNCLASSED * sample > 0:
        return []
    return [
        f"{100 * area / sample:.0f} % of the signal is a hump or drift under the peaks; with no "
        "modulator that is in no class total"
    ]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _one_thread() -> Any:
    """BLAS adds in another order on more threads, and the matrices are too small to gain."""
    return _thread_pools().limit(limits=1, user_api="blas")


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, by analysing small made-up runs."""
    time_s = np.arange(1200) / 20
    peak = np.exp(-0.5 * ((time_s % 4 - 2) / 0.15) ** 2 - 0.5 * ((time_s - 30) / 3) ** 2)
    nm = np.linspace(125, 240, 300)
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(time_s), len(nm)))
    bands = {f"at {top} nm": np.exp(-(((nm - top) / 30) ** 2)) for top in (140, 190)}
    library = Library(tuple(LibraryEntry(name, nm, band, True) for name, band in bands.items()))
    absorbance = 0.05 * np.outer(peak, sum(bands.values())) + noise
    for channels in (slice(None), slice(1)):
        pipeline = Pipeline(Acquisition(nm[channels], period_s=4.0), library=library)
        pipeline.feed(time_s, absorbance[:, channels])
        pipeline.finish()
