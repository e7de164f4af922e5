"""One run's file, from its making before the start signal to its results."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from typing import Any

from daq.analysis.raw_plane import raw_slices
from daq.analysis.recovery import Recovery
from daq.analysis.run_results import RunResults
from daq.analysis.supervisor import AnalyserFactory
from daq.formats.source import Block
from daq.instrument.acquisition.reader import Reader
from daq.instrument.acquisition.recorder import Recorder
from daq.instrument.control.hardware import Hardware
from daq.mqtt.hub import Hub
from daq.mqtt.reporter import RunReporter
from daq.runtime.errors import Fault
from daq.runtime.threads import Worker
from daq.storage.data_folder import DataFolder
from daq.storage.run.header import RunHeader
from daq.storage.run.writer import HDF5_ERRORS, Outcome, RunWriter, short_cause
from processing.results import Slice

_REPEAT_ALARM_S = 60.0
_READER_PATIENCE_S = 10.0


class Recording:
    """The file is made first, so that a disk that will not take it costs no sample."""

    def __init__(
        self,
        header: RunHeader,
        reader: Reader,
        hardware: Hardware,
        folder: DataFolder,
        hub: Hub,
        factory: AnalyserFactory,
        compiling: Callable[[], bool],
    ) -> None:
        self.reader = reader
        self.reporter = RunReporter(hub, header)
        self.begun = False
        self.raw_plane: list[Slice] = []
        """Grows while the analysis is being compiled, and until it has caught up."""
        self._compiling = compiling
        self._drawer = Worker("raw plane", self._draw_raw_plane)
        self._hardware = hardware
        self._folder = folder
        self._hub = hub
        self._settings = settings = hardware.connections.settings
        self._listening = ExitStack()
        self._lost_reported = (0, -_REPEAT_ALARM_S)
        self._lagging = False
        hardware.ring.begin()
        self._recorder = Recorder(hardware.ring, self._create(header), folder, settings.storage)
        self._results = RunResults(
            self.reporter, folder, self._blocks, factory, settings.run.analysis_timeout_s, compiling
        )
        self._recorder.start()

    def _create(self, header: RunHeader) -> RunWriter:
        path = self._folder.run_file(header.run)
        try:
            self._folder.mark(header.run, "creating")
            writer = RunWriter(path, header, self._hardware.devices.detector.info.dtype)
            writer.sync()
            self._folder.mark(header.run, "ready")
        except HDF5_ERRORS as error:
            with suppress(OSError):
                self._folder.discard(header.run)
            raise Fault("disk", f"{path} cannot be written ({short_cause(error)}).") from error
        self._folder.lay_ballast()
        return writer

    def begin(self) -> None:
        """The sample has been injected."""
        self.begun = True
        _succeeds(lambda: self._folder.mark(self.reporter.header.run, "started"))
        self._listening.enter_context(self._hub.subscribe(self._recorder.hear))
        self.reporter.started()
        self._results.start()
        if self._compiling():
            self._drawer.start()

    def check(self) -> None:
        """Raise what must end the run, and give an alarm for what need not."""
        self.reporter.run_time_s = self._recorder.newest_s
        self.reader.check()
        self._recorder.check()
        self._report_losses(_REPEAT_ALARM_S)
        lag_s = self._lag_s() / self._hardware.connections.clock.speed
        limit_s = self._settings.run.lag_alarm_s
        self._lagging |= self._compiling()  # which is expected, and so is catching up afterwards
        if lag_s > limit_s and not self._lagging and self._results.analysis.worker.alive:
            self.reporter.alarm(
                "lag",
                f"The analysis is {self._lag_s():.0f} s behind the detector.",
                "Recording is not affected. The results will catch up from the run file.",
            )
        self._lagging = lag_s > (limit_s / 2 if self._lagging else limit_s)

    def figures(self) -> dict[str, Any]:
        """For telemetry."""
        timebase = self.reader.timebase
        return {
            **self.reporter.about_run(),
            "run_time_s": self._recorder.newest_s,
            **self._counts(),
            "lag_s": round(self._lag_s(), 3),
            "clock_correction_s": round(timebase.correction_s, 6) if timebase else None,
        }

    def drain(self) -> None:
        """Stop reading, and store all that was read. Raises a fault if the disk would not."""
        self.reader.worker.stop(_READER_PATIENCE_S)
        self._recorder.finish()
        self.reporter.run_time_s = self._recorder.newest_s
        if self._recorder.writer.rows < self._hardware.ring.written:
            self._recorder.check()

    def discard(self) -> None:
        _succeeds(self._recorder.writer.close)
        with suppress(OSError):  # it stays marked, and recovery removes it
            self._folder.discard(self.reporter.header.run)

    def close(self, outcome: Outcome, wait: Callable[[], bool], recovery: Recovery) -> None:
        """Finish the analysis for as long as `wait` allows, close the file and publish the end.

        A run whose results are not all on the disk stays marked as open, to be recovered later.
        """
        run, writer = self.reporter.header.run, self._recorder.writer
        self._report_losses(0.0)
        sound = _succeeds(lambda: writer.set_outcome(outcome)) and _succeeds(writer.sync)
        analysis = self._results.analysis.worker
        while not (analysed := analysis.join(0.05)) and wait():
            pass
        analysis.stop()
        self._drawer.stop()
        self._results.take_off_blank()
        self._results.judge_suitability()
        self._listening.close()
        sound &= _succeeds(self._recorder.write_notes)
        sound &= _succeeds(lambda: self._results.store(writer))
        sound &= _succeeds(writer.close)
        counts = self._counts(final=True)
        with closing(self._results):
            folder = self._results.write_folder({"outcome": outcome, **counts})
        if sound and analysed and not self._results.unwritten:
            with suppress(OSError):  # recovering a run that is whole does it no harm
                self._folder.mark_closed(run)
        if sound or not recovery.recover(run, outcome):
            if folder:
                self._results.judge_trends()
            self.reporter.ended(outcome, writer.path, folder, **counts)

    def _blocks(self) -> Iterator[Block]:
        photometer = self.reporter.header.photometer
        for spectra in self._recorder.stored_blocks():
            yield spectra.time_s, photometer.absorbance(spectra.counts)

    def _draw_raw_plane(self) -> None:
        header, analysis = self.reporter.header, self._results.analysis
        filters = header.method.analysis_settings().filters
        for each in raw_slices(self._blocks(), header.acquisition, filters):
            if self._drawer.stopping.is_set() or analysis.newest_s > each.start_s:
                return
            self.raw_plane.append(each)

    def _lag_s(self) -> float:
        return max(self.reader.newest_s - self._results.analysis.newest_s, 0.0)

    def _counts(self, *, final: bool = False) -> dict[str, int]:
        stored = self._recorder.writer.rows
        unstored = self._hardware.ring.written - stored if final else 0
        return {
            "spectra": stored,
            "missing_spectra": self.reader.numbering.missing + self.reader.overflowed + unstored,
            "repeated_spectra": self.reader.numbering.repeated,
        }

    def _report_losses(self, interval_s: float) -> None:
        numbering, overflowed = self.reader.numbering, self.reader.overflowed
        total = numbering.missing + numbering.repeated + overflowed
        reported, reported_s = self._lost_reported
        if total > reported and time.monotonic() - reported_s >= interval_s:
            self._lost_reported = (total, time.monotonic())
            self.reporter.alarm(
                "frames",
                f"So far the detector has dropped {numbering.missing} spectra and repeated "
                f"{numbering.repeated}, and {overflowed} could not be stored in time.",
                "Repeated spectra are left out. Retention times are not affected; a peak that "
                "lacks spectra is flagged gap.",
            )


def _succeeds(write: Callable[[], None]) -> bool:
    try:
        write()
    except HDF5_ERRORS:
        return False
    return True
