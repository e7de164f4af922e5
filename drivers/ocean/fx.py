"""The Ocean FX, over TCP or USB."""

import math
import struct
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.catalogue import Driver
from drivers.clock import Clock
from drivers.interfaces import DeviceError, Frames
from drivers.ocean.buffered import BufferedSpectrometer
from drivers.ocean.channel import RefusalError
from drivers.ocean.pixels import Model, OceanSettings, first_on_usb
from drivers.wire.links import TcpLink
from drivers.wire.obp import Error, Kind, Message

MODEL = Model(
    name="Ocean FX",
    product_id=0x2001,
    pixels=2136,
    active=range(30, 2136),
    masked=tuple(range(14, 30)),
    dtype="uint16",
    full_scale=65_535,
    integration_us=range(10, 10_000_001),
    bytes_per_frame=4404,
)
_FIELDS = {
    "version": ("<u2", 0),
    "metadata_bytes": ("<u2", 2),
    "pixel_bytes": ("<u4", 4),
    "clock_us": ("<u8", 8),
    "integration_us": ("<u4", 16),
    "format": ("<u4", 20),
    "counter": ("<u4", 24),
    "pixels": (f"({MODEL.pixels},)<u2", 64),
    "spare": ("<u4", 64 + 2 * MODEL.pixels),
}
RECORD = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": [layout for layout, _ in _FIELDS.values()],
        "offsets": [offset for _, offset in _FIELDS.values()],
    }
)
FORMAT_U16 = 1
MOST_PER_TRIGGER = 50_000
_FAST_POLL_S = 0.0005


class FxSettings(OceanSettings):
    host: str | None = Field(default=None, min_length=1)
    """Its name or address on the network; USB if there is none."""
    tcp_port: int = Field(default=57_357, ge=1, le=65_535)


class Fx(BufferedSpectrometer):
    """It takes a fixed number of spectra for each trigger, and a request for spectra is one.

    So it is asked even when none is waiting. Its counter stands still from the last spectrum of
    one trigger to the first of the next, and only its time stamps show that pause.
    """

    model = MODEL
    fetch = Kind.GET_BUFFERED_RECORDS
    per_fetch = 15
    record = RECORD

    _first_counter: int | None = None
    _trigger_due_s = math.inf
    """On the device's clock: when the last spectrum of the present trigger will be complete."""

    def read(self, timeout_s: float) -> Frames:
        """If the next trigger is due within the timeout, stay for it, to keep the pause short."""
        deadline_s = time.monotonic() + timeout_s
        blocks = [self._noted(super().read(timeout_s))]
        due_s = self._trigger_due_s
        if self._real_s_until(due_s) < deadline_s - time.monotonic():
            while self._trigger_due_s <= due_s + self._grace_s() and time.monotonic() < deadline_s:
                time.sleep(_FAST_POLL_S)
                blocks.append(self._noted(super().read(0)))
        return Frames.joined(blocks)

    def _noted(self, frames: Frames) -> Frames:
        if len(frames.counter) and self._frame_s:
            if self._first_counter is None:
                self._first_counter = int(frames.counter[0])
            taken = (int(frames.counter[-1]) - self._first_counter) % 2**32 + 1
            left = -taken % MOST_PER_TRIGGER
            self._trigger_due_s = float(frames.clock_s[-1]) + (left + 0.5) * self._frame_s
        return frames

    def _grace_s(self) -> float:
        """Dead time moves the estimate a little; a new trigger moves it by a whole count."""
        return MOST_PER_TRIGGER * (self._frame_s or 0.0) / 2

    def _real_s_until(self, device_s: float) -> float:
        return (device_s - self.clock_at(self._clock.now_s())) / self._clock.speed

    def _full_scale(self) -> int:
        level: int = self._channel.get(Kind.GET_SATURATION, "<I")
        return level if 0 < level < MODEL.full_scale else MODEL.full_scale

    def _own_model(self) -> Model:
        active = max(self._ranges(Kind.GET_ACTIVE_PIXELS), key=len, default=range(0))
        dark = [n for each in self._ranges(Kind.GET_DARK_PIXELS) for n in each if n not in active]
        if not active or not (dark or self._settings.shutter):
            lacking = "dark" if active else "active"
            raise DeviceError(f"{self._channel.name}: it lists no {lacking} pixels")
        return replace(MODEL, active=active, masked=tuple(dark))

    def _ranges(self, kind: Kind) -> list[range]:
        """Pairs of a first and a last pixel."""
        reply = self._channel.ask(kind)
        if len(reply) % 8:
            raise DeviceError(f"{self._channel.name}: {kind.name} gave {len(reply)} bytes")
        pairs = struct.iter_unpack("<II", reply)
        return [range(first, min(last + 1, MODEL.pixels)) for first, last in pairs]

    def _acquire(self) -> None:
        channel = self._channel
        channel.command(Kind.SET_BUFFERING, b"\x01")
        channel.command(Kind.SET_SPECTRA_PER_TRIGGER, struct.pack("<I", MOST_PER_TRIGGER))
        channel.command(Kind.CLEAR_BUFFER)
        self._first_counter, self._trigger_due_s = None, math.inf
        if first := self._fetch(1):
            channel.late.append(Message(self.fetch, first))

    def _fetch(self, spectra: int) -> bytes:
        return super()._fetch(max(spectra, 1))

    def _request(self, spectra: int) -> bytes:
        try:
            return self._channel.ask(self.fetch, struct.pack("<I", spectra), attempts=1)
        except RefusalError as refusal:
            if refusal.number != Error.INTERNAL_FAULT:  # from the FX: no spectrum is ready yet
                raise
            return b""

    def _read_outs(self, records: NDArray[Any]) -> NDArray[Any]:
        if np.any(records["format"] != FORMAT_U16):
            raise DeviceError(f"{self._channel.name}: its pixels are not 16-bit; restart it")
        return records["pixels"]


def _open(settings: FxSettings, clock: Clock) -> Fx:
    if settings.host:
        return Fx(TcpLink(settings.host, settings.tcp_port, settings.timeout_s), settings, clock)
    return first_on_usb(MODEL, lambda link: Fx(link, settings, clock))


DRIVER = Driver(FxSettings, _open)
