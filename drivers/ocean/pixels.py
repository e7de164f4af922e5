"""What all Ocean spectrometers share: their settings, and the use of their pixels."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from pydantic import Field, model_validator

from drivers.catalogue import DriverSettings
from drivers.interfaces import DetectorInfo, DeviceError, Frames
from drivers.wire.usb import UsbLink, usb_links

VENDOR_ID = 0x2457
T = TypeVar("T")


class OceanSettings(DriverSettings):
    serial_number: str | None = None
    """Chooses among several, and refuses any other."""
    shutter: bool = False
    """Whether the lamp line works a shutter. If not, the masked pixels give the dark level."""
    low_nm: float = Field(default=0, ge=0)
    high_nm: float = Field(default=10_000, gt=0)
    """Pixels outside this range are not kept."""
    timeout_s: float = Field(default=1.0, gt=0, le=60)

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low_nm >= self.high_nm:
            raise ValueError(f"low_nm: {self.low_nm:g} must be below high_nm ({self.high_nm:g})")
        return self


@dataclass(frozen=True)
class Model:
    """The published facts about one model."""

    name: str
    product_id: int
    pixels: int
    active: range
    masked: tuple[int, ...]
    dtype: str
    full_scale: int
    integration_us: range
    bytes_per_frame: int

    def integration_for(self, rate_hz: float, link_name: str, bytes_per_s: float) -> int:
        """The integration time in µs, if both the sensor and the link can do this rate."""
        limits = self.integration_us
        if not rate_hz > 0 or (integration_us := round(1e6 / rate_hz)) not in limits:
            raise DeviceError(
                f"{self.name}: rate_hz ({rate_hz:g}) must be from {1e6 / limits[-1]:.3g} "
                f"to {1e6 / limits[0]:.4g}"
            )
        if rate_hz * self.bytes_per_frame > bytes_per_s:
            raise DeviceError(
                f"{self.name}: {link_name} carries {bytes_per_s / self.bytes_per_frame:.3g} "
                f"spectra a second, not {rate_hz:g}; lower rate_hz or use a faster link"
            )
        return integration_us


@dataclass(frozen=True)
class Calibration:
    """What a spectrometer holds about itself."""

    serial_number: str
    wavelength: Sequence[float]
    nonlinearity: Sequence[float]
    full_scale: int


class Pixels:
    """Picks the useful pixels out of whole read-outs."""

    def __init__(
        self, model: Model, own: Calibration, settings: OceanSettings, *, counts_frames: bool = True
    ) -> None:
        identity = f"{model.name} {own.serial_number}"
        if settings.serial_number not in (None, own.serial_number):
            raise DeviceError(f"{identity} is not the configured {settings.serial_number}")
        axis_nm = np.asarray(polyval(np.array(model.active), [*own.wavelength, 0.0]), np.float64)
        if not (axis_nm[0] > 0 and np.all(np.diff(axis_nm) > 0)):
            raise DeviceError(f"{identity}: its wavelength calibration is missing or damaged")
        wanted = (axis_nm >= settings.low_nm) & (axis_nm <= settings.high_nm)
        if not wanted.any():
            raise DeviceError(
                f"{identity} covers {axis_nm[0]:.0f}–{axis_nm[-1]:.0f} nm; change low_nm or high_nm"
            )
        first = model.active.start + int(wanted.argmax())
        self._kept = slice(first, first + int(wanted.sum()))
        self._model = model
        self.shut_out_light = False
        """With no shutter, stand the masked pixels' level in for every pixel."""
        self.info = DetectorInfo(
            identity=identity,
            wavelength_nm=axis_nm[wanted],
            full_scale=own.full_scale,
            dtype=np.dtype(model.dtype),
            nonlinearity=_usable(own.nonlinearity, own.full_scale, identity),
            counts_frames=counts_frames,
        )

    def frames(self, counter: Any, clock_s: Any, read_outs: NDArray[Any]) -> Frames:
        counts = read_outs.reshape(-1, self._model.pixels)[:, self._kept].astype(self.info.dtype)
        if self.shut_out_light and len(counts):
            counts[:] = read_outs[:, self._model.masked].mean(axis=1, keepdims=True).round()
        return Frames(np.array(counter, np.int64), np.array(clock_s, np.float64), counts)

    def no_frames(self) -> Frames:
        return self.frames([], [], np.empty(0))


def first_on_usb(model: Model, connect: Callable[[UsbLink], T]) -> T:
    """The first spectrometer of this model on USB that is free and suits the settings."""
    links = usb_links(VENDOR_ID, model.product_id)
    if not links:
        raise DeviceError(f"{model.name}: none is on USB; check its cable, power and USB driver")
    for link in links[:-1]:
        with contextlib.suppress(DeviceError):
            return connect(link)
    return connect(links[-1])


def _usable(coefficients: Sequence[float], full_scale: int, identity: str) -> tuple[float, ...]:
    """A spectrometer that was never linearised holds zeros."""
    if not any(coefficients):
        return ()
    response = polyval(np.linspace(0, 0.9 * full_scale, 50), coefficients)
    if not np.all((response > 0.5) & (response < 2)):
        raise DeviceError(f"{identity}: its nonlinearity coefficients are damaged")
    return tuple(coefficients)
