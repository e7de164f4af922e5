"""A run's peaks so far in one message, for a subscriber that joins late and may only read."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from daq.mqtt.message import Message, Topic

COLUMNS = (
    *("id", "revision", "name", "t1_s", "t2_s", "lri", "peg2i"),
    *("area", "amount_ng", "match", "flags", "candidates"),
)
_LEAST_PAUSE_S = 2.0
_ROWS_PER_S = 100
"""A long table is sent less often, which keeps it to about 10 kB/s."""


class PeakTable:
    """Give `hear` every message, in order."""

    def __init__(self, clock_s: Callable[[], float] = time.monotonic) -> None:
        self.latest: Message | None = None
        self._clock_s = clock_s
        self._peaks: dict[int, Mapping[str, Any]] = {}
        self._about: dict[str, Any] = {}
        self._changed = False
        self._due_s = -math.inf

    def hear(self, message: Message) -> Message | None:
        """Gives the table if it is to be sent, which it must be before this message."""
        if message.is_aside:
            return None
        if message.topic is Topic.PEAK:
            self._take(message.fields)
            return None
        ending = message.topic is Topic.RUN
        if not self._changed or not (ending or self._clock_s() >= self._due_s):
            return None
        rows = [[peak.get(key) for key in COLUMNS] for peak in self._peaks.values()]
        self._changed = False
        self._due_s = self._clock_s() + max(_LEAST_PAUSE_S, len(rows) / _ROWS_PER_S)
        self.latest = Message(Topic.PEAK_TABLE, self._about | {"columns": COLUMNS, "rows": rows})
        return self.latest

    def _take(self, peak: Mapping[str, Any]) -> None:
        if peak["run"] != self._about.get("run"):
            self._peaks, self._due_s = {}, -math.inf
        about = ("run", "run_time_s", "replay", "recovered", "inbox")
        self._about = {key: peak[key] for key in about if key in peak}
        if peak["withdrawn"]:
            self._peaks.pop(peak["id"], None)
        else:
            self._peaks[peak["id"]] = peak
        self._changed = True
