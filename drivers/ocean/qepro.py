"""The Ocean QE Pro, over USB or RS-232."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from drivers.catalogue import Driver
from drivers.clock import Clock
from drivers.interfaces import Cooling, DeviceError
from drivers.ocean.buffered import BufferedSpectrometer
from drivers.ocean.pixels import Model, OceanSettings, first_on_usb
from drivers.wire.links import Link, SerialLink, checked_port
from drivers.wire.obp import Kind

MODEL = Model(
    name="QE Pro",
    product_id=0x4004,
    pixels=1044,
    active=range(10, 1034),
    masked=(0, 1, 2, 3, 1040, 1041, 1042, 1043),
    dtype="uint32",
    full_scale=200_000,
    integration_us=range(8_000, 1_600_000_001),
    bytes_per_frame=4272,
)
RECORD = np.dtype(
    {
        "names": ["counter", "clock_us", "integration_us", "trigger_mode", "pixels"],
        "formats": ["<u4", "<u8", "<u4", "u1", ("<u4", MODEL.pixels)],
        "offsets": [0, 4, 12, 18, 32],
    }
)
_ADC_MASK = 0x3FFFF


class QeProSettings(OceanSettings):
    port: Annotated[str, AfterValidator(checked_port)] | None = None
    """A serial port; USB if there is none."""
    baud: int = Field(default=115_200, gt=0)
    cooler_c: float = Field(default=-10, ge=-50, le=40)


class QePro(BufferedSpectrometer):
    """It is asked only for spectra that are known to be waiting, so that no request blocks."""

    model = MODEL
    fetch = Kind.GET_BUFFERED_SPECTRUM
    per_fetch = 1
    record = RECORD

    def __init__(self, link: Link, settings: QeProSettings, clock: Clock) -> None:
        super().__init__(link, settings, clock)
        self._cooler_c, channel = settings.cooler_c, self._channel
        try:
            channel.set(Kind.SET_COOLER_SETPOINT, Kind.GET_COOLER_SETPOINT, "<f", settings.cooler_c)
            channel.set(Kind.SET_COOLER_ON, Kind.GET_COOLER_ON, "<B", 1)
        except DeviceError:
            link.close()
            raise

    def cooling(self) -> Cooling:
        with self._lock:
            temperature_c = self._channel.get(Kind.GET_COOLER_TEMPERATURE, "<f")
            # The width of this answer is not documented.
            stable = any(self._channel.ask(Kind.GET_COOLER_STABLE))
        return Cooling(temperature_c, self._cooler_c, stable)

    def _acquire(self) -> None:
        self._channel.command(Kind.CLEAR_BUFFER)
        self._channel.command(Kind.ACQUIRE)

    def _request(self, spectra: int) -> bytes:
        return self._channel.ask(self.fetch, attempts=1)

    def _read_outs(self, records: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(records["pixels"] & _ADC_MASK)


def _open(settings: QeProSettings, clock: Clock) -> QePro:
    if settings.port:
        return QePro(SerialLink(settings.port, settings.baud), settings, clock)
    return first_on_usb(MODEL, lambda link: QePro(link, settings, clock))


DRIVER = Driver(QeProSettings, _open)
