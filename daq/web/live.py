"""What the daemon has said of the present run, kept for pages to ask for.

Pages poll. Nothing is queued for any of them, so a slow or frozen one costs the daemon nothing.
"""

import itertools
import secrets
import threading
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from daq.mqtt.message import Message, Topic
from daq.storage.result.plane import Plane
from daq.storage.run.header import RunHeader
from daq.web.run_view import Extent, RunView
from processing.peak import Peak
from processing.results import PeakUpdate, Slice
from processing.retention import IndexCalibration, Marker, calibrate

_TRAIL_POINTS = 150


class LiveRun:
    """`hear` is called in the daemon's threads, and only puts the message away."""

    def __init__(self, header: RunHeader) -> None:
        self.id = header.run
        self.is_stored = False
        self._outcome: str | None = None
        self._header = header
        self._edition = f"live-{secrets.token_hex(4)}"
        self._lock = threading.Lock()
        self._slices: list[Slice] = []
        self._updates: dict[int, tuple[int, PeakUpdate]] = {}
        self._count = itertools.count(1)
        self._trail: dict[int, tuple[float, float]] = {}
        self._fitted: tuple[list[Marker], IndexCalibration] | None = None

    def hear(self, message: Message) -> None:
        event, fields = message.event, message.fields
        with self._lock:
            if isinstance(event, Slice):
                self._slices.append(event)
            elif event and event.withdrawn:
                self._updates.pop(event.peak.id, None)
            elif event:
                self._updates[event.peak.id] = (next(self._count), event)
            elif message.topic is Topic.RUN:
                self._outcome, self.is_stored = fields.get("outcome"), bool(fields.get("results"))
            elif message.topic is Topic.TELEMETRY and fields["state"] == "running":
                share = min(fields["run_time_s"] / self._header.method.duration_s, 1)
                if (oven_c := fields["temperatures_c"].get("oven")) is not None:
                    self._trail[int(share * _TRAIL_POINTS)] = (fields["run_time_s"], oven_c)

    def oven(self) -> dict[str, Any]:
        """The programme's corners and the oven's readings, each as (seconds, °C)."""
        with self._lock:
            trail = list(self._trail.values())
        return {"programme": self._header.method.programme.corners(), "measured": trail}

    def shown(self, raw_plane: Sequence[Slice] = ()) -> RunView:
        """`raw_plane` stands in for the analysis's slices for as long as it is ahead of them."""
        with self._lock:
            slices, updates = list(self._slices), dict(self._updates)
        edition = self._edition
        if len(raw_plane) > len(slices):
            slices, edition = list(raw_plane), f"{edition}-raw"
        header, peaks = self._header, [update.peak for _, update in updates.values()]
        settings = header.method.analysis_settings()
        filters = list(slices[0].traces) if slices else []
        return RunView(
            title=header.sample or header.run,
            edition=edition,
            acquisition=header.acquisition,
            filters=filters,
            bands=[band for band in settings.filters if band.name in filters],
            extent=_extent(slices) if slices else None,
            plane_from=partial(_plane, slices),
            peaks=peaks,
            details={id_: update.detail for id_, (_, update) in updates.items() if update.detail},
            scales=self._scales(peaks, settings.index_calibration),
            outcome=self._outcome,
            duration_s=header.method.duration_s,
            changes={id_: count for id_, (count, _) in updates.items()},
        )

    def _scales(self, peaks: Iterable[Peak], saved: IndexCalibration | None) -> IndexCalibration:
        """From the markers that have been named so far."""
        library = self._header.library
        entries = {e.name: e for e in (library.entries if library else ()) if e.marker}
        markers = [
            Marker(peak.name, peak.t1_s, peak.t2_s, entry.lri, 0.0)
            if entry.marker == "alkane"
            else Marker(peak.name, peak.t1_s, peak.t2_s, None, entry.peg2i)
            for peak in peaks
            if (entry := entries.get(peak.name))
        ]
        if self._fitted is None or self._fitted[0] != markers:
            self._fitted = markers, calibrate(markers, trend=True, saved=saved)
        return self._fitted[1]


def _extent(slices: Sequence[Slice]) -> Extent:
    first = slices[0]
    points = len(next(iter(first.traces.values())))
    return Extent(first.start_s, first.step_s * points, points, len(slices))


def _plane(slices: Sequence[Slice], filter_name: str, first: int) -> Plane:
    wanted, points = slices[first:], len(slices[0].traces[filter_name])
    return Plane(
        np.array([each.modulation - slices[0].modulation for each in wanted], np.int64),
        np.array([each.start_s for each in wanted]),
        np.array([each.step_s for each in wanted]),
        np.array([each.traces[filter_name] for each in wanted], np.float32).reshape(-1, points),
    )
