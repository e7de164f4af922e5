"""The dark and reference spectra, and whether the lamp still shines."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.runtime.errors import Fault
from daq.settings.instrument import Safety
from daq.settings.method import DetectorSettings
from drivers.interfaces import Detector, Frames
from processing.absorbance import Photometer, brightness_pct
from processing.arrays import Floats

_READ_TIMEOUT_S = 0.1


def measure_photometer(
    detector: Detector, settings: DetectorSettings, silent_s: float, check: Callable[[], None]
) -> Photometer:
    """Take both spectra and leave the detector running. `check` may raise to break off."""
    count = max(round(settings.reference_s * settings.rate_hz), 3)
    spectra = []
    for dark in (True, False):
        detector.set_dark(dark)
        detector.start(settings.rate_hz)
        silence = Silence(silent_s, settings.rate_hz)
        blocks: list[NDArray[Any]] = []
        while sum(map(len, blocks)) < count:
            check()
            frames = detector.read(_READ_TIMEOUT_S)
            silence.hear(len(frames.counter))
            blocks.append(frames.counts)
        spectra.append(_mean_without_extremes(np.concatenate(blocks)[:count]))
    info = detector.info
    return Photometer(spectra[0], spectra[1], info.full_scale, info.nonlinearity)


def _mean_without_extremes(counts: NDArray[Any]) -> Floats:
    """A cosmic ray in the reference would otherwise mark every spectrum of the run."""
    mean: Floats = np.sort(counts, axis=0)[1:-1].mean(axis=0, dtype=np.float64)
    return mean


class Silence:
    """Notices a detector that answers, but has no new frames."""

    def __init__(self, silent_s: float, rate_hz: float) -> None:
        self._limit_s = silent_s + 2 / rate_hz
        self._heard_s = time.monotonic()

    def hear(self, frames: int) -> None:
        """Call this after each read, so that a pause of our own is not held against the device."""
        if frames:
            self._heard_s = time.monotonic()
        else:
            self.check()

    def check(self, grace_s: float = 0.0) -> None:
        if time.monotonic() - self._heard_s > self._limit_s + grace_s:
            raise Fault("device", f"The detector has given no spectrum for {self._limit_s:.0f} s.")


class Lamp:
    """Raises a fault if the reference is too dim, or if the light later goes and stays away."""

    def __init__(self, photometer: Photometer, safety: Safety) -> None:
        self._photometer = photometer
        self._safety = safety
        self._lit_s: float | None = None
        self.level_pct = brightness_pct(photometer.reference, photometer)
        if self.level_pct < safety.lamp_min_pct:
            raise Fault(
                "lamp",
                f"The lamp gives {self.level_pct:.1f} % of full scale, and "
                f"{safety.lamp_min_pct:g} % is needed. Check the lamp, its shutter and the cell.",
            )

    def watch(self, frames: Frames) -> None:
        if not len(frames.counter):
            return
        now_s = float(frames.clock_s[-1])
        self.level_pct = brightness_pct(frames.counts[-1], self._photometer)
        if self._lit_s is None or self.level_pct >= self._safety.lamp_min_pct:
            self._lit_s = now_s
        elif now_s - self._lit_s > self._safety.lamp_s:
            raise Fault("lamp", f"No light has reached the detector for {self._safety.lamp_s:g} s.")
