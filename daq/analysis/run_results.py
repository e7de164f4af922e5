"""Takes a run from its spectra to its messages, its stored results and its result folder."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from daq.analysis.result_writer import ResultWriter
from daq.analysis.supervisor import AnalyserFactory, Analysis
from daq.analysis.trend_check import announce_trends
from daq.formats.source import Block
from daq.mqtt.message import to_json
from daq.mqtt.reporter import RunReporter
from daq.runtime.errors import UserError
from daq.storage.data_folder import DataFolder
from daq.storage.run.journal import RESULTS
from daq.storage.run.stored_results import results_record
from daq.storage.run.writer import RunWriter
from processing.results import Event, RunResult

log = logging.getLogger(__name__)


class RunResults:
    """If the result folder cannot be written, the analysis and its messages still go on."""

    def __init__(
        self,
        reporter: RunReporter,
        folder: DataFolder,
        blocks: Callable[[], Iterator[Block]],
        factory: AnalyserFactory,
        timeout_s: float,
        compiling: Callable[[], bool] = lambda: False,
    ) -> None:
        self.analysis = Analysis(reporter, blocks, self._deliver, factory, timeout_s, compiling)
        self.unwritten = False
        """The results exist, but the disk would not take them."""
        self._reporter = reporter
        self._data = folder.root
        self._file = folder.run_file(reporter.header.run)
        self._folder = folder.result_folder(reporter.header.run)
        self._writer: ResultWriter | None = None
        self._provenance = reporter.header.provenance(self._file)
        self._net: RunResult | None = None

    def start(self) -> None:
        try:
            self._writer = ResultWriter(self._folder, self._reporter.header.acquisition)
        except UserError as error:
            self._give_up(error)
        self.analysis.worker.start()

    def take_off_blank(self) -> None:
        """Once the analysis has ended. The run's file keeps the results with the blank in them."""
        header, gross = self._reporter.header, self.analysis.result
        if not (self._provenance.blank and gross):
            return
        try:
            from daq.analysis.blanks import Blank  # SciPy is slow to import

            blank = Blank(Path(self._provenance.blank), header.acquisition)
            self._net = blank.take_off(gross, header.method.analysis_settings(), header.library)
        except Exception as error:
            log.debug("The blank failed", exc_info=True)
            what = f"the blank was not taken off: {error}"
            self._net = replace(gross, warnings=(what, *gross.warnings))
            self._provenance = replace(self._provenance, blank="")
            self._reporter.alarm("blank", f"T{what[1:]}.", "The results are reported without it.")
        changed = [new for old, new in zip(gross.peaks, self._net.peaks, strict=True) if new != old]
        self.analysis.revise(changed, gross.details)

    def judge_suitability(self) -> None:
        for breach in self.analysis.result.suitability.breaches if self.analysis.result else ():
            self._reporter.alarm("suitability", str(breach), "The results are reported anyway.")

    def store(self, run_file: RunWriter) -> None:
        if self.analysis.result:
            run_file.note(RESULTS, [to_json(results_record(self.analysis.result))])

    def write_folder(self, summary: Mapping[str, Any]) -> Path | None:
        """The result folder, once the analysis has ended; None if there is none."""
        header, result = self._reporter.header, self._net or self.analysis.result
        if not (self._writer and result):
            return None
        try:
            about = {"run": header.run, "instrument": header.instrument, **summary}
            self._writer.write(result, self._provenance, about)
        except Exception as error:
            log.debug("The result folder failed", exc_info=True)
            self._give_up(error)
            return None
        return self._folder

    def judge_trends(self) -> None:
        """Once the result folder is written."""
        announce_trends(self._folder, self._data, self._reporter.alarm)

    def close(self) -> None:
        self.analysis.worker.stop()
        if self._writer:
            self._writer.close()

    def _deliver(self, events: list[Event]) -> None:
        self._reporter.events(events)
        try:
            if self._writer:
                self._writer.add(events)
        except UserError as error:
            self._give_up(error)

    def _give_up(self, error: Exception) -> None:
        if self._writer:
            self._writer.close()
        self._writer, self.unwritten = None, True
        self._reporter.alarm(
            "results",
            f"The result folder failed: {error}.",
            "The spectra are kept. The daemon tries again when it is next started or reset.",
        )
