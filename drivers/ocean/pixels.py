"""What all Ocean spectrometers share: their settings, and the use of their pixels."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.interfaces import DetectorInfo, DeviceError, Frames
from drivers.sensor import RangeSettings, kept_pixels, rises, usable_nonlinearity, wavelengths_nm
from drivers.wire.usb import UsbLink, usb_links

VENDOR_ID = 0x2457
T = TypeVar("T")


class OceanSettings(RangeSettings):
    serial_number: str | None = None
    """Chooses among several, and refuses any other."""
    shutter: bool = False
    """Whether the lamp line works a shutter. If not, the masked pixels give the dark level."""
    timeout_s: float = Field(default=1.0, gt=0, le=60)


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
        if not rises(model.active, own.wavelength):
            raise DeviceError(f"{identity}: its wavelength calibration is missing or damaged")
        kept = kept_pixels(model.active, own.wavelength, settings, identity)
        self._kept = slice(kept.start, kept.stop)
        self._model = model
        self.shut_out_light = False
        """With no shutter, stand the masked pixels' level in for every pixel."""
        self.info = DetectorInfo(
            identity=identity,
            wavelength_nm=wavelengths_nm(kept, own.wavelength),
            full_scale=own.full_scale,
            dtype=np.dtype(model.dtype),
            nonlinearity=usable_nonlinearity(own.nonlinearity, own.full_scale, identity),
            counts_frames=counts_frames,
            pixels=kept,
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
