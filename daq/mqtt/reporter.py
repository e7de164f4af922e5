"""The messages about one run."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.storage.result.rows import peak_row
from daq.storage.run.header import RunHeader
from processing.results import Event, Slice


def event_fields(event: Event) -> dict[str, Any]:
    """Of a `slice` or a `peak` message."""
    fields: dict[str, Any] = {"run_time_s": round(float(event.run_time_s), 6)}
    if isinstance(event, Slice):
        fields |= {"modulation": event.modulation, "start_s": event.start_s}
        return fields | {"step_s": event.step_s, "traces": dict(event.traces)}
    fields |= peak_row(event.peak) | {"revision": event.revision}
    fields |= {"final": event.final, "provisional": "provisional" in event.peak.flags}
    return fields | {"withdrawn": event.withdrawn}


class RunReporter:
    """Publishes for a run, live or not, adding its id and its time to each message."""

    def __init__(self, hub: Hub, header: RunHeader, **marks: Any) -> None:
        self.header = header
        self.run_time_s = 0.0
        """The newest spectrum that is on the disk."""
        self._hub = hub
        self._marks = marks

    def about_run(self) -> dict[str, Any]:
        return {"run": self.header.run, "run_time_s": self.run_time_s, **self._marks}

    def started(self) -> None:
        fields = self.about_run() | self._description() | {"run_time_s": 0.0}
        self._hub.publish(Message(Topic.RUN, fields, header=self.header))

    def events(self, events: Iterable[Event]) -> None:
        for event in events:
            topic = Topic.SLICE if isinstance(event, Slice) else Topic.PEAK
            self._publish(topic, event_fields(event), event)

    def alarm(self, kind: str, what: str, action: str) -> None:
        self._hub.alarm(kind, what, action, **self.about_run())

    def ended(self, outcome: str, file: Path, results: Path | None, **counts: int) -> None:
        places = {"file": str(file.absolute()), "results": results and str(results.absolute())}
        self._publish(Topic.RUN, self._description() | {"outcome": outcome} | places | counts)

    def _description(self) -> dict[str, Any]:
        method = self.header.method
        return {
            "sample": self.header.sample,
            "method": method.name,
            "operator": self.header.operator,
            "duration_s": method.duration_s,
            "modulation_period_s": method.period_s,
        }

    def _publish(self, topic: Topic, fields: dict[str, Any], event: Event | None = None) -> None:
        self._hub.publish(Message(topic, self.about_run() | fields, event))
