"""Spectra in, peaks out: the one analysis behind live runs, replays and `process`."""

import math
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from processing.arrays import Singles
from processing.conditioning.conditioner import Conditioner
from processing.conditioning.framing import Framer, Grid
from processing.deconvolution.component import Component
from processing.deconvolution.modulated import ModulatedRun
from processing.deconvolution.settling import Settler
from processing.deconvolution.unmodulated import UnmodulatedRun
from processing.ledger import Ledger
from processing.library import Library, LibraryEntry
from processing.naming.classes import totals
from processing.naming.limits import concealed, detection_limits
from processing.naming.namer import Namer
from processing.naming.references import References
from processing.results import Event, PeakUpdate, RunResult
from processing.settings import Acquisition, AnalysisSettings
from processing.suitability import assess

FEWEST_FRAMES = 8
"""In a modulation; with fewer, no slice has a shape."""


class Pipeline:
    """The results depend on the spectra alone: not on the blocks, the speed or the threads."""

    def __init__(
        self,
        acquisition: Acquisition,
        settings: AnalysisSettings | None = None,
        library: Library | None = None,
    ) -> None:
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
                updates, self._result = self._stages.finish(self._framer.spectra)
                events += updates
        return events

    def result(self) -> RunResult:
        if not self._result:
            raise ValueError("the run has not been finished")
        return self._result

    def _advance(self, ending: bool) -> list[Event]:
        if not self._stages and (first := self._framer.begin(ending)) is not None:
            assert self._framer.grid
            self._stages = _Stages(
                self._acquisition, self._settings, self._library, self._framer.grid, first
            )
        events: list[Event] = []
        for number, time_s, frames in self._framer.stretches(ending):
            assert self._stages
            stretch, traces = self._stages.conditioner(number, time_s, frames)
            events.append(traces)
            self._stages.run_time_s = traces.run_time_s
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
    ) -> None:
        period_s = acquisition.period_s
        if period_s and period_s < FEWEST_FRAMES * grid.frame_s:
            raise ValueError(
                f"a period of {period_s:g} s holds fewer than {FEWEST_FRAMES} spectra of "
                f"{grid.frame_s:g} s; check the period and the unit of the times"
            )
        self._settings, self._grid, self._period_s = settings, grid, period_s
        self.run_time_s = 0.0
        self.conditioner = Conditioner(acquisition, settings, grid, first)
        channels, noise = self.conditioner.channels, self.conditioner.noise
        self._settler = Settler(noise, channels.mean_weights, period_s or 0, settings.detection_snr)
        self.run = (ModulatedRun if period_s else UnmodulatedRun)(grid, self._settler)
        references_at = partial(References, library, acquisition, channels, noise)
        self._namer = Namer(references_at, settings, period_s)
        self._ledger = Ledger(settings.amount_calibration)

    def publish(self, components: list[Component]) -> list[PeakUpdate]:
        if not components:
            return []
        rows, replaced = self._namer.add(components)
        return self._ledger.revise(rows, replaced, self._namer.references, self.run_time_s)

    def finish(self, spectra: int) -> tuple[list[PeakUpdate], RunResult]:
        namer, settings = self._namer, self._settings
        updates = self.publish(self.run.finish())
        final = self._ledger.revise(namer.finish(), None, namer.references, self.run_time_s)
        peaks = tuple(sorted(self._ledger.peaks.values(), key=lambda peak: (peak.t1_s, peak.id)))
        found = {name for peak in peaks for name in (peak.name, *peak.candidates)}
        components = list(namer.components.values())
        limits = detection_limits(
            namer.references,
            found,
            components,
            namer.scales,
            settings.detection_snr,
            self._usual_sd(),
            concealed(namer.decided, namer.references, settings),
        )
        return updates + final, RunResult(
            peaks=peaks,
            spectra=spectra,
            missing_spectra=self.conditioner.missing,
            details={update.peak.id: update.detail for update in final if update.detail},
            classes=totals(peaks, by_carbon=False),
            classes_by_carbon=totals(peaks, by_carbon=True),
            detection_limits=limits,
            diagnostics={
                "noise": float(np.median(self.conditioner.noise.sd) * math.sqrt(self.run.variance)),
                "spikes": self.conditioner.spikes,
                "wavelength_shift_nm": 0.0 - namer.shift_nm,
            },
            warnings=(*namer.scales.warnings, *self._warnings()),
            index_calibration=namer.scales,
            suitability=assess(peaks, namer.scales, settings.suitability),
        )

    def _usual_sd(self) -> float:
        """`Component.frames_sd` of an ordinary peak, for a run that has none."""
        period_s, frame_s = self._period_s, self._grid.frame_s
        slices = 3.0 if period_s else 1.0
        width_s = period_s / 80 if period_s else max(1.5, 2 * frame_s)
        return math.sqrt(self.run.variance * frame_s * slices * 2 * math.sqrt(math.pi) * width_s)

    def _warnings(self) -> list[str]:
        warnings = []
        if unusable := self._namer.references.unusable:
            names = ", ".join(unusable[:5]) + (" and others" if len(unusable) > 5 else "")
            warnings.append(
                f"the library's spectra of {names} cover too few of the run's wavelengths"
            )
        if abs(shift_nm := self._namer.shift_nm) >= 0.1:
            warnings.append(
                f"the wavelengths are {-shift_nm:+.2f} nm off the library's; this was allowed for, "
                "but check the detector's calibration"
            )
        return warnings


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
