"""The QE Pro and the FX, over the Ocean Binary Protocol.

Both are stand-ins: they serve the simulator's 120–240 nm, which neither product reaches.
"""

import math
import struct
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.interfaces import Frames
from drivers.ocean import fx, qepro
from drivers.ocean.pixels import Model
from drivers.wire.obp import Decoder, Error, Flag, Kind, Message
from simulator.conditions import Ccd
from simulator.devices.cooler import SimulatedCooler
from simulator.devices.detector import SimulatedDetector
from simulator.emulators.buffer import SpectrumBuffer
from simulator.emulators.line import Send

SERIAL_NUMBER = "EMULATED"
_LARGEST_BUFFER = 15_698
_MOST_PER_TRIGGER = 50_000
_EPOCH_US = 86_400_000_000
"""The device was switched on long before the host's clock began."""
_Handlers = dict[int, tuple[str, Callable[..., bytes | None]]]
"""For each kind of message, the layout of its data and what answers it."""
_SETTINGS = {
    Kind.SET_INTEGRATION_US: (Kind.GET_INTEGRATION_US, "<I", 10_000),
    Kind.SET_TRIGGER_MODE: (Kind.GET_TRIGGER_MODE, "<B", 0),
    Kind.SET_BUFFER_SIZE: (Kind.GET_BUFFER_SIZE, "<I", _LARGEST_BUFFER),
    Kind.SET_COOLER_ON: (Kind.GET_COOLER_ON, "<B", 0),
    Kind.SET_COOLER_SETPOINT: (Kind.GET_COOLER_SETPOINT, "<f", -10),
}


def ccd_of(model: Model, first_nm: float = 120.0, step_nm: float = 0.1215) -> Ccd:
    """A sensor with this model's pixels, whose first active one lies at `first_nm`."""
    coefficients = (first_nm - step_nm * model.active.start + 0.01, step_nm, -4e-6, 1e-10)
    return Ccd(
        pixels=model.pixels,
        # The device stores single precision.
        wavelength_coefficients=tuple(np.array(coefficients, np.float32).tolist()),
        full_scale=model.full_scale,
        electrons_per_count=650_000 / model.full_scale,
        masked_pixels=model.masked,
    )


class _RefusalError(Exception):
    """Its argument is the error number."""


