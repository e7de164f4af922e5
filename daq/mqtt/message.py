"""One message, and its form as JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the clients import this module, and should not wait for NumPy
    from daq.storage.run.header import RunHeader
    from processing.results import Event

SCHEMA = 1
_TRACE_DECIMALS = 6  # of an absorbance unit: below any detector's noise


class Topic(StrEnum):
    STATUS = "status"
    TELEMETRY = "telemetry"
    RUN = "run"
    SLICE = "slice"
    PEAK = "peak"
    PEAK_TABLE = "peak-table"
    ALARM = "alarm"
    SEQUENCE = "sequence"
    REPLY = "reply"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@dataclass(frozen=True, eq=False)
class Message:
    topic: Topic
    fields: Mapping[str, Any]
    event: "Event | None" = None
    """What the pipeline gave for a `slice` or a `peak`, with the detail that JSON leaves out."""
    header: "RunHeader | None" = None
    """With the `run` message at the start: the wavelengths, the method and the library."""
    time: str = field(default_factory=now)

    @property
    def is_aside(self) -> bool:
        """It is of an inbox's run, and leaves a live run its place as the present one."""
        return "live_run" in self.fields

    def body(self) -> dict[str, Any]:
        return {"schema": SCHEMA, "time": self.time, **self.fields}

    def json(self) -> str:
        return to_json(self.body())


def to_json(value: object) -> str:
    """One line of ASCII, whatever text it holds. A gap in an array becomes null."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=_listed)


def _listed(value: object) -> object:
    import numpy as np

    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise TypeError(f"{type(value).__name__} has no form in JSON")
    points = np.round(value.astype(np.float64), _TRACE_DECIMALS).astype(object)
    points[~np.isfinite(value)] = None
    return points.tolist()
