"""One row for each streak, however many fits it ran through."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.deconvolution.component import Component

LONGEST_BREAK = 60
"""Modulations for which a faint streak may sink into the noise and still be the same."""
WIDEST_PEAK = 14
"""Modulations at half height; what lasts longer is background."""


@dataclass(eq=False)
class Streak:
    serial: int
    tallest: Component
    last: Component
    total: Component
    """The tallest piece, with the spectrum of all."""


class Streaks:
    def __init__(self, period_s: float | None) -> None:
        self._period_s = period_s or 0.0
        self.found: list[Streak] = []

    def absorb(self, component: Component) -> Streak | None:
        """The streak that a component is part of; None if it is a peak."""
        period_s = self._period_s
        if not period_s:
            return None
        lasting = (
            component.first is not None and component.first.half_width_s > WIDEST_PEAK * period_s
        )
        streak = next((s for s in reversed(self.found) if self._continues(s.last, component)), None)
        if not (
            component.is_background or lasting or (streak and _is_level(streak.last, component))
        ):
            return None
        if streak is None:
            self.found.append(Streak(component.serial, component, component, component))
            return self.found[-1]
        spectrum = component.spectrum
        if component.is_background:
            # A streak's spectrum is that of one slice.
            spectrum = spectrum * max((component.t1_s - streak.last.t1_s) / period_s, 0)
            streak.last = component
        if _height(component) > _height(streak.tallest):
            streak.tallest = component
        streak.total = replace(streak.tallest, spectrum=streak.total.spectrum + spectrum)
        return streak

    def _continues(self, last: Component, component: Component) -> bool:
        if last.t2_s is None or component.t2_s is None or last.second is None:
            return False
        since_s = component.t1_s - last.t1_s
        off_s = math.remainder(component.t2_s - last.t2_s, self._period_s)
        drift_s = last.tilt * since_s
        on_track = min(abs(off_s), abs(off_s - drift_s)) < 0.6 * last.second.half_width_s
        cosine = (
            last.white
            @ component.white
            / np.linalg.norm(last.white)
            / np.linalg.norm(component.white)
        )
        noise = len(last.white) * (1 / max(last.snr, 3) ** 2 + 1 / max(component.snr, 3) ** 2)
        alike = cosine > 0.99 / math.sqrt(1 + 2 * noise)
        return bool(abs(since_s) < LONGEST_BREAK * self._period_s and on_track and alike)


def _height(component: Component) -> float:
    return float(np.linalg.norm(component.white)) * component.height_per_area


def _is_level(streak: Component, component: Component) -> bool:
    """Whether a peak on a streak's track is no more than the streak itself."""
    return _height(component) < 1.5 * _height(streak)
