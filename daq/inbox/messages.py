"""A result of the inbox as the messages of a run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from daq.mqtt.message import Message, Topic
from daq.mqtt.reporter import event_fields
from daq.storage.result.archive import ARCHIVE, read_result
from daq.storage.result.plane import read_slices
from daq.storage.result.replacing import locked
from processing.results import PeakUpdate

Fields = dict[str, Any]


class StoredRun:
    """Read from the result folder, so the peaks are those of `peaks.csv`, corrections and all."""

    def __init__(self, run: str, source: Path, folder: Path, replaces: str | None) -> None:
        with locked(folder):
            self._stored = stored = read_result(folder)
            self._slices = read_slices(folder / ARCHIVE)
        self._source = source
        self._end_s = round(max((each.run_time_s for each in self._slices), default=0.0), 6)
        self.about: Fields = {"run": run, "run_time_s": self._end_s, "inbox": True}
        provenance = stored.summary["provenance"]
        self._description = {
            "sample": provenance["sample"] or source.stem,
            "method": provenance["method"] or None,
            "operator": provenance.get("operator") or None,
            "duration_s": self._end_s,
            "modulation_period_s": stored.acquisition.period_s,
            "replaces": replaces,
        }
        self.breaches = [str(breach) for breach in stored.result.suitability.breaches]

    def start(self) -> Message:
        return Message(Topic.RUN, self.about | self._description | {"run_time_s": 0.0})

    def results(self) -> list[tuple[Topic, Fields]]:
        peaks = [PeakUpdate(p, 1, self._end_s, final=True) for p in self._stored.result.peaks]
        return [
            *((Topic.SLICE, self.about | event_fields(each)) for each in self._slices),
            *((Topic.PEAK, self.about | event_fields(each)) for each in peaks),
        ]

    def end(self, warnings: Sequence[str]) -> Message:
        stored = self._stored
        ending = {
            "outcome": stored.summary.get("outcome", "completed"),
            "file": str(self._source),
            "results": str(stored.folder),
            "spectra": stored.result.spectra,
            "missing_spectra": stored.result.missing_spectra,
            "warnings": list(warnings),
        }
        return Message(Topic.RUN, self.about | self._description | ending)