class ObpEmulator:
    """The detector's run must have been made with `ccd_of(model)`."""

    def __init__(self, model: Model, detector: SimulatedDetector) -> None:
        self.serial_number = SERIAL_NUMBER
        self.knows_md5 = True
        self.values: dict[int, float] = {getter: at for getter, _, at in _SETTINGS.values()}
        self.cooler = SimulatedCooler(detector.clock)
        self.active = [(model.active[0], model.active[-1])]
        self.dark = [(model.masked[0], model.masked[-1])]
        """The ranges of pixels that an FX reports."""
        self.largest_buffer = _LARGEST_BUFFER
        self._model = model
        self._detector = detector
        self._is_fx = model is fx.MODEL
        self._buffer = SpectrumBuffer(detector)
        self._buffering, self._per_trigger = False, 1
        self._lock = threading.Lock()
        self._handlers = self._common() | (self._of_fx() if self._is_fx else self._of_qepro())

    def connect(self, send: Send) -> Send:
        decoder = Decoder()

        def receive(data: bytes) -> None:
            for request in decoder.feed(data):
                if self._detector.fault != "silent" and (reply := self.answer(request)):
                    send(reply.encode())

        return receive

    def answer(self, request: Message) -> Message | None:
        reply = Message(request.kind, tag=request.tag, md5=request.md5 and self.knows_md5)
        try:
            with self._lock:
                data = self._handle(request)
        except _RefusalError as refusal:
            return replace(reply, flags=Flag.RESPONSE | Flag.NACK, error=refusal.args[0])
        ack = Flag.ACK if request.flags & Flag.ACK_WANTED else Flag.NONE
        if data is None and not ack:
            return None
        return replace(reply, data=data or b"", flags=Flag.RESPONSE | ack)

    def _handle(self, request: Message) -> bytes | None:
        if request.md5 and not self.knows_md5:
            raise _RefusalError(Error.UNKNOWN_CHECKSUM_TYPE)
        if not request.intact:
            raise _RefusalError(Error.BAD_CHECKSUM)
        if request.kind not in self._handlers:
            raise _RefusalError(Error.UNKNOWN_MESSAGE)
        layout, handler = self._handlers[request.kind]
        if len(request.data) != struct.calcsize(layout):
            raise _RefusalError(Error.WRONG_LENGTH)
        return handler(*struct.unpack(layout, request.data))

    def _common(self) -> _Handlers:
        detector, pack = self._detector, struct.pack
        ccd = detector.run.conditions.ccd
        return {
            Kind.GET_SERIAL: ("", lambda: self.serial_number.encode()),
            Kind.GET_SERIAL_LENGTH: ("", lambda: bytes([len(self.serial_number)])),
            Kind.ABORT: ("", detector.close),
            Kind.CLEAR_BUFFER: ("", self._buffer.clear),
            Kind.GET_WAITING: ("", lambda: pack("<I", self._waiting())),
            Kind.GET_LARGEST_BUFFER: ("", lambda: pack("<I", self.largest_buffer)),
            Kind.SET_LAMP_LINE: ("<B", lambda lit: detector.set_dark(not lit)),
            **_listed(Kind.COUNT_WAVELENGTH_COEFFICIENTS, ccd.wavelength_coefficients),
            **_listed(Kind.COUNT_NONLINEARITY_COEFFICIENTS, ccd.nonlinearity_coefficients),
            **self._setting(Kind.SET_INTEGRATION_US, lambda us: us in self._model.integration_us),
            **self._setting(Kind.SET_TRIGGER_MODE, lambda mode: mode <= 3),
            **self._setting(Kind.SET_BUFFER_SIZE, lambda size: 1 <= size <= self.largest_buffer),
        }

    def _of_qepro(self) -> _Handlers:
        cooler = self.cooler
        return {
            Kind.ACQUIRE: ("", self._acquire),
            Kind.GET_IDLE: ("", lambda: bytes([not self._detector.running])),
            Kind.GET_BUFFERED_SPECTRUM: ("", lambda: self._next_record().tobytes()),
            Kind.GET_COOLER_STABLE: ("", lambda: bytes([cooler.stable()])),
            Kind.GET_COOLER_TEMPERATURE: ("", lambda: struct.pack("<f", cooler.temperature_c())),
            **self._setting(Kind.SET_COOLER_ON, lambda on: on <= 1),
            **self._setting(Kind.SET_COOLER_SETPOINT, lambda celsius: -50 <= celsius <= 40),
        }

    def _of_fx(self) -> _Handlers:
        def set_buffering(on: int) -> None:
            self._buffering = bool(on)

        def set_per_trigger(count: int) -> None:
            if not 1 <= count <= _MOST_PER_TRIGGER:
                raise _RefusalError(Error.INVALID_DATA)
            self._per_trigger = count

        def pairs(ranges: list[tuple[int, int]]) -> bytes:
            return b"".join(struct.pack("<II", *each) for each in ranges)

        return {
            Kind.SET_BUFFERING: ("<B", set_buffering),
            Kind.SET_SPECTRA_PER_TRIGGER: ("<I", set_per_trigger),
            Kind.GET_BUFFERED_RECORDS: ("<I", self._trigger_and_take),
            Kind.GET_SPECTRUM_NOW: ("", self._spectrum_now),
            Kind.GET_SATURATION: ("", lambda: struct.pack("<I", self._model.full_scale)),
            Kind.GET_ACTIVE_PIXELS: ("", lambda: pairs(self.active)),
            Kind.GET_DARK_PIXELS: ("", lambda: pairs(self.dark)),
        }

    def _setting(self, setter: Kind, allowed: Callable[[Any], bool]) -> _Handlers:
        getter, layout, _ = _SETTINGS[setter]

        def store(value: float) -> None:
            if not allowed(value):
                raise _RefusalError(Error.INVALID_DATA)
            self.values[getter] = value
            on, setpoint_c = self.values[Kind.GET_COOLER_ON], self.values[Kind.GET_COOLER_SETPOINT]
            self.cooler.steer(setpoint_c if on else None)

        return {
            setter: (layout, store),
            getter: ("", lambda: struct.pack(layout, self.values[getter])),
        }

    def _acquire(self, count: float = math.inf) -> None:
        self._buffer.start(1e6 / self.values[Kind.GET_INTEGRATION_US], count)

    def _waiting(self) -> int:
        return self._buffer.waiting(int(self.values[Kind.GET_BUFFER_SIZE]))

    def _spectrum_now(self) -> bytes:
        self._acquire(1)
        pixels = self._next_record()["pixels"]
        self._detector.close()
        return pixels.tobytes()

    def _next_record(self) -> NDArray[Any]:
        """Blocks until there is one."""
        while not (self._waiting() and len((frames := self._buffer.take(1)).counter)):
            if not self._detector.running:
                raise _RefusalError(Error.NOT_READY)
            self._detector.wait(0.05)
        return self._records(frames)

    def _trigger_and_take(self, most: int) -> bytes:
        """At worst a request is a trigger only if it finds the buffer empty, so it is here."""
        if most > 15:
            raise _RefusalError(Error.INVALID_DATA)
        if self._waiting():
            return self._records(self._buffer.take(most)).tobytes()
        count = self._per_trigger if self._buffering else 1
        if not self._detector.running:
            self._acquire(count)
        elif self._buffer.used_up():
            self._buffer.resume(count)
        raise _RefusalError(Error.INTERNAL_FAULT)

    def _records(self, frames: Frames) -> NDArray[Any]:
        integration_us = 1e6 / self._detector.run.conditions.rate_hz
        records = np.zeros(len(frames.counter), fx.RECORD if self._is_fx else qepro.RECORD)
        records["counter"], records["pixels"] = frames.counter, frames.counts
        records["clock_us"] = _EPOCH_US + np.rint(frames.clock_s * 1e6 + integration_us / 2)
        records["integration_us"] = round(integration_us)
        if self._is_fx:
            records["version"], records["metadata_bytes"] = 1, 64
            records["pixel_bytes"], records["format"] = 2 * self._model.pixels, fx.FORMAT_U16
        return records


def _listed(count: Kind, values: tuple[float, ...]) -> _Handlers:
    def value(index: int) -> bytes:
        if index >= len(values):
            raise _RefusalError(Error.NO_SUCH_INFORMATION)
        return struct.pack("<f", values[index])

    return {count: ("", lambda: bytes([len(values)])), count + 1: ("<B", value)}
