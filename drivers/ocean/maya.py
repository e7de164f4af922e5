"""The Ocean Maya2000 Pro, over its legacy USB commands.

It has no buffer, counter or clock. A thread asks for each spectrum, and numbers and times it by its
arrival, so a loss is inferred and cannot be proved.
"""

import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from drivers.catalogue import Driver
from drivers.clock import Clock
from drivers.interfaces import DetectorInfo, DeviceError, Frames
from drivers.ocean.beat import Beat
from drivers.ocean.pixels import Calibration, Model, OceanSettings, Pixels, first_on_usb
from drivers.wire.links import ATTEMPTS
from drivers.wire.usb import UsbLink

MODEL = Model(
    name="Maya2000 Pro",
    product_id=0x102A,
    pixels=2068,
    active=range(10, 2058),
    masked=(0, 1, 2, 3, 2064, 2065, 2066, 2067),
    dtype="uint16",
    full_scale=64_000,
    integration_us=range(7_200, 65_000_001),
    bytes_per_frame=4609,
)
REPLIES, SPECTRA = 0x81, 0x82
SYNC = 0x69
_BUFFER_FRAMES = 15_000
_QUIET_S = 0.05


class Command(IntEnum):
    INITIALISE = 0x01
    INTEGRATION_US = 0x02
    LAMP_LINE = 0x03
    READ_SLOT = 0x05
    REQUEST_SPECTRUM = 0x09
    TRIGGER_MODE = 0x0A
    STATUS = 0xFE


