"""A stand-in for Andor's SDK2 library, with a camera on the simulated detector.

Its functions are C function pointers, so a driver's arguments go through `ctypes` as they would
to the real library. Its `long` has 32 bits, as the vendor's headers give it on every system.
"""

import math
import threading
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_float, c_int32, c_uint, c_uint16, c_uint32, cast
from types import SimpleNamespace
from typing import Any

import numpy as np

from drivers.andor.sdk import Status
from simulator.devices.cooler import SimulatedCooler
from simulator.devices.detector import SimulatedDetector
from simulator.emulators.buffer import SpectrumBuffer

SERIAL_NUMBER = 12345
_ROWS = 255
_TICK_S = 32e-6
"""Times are rounded up to whole ticks. The size is a stand-in."""
_INT, _FLOAT = POINTER(c_int32), POINTER(c_float)
_ALWAYS = ("Initialize", "ShutDown")
_WHILE_ACQUIRING = (
    *_ALWAYS,
    "AbortAcquisition",
    "GetStatus",
    "GetNumberNewImages",
    "GetImages16",
    "GetSizeOfCircularBuffer",
)


class AndorEmulator:
    """`library` has the functions. Frames count from 1, and a full buffer loses its oldest."""

    def __init__(self, detector: SimulatedDetector) -> None:
        self.capacity = 20_000
        self.read_out_s = 0.0016
        self.mirrored = False
        """Whether pixel 0 has the longest wavelength."""
        self.unplugged = False
        self.calls: list[str] = []
        self.settings: dict[str, tuple[float, ...]] = {}
        """The arguments with which each setting was last made."""
        self.shut_down_at_c: float | None = None
        self.cooler = SimulatedCooler(detector.clock)
        self._detector = detector
        self._buffer = SpectrumBuffer(detector)
        self._lock = threading.RLock()
        self._initialised = False
        self._state: int = Status.IDLE
        self.library = SimpleNamespace(
            **{name: self._exported(name, *entry) for name, entry in self._functions().items()}
        )

    def give_up(self, status: Status) -> None:
        """End the acquisition, as the camera does when the computer has not kept up."""
        with self._lock:
            self._buffer.end()
            self._state = status

    def timings_s(self) -> tuple[float, float]:
        """The exposure and the cycle time."""
        exposure_s = _ticks_s(self.settings.get("SetExposureTime", (0,))[0])
        cycle_s = self.settings.get("SetKineticCycleTime", (0,))[0]
        return exposure_s, _ticks_s(max(cycle_s, exposure_s + self.read_out_s))

    def _functions(self) -> dict[str, tuple[Any, ...]]:
        """For each name what answers it, and the types of its arguments."""
        ranges = {
            "SetReadMode": [(0, 4)],
            "SetAcquisitionMode": [(1, 5)],
            "SetTriggerMode": [(0, 12)],
            "SetHSSpeed": [(0, 1), (0, 2)],
            "SetVSSpeed": [(0, 4)],
            "SetPreAmpGain": [(0, 2)],
            "SetShutter": [(0, 1), (0, 2), (0, 10_000), (0, 10_000)],
            "SetTemperature": [(-100, 20)],
        }
        return {
            **{n: (self._setter(n, each), *[c_int32] * len(each)) for n, each in ranges.items()},
            "SetExposureTime": (self._setter("SetExposureTime", [(0, 1e4)]), c_float),
            "SetKineticCycleTime": (self._setter("SetKineticCycleTime", [(0, 1e4)]), c_float),
            "Initialize": (self._initialise, c_char_p),
            "ShutDown": (self._shut_down,),
            "GetDetector": (_getter(lambda: (self._width(), _ROWS)), _INT, _INT),
            "GetCameraSerialNumber": (_getter(lambda: (SERIAL_NUMBER,)), _INT),
            "GetStatus": (_getter(lambda: (self._state,)), _INT),
            "GetSizeOfCircularBuffer": (_getter(lambda: (self.capacity,)), _INT),
            "GetAcquisitionTimings": (_getter(self._three_timings_s), _FLOAT, _FLOAT, _FLOAT),
            "CoolerON": (lambda: self.cooler.steer(self.settings["SetTemperature"][0]),),
            "CoolerOFF": (lambda: self.cooler.steer(None),),
            "GetTemperatureF": (self._temperature, _FLOAT),
            "StartAcquisition": (self._start,),
            "AbortAcquisition": (self._abort,),
            "GetNumberNewImages": (self._new_images, _INT, _INT),
            "GetImages16": (
                self._images,
                *(c_int32, c_int32, POINTER(c_uint16), c_uint32, _INT, _INT),
            ),
        }

    def _exported(self, name: str, answer: Callable[..., int | None], *types: Any) -> Any:
        def guarded(*arguments: Any) -> int:
            with self._lock:
                self.calls.append(name)
                if self.unplugged and name != "ShutDown":
                    return Status.NO_ANSWER
                if not self._initialised and name not in _ALWAYS:
                    return Status.NOT_INITIALISED
                if self._state == Status.ACQUIRING and name not in _WHILE_ACQUIRING:
                    return Status.ACQUIRING
                return answer(*arguments) or Status.SUCCESS

        # As in a loaded library, the caller gets a bare address, and must know the types itself.
        return cast(CFUNCTYPE(c_uint, *types)(guarded), CFUNCTYPE(c_uint))

    def _setter(self, name: str, ranges: list[Any]) -> Callable[..., int | None]:
        def store(*values: float) -> int | None:
            for place, (value, (low, high)) in enumerate(zip(values, ranges, strict=True)):
                if not low <= value <= high:
                    return Status.FIRST_ARGUMENT_INVALID + place
            self.settings[name] = values
            return None

        return store

    def _width(self) -> int:
        return len(self._detector.run.wavelength_nm)

    def _three_timings_s(self) -> tuple[float, float, float]:
        exposure_s, cycle_s = self.timings_s()
        return exposure_s, cycle_s, cycle_s

    def _initialise(self, _folder: bytes) -> None:
        self._initialised = True

    def _shut_down(self) -> None:
        self._abort()
        self._initialised, self.shut_down_at_c = False, self.cooler.temperature_c()
        self.cooler.steer(None)

    def _temperature(self, temperature_c: Any) -> int:
        cooler = self.cooler
        temperature_c[0] = cooler.temperature_c()
        if cooler.setpoint_c is None:
            return Status.COOLER_OFF
        if not cooler.reached():
            return Status.NOT_REACHED
        return Status.STABILISED if cooler.stable() else Status.NOT_STABILISED

    def _start(self) -> int | None:
        modes = [self.settings.get(f"Set{each}Mode") for each in ("Read", "Acquisition", "Trigger")]
        if modes != [(0,), (5,), (0,)]:  # No other way of acquiring is emulated.
            return Status.FIRST_ARGUMENT_INVALID
        self._detector.set_dark(self.settings.get("SetShutter", (1, 1))[1] == 2)
        self._buffer.start(1 / self.timings_s()[1])
        self._state = Status.ACQUIRING
        return None

    def _abort(self) -> int | None:
        before, self._state = self._state, Status.IDLE
        self._detector.close()
        return None if before == Status.ACQUIRING else Status.IDLE

    def _held(self) -> range:
        """The numbers of the frames in the buffer that have not been fetched."""
        waiting = self._buffer.waiting(self.capacity)
        return range(self._detector.position + 1, self._detector.position + 1 + waiting)

    def _new_images(self, first: Any, last: Any) -> int | None:
        if not (held := self._held()):
            return Status.NO_NEW_DATA
        first[0], last[0] = held[0], held[-1]
        return None

    def _images(self, first: int, last: int, values: Any, size: int, *valid: Any) -> int | None:
        held = self._held()
        if first not in held:
            return Status.FIRST_ARGUMENT_INVALID
        if last not in held or last < first:
            return Status.SECOND_ARGUMENT_INVALID
        if size != (last - first + 1) * self._width():
            return Status.FOURTH_ARGUMENT_INVALID
        self._detector.skip(first - held[0])
        counts = self._buffer.take(last - first + 1).counts
        np.ctypeslib.as_array(values, counts.shape)[:] = counts[:, :: -1 if self.mirrored else 1]
        valid[0][0], valid[1][0] = first, last
        return None


def _getter(values: Callable[[], tuple[float, ...]]) -> Callable[..., None]:
    def give(*outputs: Any) -> None:
        for output, value in zip(outputs, values(), strict=True):
            output[0] = value

    return give


def _ticks_s(duration_s: float) -> float:
    return max(math.ceil(duration_s / _TICK_S - 1e-3), 1) * _TICK_S
