"""The Ocean FX, over TCP or USB."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.catalogue import Driver
from drivers.clock import Clock
from drivers.interfaces import DeviceError
from drivers.ocean.buffered import BufferedSpectrometer
from drivers.ocean.pixels import Model, OceanSettings, first_on_usb
from drivers.wire.links import TcpLink
from drivers.wire.obp import Kind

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


class FxSettings(OceanSettings):
    host: str | None = Field(default=None, min_length=1)
    """Its name or address on the network; USB if there is none."""
    tcp_port: int = Field(default=57_357, ge=1, le=65_535)


class Fx(BufferedSpectrometer):
    model = MODEL
    fetch = Kind.GET_BUFFERED_RECORDS
    per_fetch = 15
    record = RECORD

    def _full_scale(self) -> int:
        level: int = self._channel.get(Kind.GET_SATURATION, "<I")
        return level if 0 < level < MODEL.full_scale else MODEL.full_scale

    def _request(self, spectra: int) -> bytes:
        return struct.pack("<I", spectra)

    def _read_outs(self, records: NDArray[Any]) -> NDArray[Any]:
        if np.any(records["format"] != FORMAT_U16):
            raise DeviceError(f"{self._channel.name}: its pixels are not 16-bit; restart it")
        return records["pixels"]


def _open(settings: FxSettings, clock: Clock) -> Fx:
    if settings.host:
        return Fx(TcpLink(settings.host, settings.tcp_port, settings.timeout_s), settings, clock)
    return first_on_usb(MODEL, lambda link: Fx(link, settings, clock))


DRIVER = Driver(FxSettings, _open)
