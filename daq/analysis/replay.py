"""Plays a recorded run through the pipeline, with the messages that it gave when it was live."""

import threading
import time
from collections import deque
from collections.abc import Iterator

from daq.analysis.supervisor import AnalyserFactory, pipeline_for
from daq.formats.source import Block
from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.mqtt.reporter import RunReporter
from daq.storage.run.journal import EVENTS, TELEMETRY
from daq.storage.run.reader import RecordedRun
from processing.results import RunResult

_STEP_S = 0.25
_ENVELOPE = ("topic", "schema", "time")


class Replay:
    """Every message is marked `replay`. Without a `speed`, it goes as fast as it can."""

    def __init__(
        self,
        run: RecordedRun,
        hub: Hub,
        speed: float | None = None,
        factory: AnalyserFactory = pipeline_for,
    ) -> None:
        self.cancelled = threading.Event()
        self._run = run
        self._hub = hub
        self._speed = speed
        self._factory = factory
        self._reporter = RunReporter(hub, run.header, replay=True)

    def play(self) -> RunResult | None:
        """The results as they come out now; None if it was cancelled."""
        run, reporter = self._run, self._reporter
        pipeline = self._factory(run.header)
        stored = self._stored_messages()
        reporter.started()
        self._status("running")
        for time_s, absorbance in self._paced(self._speed) if self._speed else run.blocks():
            if self.cancelled.is_set():
                return None
            reporter.run_time_s = float(time_s[-1])
            reporter.events(pipeline.feed(time_s, absorbance))
            while stored and stored[0].fields["run_time_s"] <= reporter.run_time_s:
                self._hub.publish(Message(stored[0].topic, stored.popleft().fields))
        reporter.events(pipeline.finish())
        for message in stored:
            self._hub.publish(Message(message.topic, message.fields))
        for damage in run.damage:
            reporter.alarm("damage", f"{damage}.", "The rest was replayed.")
        result = pipeline.result()
        counts = {"spectra": result.spectra, "missing_spectra": result.missing_spectra}
        reporter.ended(run.outcome, run.path, None, **counts)
        self._status("idle")
        return result

    def _paced(self, speed: float) -> Iterator[Block]:
        rows = max(round(self._run.header.method.detector.rate_hz * _STEP_S * speed), 1)
        began_s = time.monotonic()
        for time_s, absorbance in self._run.blocks():
            for start in range(0, len(time_s), rows):
                part = slice(start, start + rows)
                self.cancelled.wait(began_s + time_s[part][-1] / speed - time.monotonic())
                yield time_s[part], absorbance[part]

    def _stored_messages(self) -> deque[Message]:
        lines = [
            line
            for line in (*self._run.journal(TELEMETRY), *self._run.journal(EVENTS))
            if line["topic"] in (Topic.TELEMETRY, Topic.ALARM) and "run_time_s" in line
        ]
        return deque(
            Message(
                Topic(line["topic"]),
                {key: line[key] for key in line if key not in _ENVELOPE} | {"replay": True},
            )
            for line in sorted(lines, key=lambda line: line["run_time_s"])
        )

    def _status(self, state: str) -> None:
        fields = {"state": state, "instrument": self._run.header.instrument, "replay": True}
        about = self._reporter.about_run() if state == "running" else {}
        self._hub.publish(Message(Topic.STATUS, fields | about))
