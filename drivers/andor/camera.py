"""An Andor CCD on a vacuum spectrograph, with each column of pixels binned into one value."""

import logging
import os
import threading
import time
from contextlib import suppress
from functools import partial

import numpy as np

from drivers.andor.acquisition import Acquisition, set_timing
from drivers.andor.sdk import NAME, Sdk, Status
from drivers.andor.settings import AndorSettings
from drivers.catalogue import Driver
from drivers.clock import Clock
from drivers.interfaces import Cooling, DetectorInfo, DeviceError, Frames
from drivers.safety import take_every_step
from drivers.sensor import kept_pixels, rises, usable_nonlinearity, wavelengths_nm

log = logging.getLogger(__name__)
_FULL_VERTICAL_BINNING, _UNTIL_ABORTED, _INTERNAL_TRIGGER = 0, 5, 0
_SHUTTER_OPEN, _SHUTTER_CLOSED = 1, 2
_COOLER_STATES = (
    Status.COOLER_OFF,
    Status.NOT_STABILISED,
    Status.STABILISED,
    Status.NOT_REACHED,
    Status.DRIFTING,
)
_POLL_S = 0.02
_WARM_UP_POLL_S = 1.0


class AndorCamera:
    """Its shutter is open only while it acquires, since VUV light ages the sensor."""

    def __init__(self, settings: AndorSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._lock = threading.RLock()
        self._acquisition: Acquisition | None = None
        self._running = self._dark = False
        self._sdk = sdk = Sdk(settings.library)
        sdk.call(
            "Initialize",
            os.fsencode(sdk.folder),
            remedy="check the camera's cable and power, and close SOLIS",
        )
        self._open = True
        try:
            self._width: int = sdk.call("GetDetector")[1]
            self._info = self._describe()
            self._set_up()
        except DeviceError:
            with suppress(DeviceError):
                self.close()
            raise

    @property
    def info(self) -> DetectorInfo:
        return self._info

    def start(self, rate_hz: float) -> None:
        with self._lock:
            self._abort()
            self._set_shutter(closed=self._dark)
            timing = set_timing(self._sdk, rate_hz, self._settings.exposure_s)
            self._acquisition = Acquisition(self._sdk, self._clock, timing, self._width)
            self._running = True

    def read(self, timeout_s: float) -> Frames:
        deadline_s = time.monotonic() + timeout_s
        while True:
            with self._lock:
                frames = self._collect()
            if len(frames.counter) or (left_s := deadline_s - time.monotonic()) <= 0:
                return frames
            time.sleep(min(left_s, _POLL_S))

    def clock_at(self, moment_s: float) -> float:
        acquisition = self._acquisition
        return acquisition.clock_at(moment_s) if acquisition else moment_s

    def set_dark(self, dark: bool) -> None:
        with self._lock:
            changed, self._dark = dark != self._dark, dark
            if changed and self._running and self._acquisition and self._settings.shutter:
                # The camera takes no setting while it acquires.
                self._abort()
                self._set_shutter(closed=dark)
                self._acquisition.resume()
                self._running = True

    def cooling(self) -> Cooling:
        with self._lock:
            status, temperature_c = self._sdk.call("GetTemperatureF", also=_COOLER_STATES)
        return Cooling(temperature_c, self._settings.cooler_c, status == Status.STABILISED)

    def stop(self) -> None:
        with self._lock:
            take_every_step(NAME, self._abort, partial(self._set_shutter, closed=True))

    def close(self) -> None:
        """It takes minutes if the sensor is cold."""
        with self._lock:
            if self._open:
                self._open = False
                take_every_step(NAME, self.stop, self._warm_up, partial(self._sdk.call, "ShutDown"))

    def _describe(self) -> DetectorInfo:
        settings, sdk = self._settings, self._sdk
        identity = NAME
        if sdk.has("GetCameraSerialNumber"):
            identity += f" {sdk.call('GetCameraSerialNumber')[1]}"
        coefficients, every = settings.wavelength_coefficients, range(self._width)
        order = next((each for each in (every, every[::-1]) if rises(each, coefficients)), None)
        if order is None:
            raise DeviceError(
                f"{identity}: wavelength_coefficients must give wavelengths above 0 that rise or "
                f"fall steadily over its {self._width} pixels"
            )
        kept = kept_pixels(order, coefficients, settings, identity)
        self._kept = np.array(kept)
        return DetectorInfo(
            identity=identity,
            wavelength_nm=wavelengths_nm(kept, coefficients),
            full_scale=settings.full_scale,
            dtype=np.dtype(np.uint16),
            nonlinearity=usable_nonlinearity(settings.nonlinearity, settings.full_scale, identity),
            pixels=kept,
        )

    def _set_up(self) -> None:
        settings, call = self._settings, self._sdk.call
        call("SetReadMode", _FULL_VERTICAL_BINNING)
        call("SetAcquisitionMode", _UNTIL_ABORTED)
        call("SetTriggerMode", _INTERNAL_TRIGGER)
        if settings.horizontal_speed is not None:
            call("SetHSSpeed", 0, settings.horizontal_speed, remedy="change horizontal_speed")
        if settings.vertical_speed is not None:
            call("SetVSSpeed", settings.vertical_speed, remedy="change vertical_speed")
        if settings.preamp_gain is not None:
            call("SetPreAmpGain", settings.preamp_gain, remedy="change preamp_gain")
        self._set_shutter(closed=True)
        call("SetTemperature", settings.cooler_c, remedy="choose a cooler_c within its range")
        call("CoolerON")

    def _collect(self) -> Frames:
        if not (self._running and self._acquisition):
            nothing = np.empty((0, len(self._kept)), np.uint16)
            return Frames(np.empty(0, np.int64), np.empty(0), nothing)
        frames = self._acquisition.collect()
        counts = frames.counts.take(self._kept, axis=1)
        if self._dark and self._settings.dark_counts is not None:
            counts[:] = self._settings.dark_counts
        return Frames(frames.counter, frames.clock_s, counts)

    def _abort(self) -> None:
        if self._running:
            self._running = False
            self._sdk.call("AbortAcquisition", also=[Status.IDLE])

    def _set_shutter(self, *, closed: bool) -> None:
        settings = self._settings
        if settings.shutter:
            level, takes_ms = int(settings.shutter_opens_on == "high"), settings.shutter_ms
            mode = _SHUTTER_CLOSED if closed else _SHUTTER_OPEN
            self._sdk.call("SetShutter", level, mode, takes_ms, takes_ms)
            self._clock.sleep(takes_ms / 1000)

    def _warm_up(self) -> None:
        """Shut down while cold, some sensors warm faster than they are certified for."""
        settings = self._settings
        self._sdk.call("CoolerOFF")
        deadline_s = self._clock.now_s() + settings.warm_up_timeout_s
        if (now_c := self.cooling().temperature_c) < settings.warm_up_c:
            log.warning(
                "%s: its sensor is warming from %.0f to %g °C. Leave the camera switched on.",
                *(NAME, now_c, settings.warm_up_c),
            )
        while (now_c := self.cooling().temperature_c) < settings.warm_up_c:
            if self._clock.now_s() >= deadline_s:
                raise DeviceError(
                    f"{NAME}: it was still at {now_c:.0f} °C after warm_up_timeout_s "
                    f"({settings.warm_up_timeout_s:g}), and was shut down cold"
                )
            self._clock.sleep(_WARM_UP_POLL_S)


DRIVER = Driver(AndorSettings, AndorCamera)