class Maya:
    def __init__(self, link: UsbLink, settings: OceanSettings, clock: Clock) -> None:
        self._link = link
        self._settings = settings
        self._clock = clock
        self._wire = threading.Lock()
        self._next_in_line = threading.Lock()
        self._arrived = threading.Condition()
        self._waiting: deque[tuple[int, float, bytes]] = deque(maxlen=_BUFFER_FRAMES)
        self._fault: DeviceError | None = None
        self._stopping = threading.Event()
        self._reader: threading.Thread | None = None
        try:
            self._send(Command.INITIALISE)
            time.sleep(0.1)
            self._drain()
            self._status()
            self._pixels = Pixels(MODEL, self._calibration(), settings, counts_frames=False)
        except DeviceError:
            link.close()
            raise

    @property
    def info(self) -> DetectorInfo:
        return self._pixels.info

    def start(self, rate_hz: float) -> None:
        integration_us = MODEL.integration_for(rate_hz, self._link.name, self._link.bytes_per_s)
        self.stop()
        self._send(Command.TRIGGER_MODE, struct.pack("<H", 0))
        self._send(Command.INTEGRATION_US, struct.pack("<I", integration_us))
        (kept_us,) = struct.unpack_from("<I", self._status(), 2)
        if kept_us != integration_us:
            raise self._error(
                f"it integrates for {kept_us} µs, not {integration_us}; change rate_hz"
            )
        self._stopping.clear()
        self._reader = threading.Thread(
            target=self._acquire, args=[integration_us * 1e-6], name=MODEL.name, daemon=True
        )
        self._reader.start()

    def read(self, timeout_s: float) -> Frames:
        with self._arrived:
            self._arrived.wait_for(lambda: self._waiting or self._fault, timeout_s)
            if self._fault and not self._waiting:
                raise self._fault
            if not self._waiting:
                return self._pixels.no_frames()
            numbers, middles_s, spectra = zip(*self._waiting, strict=True)
            self._waiting.clear()
        read_outs = np.array([np.frombuffer(each, "<u2", MODEL.pixels) for each in spectra])
        return self._pixels.frames(np.array(numbers) % 2**32, middles_s, read_outs)

    def clock_at(self, moment_s: float) -> float:
        return moment_s

    def set_dark(self, dark: bool) -> None:
        if not self._settings.shutter:
            self._pixels.shut_out_light = dark
            return
        self._send(Command.LAMP_LINE, struct.pack("<H", not dark))
        if bool(self._status()[6]) == dark:
            raise self._error("its lamp line did not switch")

    def stop(self) -> None:
        self._stopping.set()
        if self._reader:
            self._reader.join()
        with self._arrived:
            self._reader = self._fault = None
            self._waiting.clear()

    def close(self) -> None:
        self.stop()
        self._link.close()

    def _acquire(self, frame_s: float) -> None:
        try:
            self._spectrum(frame_s)  # It was exposed, in part, under the earlier settings.
            beat = Beat(self._clock.now_s(), frame_s)
            while not self._stopping.is_set():
                spectrum = self._spectrum(frame_s)
                number, end_s = beat.place(self._clock.now_s())
                with self._arrived:
                    self._waiting.append((number, end_s - frame_s / 2, spectrum))
                    self._arrived.notify_all()
        except DeviceError as error:
            with self._arrived:
                self._fault = error
                self._arrived.notify_all()

    def _spectrum(self, frame_s: float) -> bytes:
        request, size = bytes([Command.REQUEST_SPECTRUM]), MODEL.bytes_per_frame
        return self._ask(request, size, lambda reply: reply[-1] == SYNC, SPECTRA, 2 * frame_s)

    def _status(self) -> bytes:
        def sound(reply: bytes) -> bool:
            # The count of pixels may or may not include the filler after them.
            return int.from_bytes(reply[:2], "little") in (MODEL.pixels, MODEL.bytes_per_frame // 2)

        return self._ask(bytes([Command.STATUS]), 16, sound)

    def _calibration(self) -> Calibration:
        def slot(number: int) -> bytes:
            request = bytes([Command.READ_SLOT, number])
            return self._ask(request, 17, lambda reply: reply.startswith(request))[2:]

        def text(number: int) -> str:
            return slot(number).split(b"\0")[0].decode("ascii", "replace").strip()

        try:
            wavelength = [float(text(number)) for number in (1, 2, 3, 4)]
            terms = min(int(float(text(14) or -1)) + 1, 8)
            nonlinearity = [float(text(6 + power)) for power in range(terms)]
        except (ValueError, OverflowError) as error:
            raise self._error(f"its calibration is damaged: {error}") from error
        level = int.from_bytes(slot(17)[:2], "little")
        full_scale = level if 32_768 < level <= MODEL.full_scale else MODEL.full_scale
        return Calibration(text(0), wavelength, nonlinearity, full_scale)

    def _ask(
        self,
        request: bytes,
        size: int,
        sound: Callable[[bytes], bool],
        endpoint: int = REPLIES,
        extra_s: float = 0.0,
    ) -> bytes:
        """There is no framing, so after a bad reply everything on its way is thrown out."""
        # Locks are not fair: without a queue, the reader would take the wire back every time.
        with self._next_in_line:
            self._wire.acquire()
        try:
            for attempt in range(ATTEMPTS):
                self._send(request[0], request[1:])
                reply = self._receive(size, self._settings.timeout_s + extra_s, endpoint)
                good = len(reply) == size and sound(reply)
                if attempt or not good:
                    self._drain()
                if good:
                    return reply
        finally:
            self._wire.release()
        raise self._error(f"{'garbled' if reply else 'no'} reply; check its cable and power")

    def _drain(self) -> None:
        for endpoint in (REPLIES, SPECTRA):
            self._receive(4 * MODEL.bytes_per_frame, _QUIET_S, endpoint)

    def _send(self, command: int, data: bytes = b"") -> None:
        try:
            self._link.write(bytes([command]) + data)
        except OSError as error:
            raise self._error(str(error)) from error

    def _receive(self, size: int, timeout_s: float, endpoint: int) -> bytes:
        try:
            return self._link.read(size, timeout_s, endpoint)
        except OSError as error:
            raise self._error(str(error)) from error

    def _error(self, cause: str) -> DeviceError:
        return DeviceError(f"{MODEL.name} at {self._link.name}: {cause}")


def _open(settings: OceanSettings, clock: Clock) -> Maya:
    return first_on_usb(MODEL, lambda link: Maya(link, settings, clock))


DRIVER = Driver(OceanSettings, _open)
