"""The telemetry that goes out once a second."""

import math
import time
from contextlib import suppress
from typing import Any

from daq.instrument.control.controller import Controller
from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.runtime.threads import repeating
from daq.storage.data_folder import DataFolder

_INTERVAL_S = 1.0
_JUMP_S = 5.0


class Heartbeat:
    """Reports what other threads have measured, so a silent device cannot silence it."""

    def __init__(self, controller: Controller, folder: DataFolder, hub: Hub) -> None:
        self.worker = repeating("heartbeat", _INTERVAL_S, self.beat)
        self._controller = controller
        self._folder = folder
        self._hub = hub
        self._wall_offset_s = time.time() - time.monotonic()

    def beat(self) -> None:
        hardware, procedure = self._controller.hardware, self._controller.procedure
        recording = procedure.recording if procedure else None
        fields: dict[str, Any] = {
            "state": self._controller.machine.state,
            "temperatures_c": _rounded(hardware.thermostat.temperatures_c) if hardware else {},
            "setpoints_c": _rounded(hardware.thermostat.setpoints_c) if hardware else {},
            "lamp_pct": round(recording.reader.lamp.level_pct, 2) if recording else None,
            "buffer_fill": round(hardware.ring.fill, 4) if hardware and recording else 0.0,
            "missing_spectra": 0,
            "lag_s": 0.0,
            "disk_free_mb": None,
        }
        if cooling := procedure.cooling if procedure else None:
            fields["detector_c"] = round(cooling.temperature_c, 1)
        with suppress(OSError):
            fields["disk_free_mb"] = round(self._folder.free_bytes() / 1e6)
        if recording and recording.begun:
            fields |= recording.figures()
        self._hub.publish(Message(Topic.TELEMETRY, fields))
        self._watch_wall_clock({key: fields[key] for key in ("run", "run_time_s") if key in fields})

    def _watch_wall_clock(self, about_run: dict[str, Any]) -> None:
        offset_s = time.time() - time.monotonic()
        jump_s, self._wall_offset_s = offset_s - self._wall_offset_s, offset_s
        if abs(jump_s) > _JUMP_S:
            self._hub.alarm(
                "clock",
                f"The computer's clock has jumped by {jump_s:+.0f} s.",
                "Only the time stamps of messages follow it. Retention times are not affected.",
                **about_run,
            )


def _rounded(values_c: dict[str, float | None]) -> dict[str, float | None]:
    return {
        zone: round(value_c, 2) if value_c is not None and math.isfinite(value_c) else None
        for zone, value_c in values_c.items()
    }
