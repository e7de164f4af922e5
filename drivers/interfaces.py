"""What each kind of device can do. Every call blocks, and raises `DeviceError` if it fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray


class DeviceError(Exception):
    """A device is silent, refuses, or reports a fault. The text names the device and the cause."""


class Oven(Protocol):
    """A heated zone that follows a temperature programme."""

    def protect(self, max_c: float, safe_c: float) -> None:
        """Set the controller's own limit, and the setpoint that it falls back to."""

    def temperature_c(self) -> float:
        """The measured temperature. A broken sensor or heater is a `DeviceError`."""

    def follow(self, setpoint_c: float) -> None:
        """Head for a temperature. Call at least once a second, in holds too."""

    def make_safe(self) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class Modulation:
    """The pulses of one run: modulation k is released k periods after the start."""

    period_s: float
    hot_jet_s: float
    count: int


class Modulator(Protocol):
    """The hardware clock that fires the jets."""

    def arm(self, modulation: Modulation) -> None:
        """Load the pulses; they begin at the start signal."""

    def trigger(self) -> None:
        """Begin any loaded pulses now, unless the start signal is wired to the device."""

    def check(self) -> None:
        """Raise `DeviceError` if the device is silent or the pulses went wrong."""

    def clock_at(self, moment_s: float) -> float | None:
        """The time since the first pulse, by this device's clock, at a moment of the `Clock`.

        None while that is not known. It does not touch the device, so it never blocks.
        """

    def make_safe(self) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True, eq=False)
class DetectorInfo:
    """What a detector says about itself."""

    identity: str
    wavelength_nm: NDArray[np.float64]
    full_scale: int
    """A pixel at this count is saturated."""
    dtype: np.dtype[Any]
    nonlinearity: tuple[float, ...] = ()
    """k₀, k₁, …: x counts above the dark stand for x / Σ kᵢ xⁱ."""
    counter_bits: int = 32
    """The frame counter wraps at 2 to this power."""
    counts_frames: bool = True
    """False if the host numbers and times the frames, so that a loss cannot be proved."""
    pixels: range | None = None
    """The sensor's own number of each pixel, as its wavelength calibration counts them."""


@dataclass(frozen=True, eq=False)
class Frames:
    """Spectra in the order taken, as the device numbered and timed them."""

    counter: NDArray[np.int64]
    clock_s: NDArray[np.float64]
    """The middle of each exposure on the detector's own clock, whose zero is arbitrary."""
    counts: NDArray[Any]
    """Frames × pixels."""

    @classmethod
    def joined(cls, blocks: Sequence["Frames"]) -> "Frames":
        if len(blocks) == 1:
            return blocks[0]
        return cls(
            np.concatenate([block.counter for block in blocks]),
            np.concatenate([block.clock_s for block in blocks]),
            np.concatenate([block.counts for block in blocks]),
        )


class Detector(Protocol):
    """A spectrometer that runs freely and buffers its frames."""

    @property
    def info(self) -> DetectorInfo: ...
    def start(self, rate_hz: float) -> None:
        """Empty the buffer and begin to acquire."""

    def read(self, timeout_s: float) -> Frames:
        """The frames that are waiting; none if there are none within the timeout."""

    def clock_at(self, moment_s: float) -> float:
        """The detector's clock at a moment of the `Clock`, as far as the frames read so far tell.

        It does not touch the device, so it never blocks.
        """

    def set_dark(self, dark: bool) -> None:
        """Shut out the lamp, or let it in."""

    def stop(self) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class Cooling:
    """The state of a sensor's cooler."""

    temperature_c: float
    setpoint_c: float
    stable: bool


@runtime_checkable
class Cooled(Protocol):
    """What a detector with a cooler adds. Its dark level holds only while that is stable."""

    def cooling(self) -> Cooling:
        """It is asked only while the detector is stopped."""


class StartLine(Protocol):
    """The ready, start and stop signals shared with the GC and its autosampler."""

    def set_ready(self, ready: bool) -> None:
        """Tell the others whether they may inject."""

    def others_ready(self) -> bool:
        """Only meaningful while we are ready ourselves, since all share one line."""

    def fire(self) -> None:
        """Give the start signal ourselves."""

    def started(self) -> float | None:
        """When the start signal came, on the instrument's `Clock`, since we last became ready."""

    def stop_requested(self) -> bool:
        """Whether another instrument has signalled STOP since the start."""

    def send_stop(self) -> None:
        """Tell the others to end the run, if that line is wired."""

    def close(self) -> None: ...
