"""A spectrometer that buffers, numbers and times its spectra: the QE Pro and the FX."""

import math
import threading
import time
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.clock import Clock
from drivers.interfaces import DetectorInfo, DeviceError, Frames
from drivers.ocean.channel import Channel, NoReplyError
from drivers.ocean.pixels import Calibration, Model, OceanSettings, Pixels
from drivers.tracking import ClockTracker
from drivers.wire.links import ATTEMPTS, Link
from drivers.wire.obp import Kind

_LARGEST_BLOCK = 300
_POLL_S = 0.02
_TRIGGER_MODE = 0
"""The QE Pro then runs freely, and the FX waits for a trigger from the host."""


class BufferedSpectrometer(ABC):
    """What the two models share: their settings, the buffer, and the tie to the host's clock."""

    model: Model
    fetch: Kind
    per_fetch: int
    record: np.dtype[Any]
    """The layout of one spectrum: at least `counter`, `clock_us` and `pixels`."""

    def __init__(self, link: Link, settings: OceanSettings, clock: Clock) -> None:
        self._channel = Channel(link, self.model.name, settings.timeout_s)
        self._settings = settings
        self._clock = clock
        self._lock = threading.Lock()
        self._tracker = ClockTracker()
        self._frame_s: float | None = None
        self._failed_fetches = 0
        try:
            calibration = Calibration(
                self._channel.ask(Kind.GET_SERIAL).decode("ascii", "replace").strip("\0 "),
                self._coefficients(Kind.COUNT_WAVELENGTH_COEFFICIENTS),
                self._coefficients(Kind.COUNT_NONLINEARITY_COEFFICIENTS),
                self._full_scale(),
            )
            self._pixels = Pixels(self._own_model(), calibration, settings)
        except DeviceError:
            link.close()
            raise

    @abstractmethod
    def _acquire(self) -> None:
        """Empty the buffer and begin to fill it."""

    @abstractmethod
    def _request(self, spectra: int) -> bytes:
        """The records of up to so many spectra."""

    def _own_model(self) -> Model:
        return self.model

    def _full_scale(self) -> int:
        return self.model.full_scale

    @abstractmethod
    def _read_outs(self, records: NDArray[Any]) -> NDArray[Any]:
        """The pixels of some records."""

    @property
    def info(self) -> DetectorInfo:
        return self._pixels.info

    def start(self, rate_hz: float) -> None:
        channel, link = self._channel, self._channel.link
        integration_us = self.model.integration_for(rate_hz, link.name, link.bytes_per_s)
        with self._lock:
            channel.command(Kind.ABORT)
            channel.set(Kind.SET_TRIGGER_MODE, Kind.GET_TRIGGER_MODE, "<B", _TRIGGER_MODE)
            channel.set(Kind.SET_INTEGRATION_US, Kind.GET_INTEGRATION_US, "<I", integration_us)
            largest = channel.get(Kind.GET_LARGEST_BUFFER, "<I")
            channel.set(Kind.SET_BUFFER_SIZE, Kind.GET_BUFFER_SIZE, "<I", largest)
            channel.late.clear()
            self._failed_fetches = 0
            self._acquire()
            self._frame_s = integration_us * 1e-6
            self._tracker = ClockTracker()

    def read(self, timeout_s: float) -> Frames:
        deadline_s = time.monotonic() + timeout_s
        while True:
            with self._lock:
                frames = self._collect(self._frame_s) if self._frame_s else self._pixels.no_frames()
            if len(frames.counter) or (left_s := deadline_s - time.monotonic()) <= 0:
                return frames
            time.sleep(min(left_s, _POLL_S))

    def clock_at(self, moment_s: float) -> float:
        return moment_s + (self._tracker.lead_s or 0.0)

    def set_dark(self, dark: bool) -> None:
        with self._lock:
            if self._settings.shutter:
                self._channel.command(Kind.SET_LAMP_LINE, bytes([not dark]))
            else:
                self._pixels.shut_out_light = dark

    def stop(self) -> None:
        with self._lock:
            self._frame_s = None
            self._channel.command(Kind.ABORT)

    def close(self) -> None:
        with self._lock:
            self._frame_s = None
            self._channel.link.close()

    def _coefficients(self, count: Kind) -> list[float]:
        value = Kind(count + 1)
        indices = range(self._channel.get(count, "<B"))
        return [self._channel.get(value, "<f", bytes([index])) for index in indices]

    def _collect(self, frame_s: float) -> Frames:
        asked_s = self._clock.now_s()
        waiting = self._channel.get(Kind.GET_WAITING, "<I")
        answered_s = self._clock.now_s()
        late = b"".join(each.data for each in self._channel.late if each.kind == self.fetch)
        self._channel.late.clear()
        fresh = self._fetch(min(waiting, _LARGEST_BLOCK))
        if len(late + fresh) % self.record.itemsize:
            raise DeviceError(f"{self._channel.name}: a spectrum has the wrong size for this model")
        records = np.frombuffer(late + fresh, self.record)
        # The stamp is taken to mark the end of the exposure; any other place is a constant offset.
        ends_s = records["clock_us"] * 1e-6
        if fresh and (unread := waiting - len(fresh) // self.record.itemsize) >= 0:
            newest_s = float(ends_s[-1]) + unread * frame_s
            most_s = math.inf if unread else newest_s + frame_s - asked_s
            self._tracker.observe(newest_s - answered_s, most_s)
        return self._pixels.frames(
            records["counter"], ends_s - frame_s / 2, self._read_outs(records)
        )

    def _fetch(self, spectra: int) -> bytes:
        """A request is not repeated, as it took its spectra from the buffer. The counter tells."""
        replies = []
        for first in range(0, spectra, self.per_fetch):
            try:
                replies.append(self._request(min(self.per_fetch, spectra - first)))
            except DeviceError as error:
                self._failed_fetches += 1
                hopeless = self._failed_fetches >= ATTEMPTS or not isinstance(error, NoReplyError)
                if hopeless and not replies:
                    raise
                break
            self._failed_fetches = 0
        return b"".join(replies)
