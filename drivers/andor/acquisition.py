"""One acquisition of an Andor camera: its timing, and the frames in its circular buffer."""

import math
from ctypes import POINTER, c_uint16
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.andor.sdk import NAME, Sdk, Status, described
from drivers.clock import Clock
from drivers.interfaces import DeviceError, Frames
from drivers.tracking import ClockTracker

_LARGEST_BLOCK = 500
_RATE_TOLERANCE = 0.05
_TRIES = 3
_OUTRUN = (Status.COMPUTER_TOO_SLOW, Status.CAMERA_MEMORY_FULL)
"""After these the camera has ended the acquisition by itself."""
_ENDED = (*_OUTRUN, Status.CYCLE_TIME_NOT_MET)
_OVERWRITTEN = (Status.FIRST_ARGUMENT_INVALID, Status.SECOND_ARGUMENT_INVALID)


@dataclass(frozen=True)
class Timing:
    """What the camera will really do."""

    exposure_s: float
    cycle_s: float


def set_timing(sdk: Sdk, rate_hz: float, longest_exposure_s: float | None) -> Timing:
    """The longest exposure that leaves time for the read-out at this rate."""

    def ask(exposure_s: float, cycle_s: float) -> Timing:
        sdk.call("SetExposureTime", exposure_s)
        sdk.call("SetKineticCycleTime", cycle_s)
        _, exposure_s, _, cycle_s = sdk.call("GetAcquisitionTimings")
        return Timing(exposure_s, cycle_s)

    if not rate_hz > 0:
        raise DeviceError(f"{NAME}: rate_hz ({rate_hz:g}) must be above 0")
    wanted_s = 1 / rate_hz
    fastest = ask(wanted_s, 0.0)
    read_out_s = fastest.cycle_s - fastest.exposure_s
    if read_out_s < wanted_s:
        timing = ask(min(wanted_s - read_out_s, longest_exposure_s or math.inf), wanted_s)
        if abs(timing.cycle_s / wanted_s - 1) < _RATE_TOLERANCE:
            return timing
    raise DeviceError(
        f"{NAME}: it takes {read_out_s * 1e3:.3g} ms to read a spectrum out, and cannot give "
        f"{rate_hz:g} a second; lower rate_hz, or choose a faster horizontal_speed"
    )


class Acquisition:
    """The camera only counts its frames, so their times are multiples of its cycle time."""

    def __init__(self, sdk: Sdk, clock: Clock, timing: Timing, pixels: int) -> None:
        self._sdk = sdk
        self._clock = clock
        self._timing = timing
        self._pixels = pixels
        self._tracker = ClockTracker()
        self._capacity = sdk.call("GetSizeOfCircularBuffer")[1]
        self._next = 1
        """The camera's number of the first frame that has not been passed on."""
        self._newest = 0
        self._counted, self._began_s = 0, 0.0
        """Where the camera's frame 1 stands in our own count, and when on our clock it began."""
        self._fruitless_starts = 0
        asked_s = clock.now_s()
        sdk.call("StartAcquisition")
        self._tracker.observe(-clock.now_s(), -asked_s)

    def clock_at(self, moment_s: float) -> float:
        return moment_s + (self._tracker.lead_s or 0.0)

    def resume(self) -> None:
        """Start the camera again, and leave a gap in the count for the time that it stood."""
        self._sdk.call("AbortAcquisition", also=[Status.IDLE])
        self._sdk.call("StartAcquisition")
        elapsed_s = self.clock_at(self._clock.now_s()) - self._began_s
        elapsed_s = max(elapsed_s, self._newest * self._timing.cycle_s)
        self._counted += round(elapsed_s / self._timing.cycle_s)
        self._began_s += elapsed_s
        self._next, self._newest = 1, 0

    def collect(self) -> Frames:
        """The oldest frames that are waiting. Those that were overwritten leave a gap."""
        status = self._look()
        first, counts = self._fetch()
        if len(counts):
            self._next, self._fruitless_starts = first + len(counts), 0
        numbers = np.arange(first - 1, first - 1 + len(counts), dtype=np.int64)
        middles_s = self._began_s + numbers * self._timing.cycle_s + self._timing.exposure_s / 2
        frames = Frames((self._counted + numbers) % 2**32, middles_s, counts)
        if not len(counts):
            self._keep_going(status)
        return frames

    def _look(self) -> int:
        """Learn the newest frame's number, which also ties the camera's clock to the host's."""
        asked_s = self._clock.now_s()
        status, _, last = self._sdk.call("GetNumberNewImages", also=[Status.NO_NEW_DATA, *_ENDED])
        if status == Status.SUCCESS and last > self._newest:
            self._newest, cycle_s = last, self._timing.cycle_s
            ready_s = self._began_s + last * cycle_s
            running = self._state() == Status.ACQUIRING
            most_s = ready_s + cycle_s - asked_s if running else math.inf
            self._tracker.observe(ready_s - self._clock.now_s(), most_s)
        return int(status)

    def _fetch(self) -> tuple[int, NDArray[np.uint16]]:
        for attempt in range(_TRIES):
            # In a full buffer the oldest frame goes as it is asked for, so leave more and more.
            oldest = self._newest - self._capacity + 1 + attempt * max(self._capacity // 20, 1)
            first = max(self._next, oldest)
            last = min(self._newest, first + _LARGEST_BLOCK - 1)
            if last < first:
                break
            counts = np.zeros((last - first + 1, self._pixels), np.uint16)
            status, valid_first, valid_last = self._sdk.call(
                "GetImages16",
                *(first, last, counts.ctypes.data_as(POINTER(c_uint16)), counts.size),
                also=[Status.NO_NEW_DATA, *_OVERWRITTEN, *_ENDED],
            )
            # No document says where in the array a range lies that begins later than was asked.
            if status == Status.SUCCESS and valid_first == first <= valid_last:
                return first, counts[: valid_last - first + 1]
            self._look()
        return self._next, np.empty((0, self._pixels), np.uint16)

    def _keep_going(self, status: int) -> None:
        """With no frame waiting, see whether the camera has given up."""
        state = status if status in _ENDED else self._state()
        if state == Status.ACQUIRING:
            return
        if state in _OUTRUN and self._fruitless_starts < _TRIES:
            self._fruitless_starts += 1
            self.resume()
        else:
            raise DeviceError(f"{NAME}: it has stopped acquiring: {described(state)}")

    def _state(self) -> int:
        sdk = self._sdk
        return int(sdk.call("GetStatus")[1]) if sdk.has("GetStatus") else Status.ACQUIRING
