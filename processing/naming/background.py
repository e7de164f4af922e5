"""One row for each streak, however many fits it ran through."""

import math
from bisect import bisect
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.component import Component
from processing.deconvolution.expectation import MODERATE_SNR

LONGEST_BREAK = 60
"""Modulations for which a faint streak may sink into the noise and still be the same."""
SWELL, NEAREST = 3.5, 3
DRAWN_OUT = 1.8
"""Times the usual width of an envelope."""
WIDEST_PEAK = 14
"""Modulations at half height; what lasts longer is background."""


@dataclass(frozen=True, eq=False)
class _Piece:
    """Where a streak was at one time, and what it looked like."""

    t1_s: float
    t2_s: float
    tilt: float
    half_width_s: float
    white: Floats
    snr: float
    height: float

    @classmethod
    def of(cls, c: Component) -> "_Piece":
        assert c.t2_s is not None
        assert c.second
        height = float(np.linalg.norm(c.white)) * c.height_per_area
        return cls(c.t1_s, c.t2_s, c.tilt, c.second.half_width_s, c.white, max(c.snr, 3), height)

    def leads_to(self, other: "_Piece", period_s: float) -> bool:
        since_s = other.t1_s - self.t1_s
        off_s = math.remainder(other.t2_s - self.t2_s, period_s)
        # A faint piece's tilt is too rough to aim far with.
        reach_s = self.half_width_s * (0.6 + 0.03 * abs(since_s) / period_s)
        on_track = min(abs(off_s), abs(off_s - self.tilt * since_s)) < reach_s
        return on_track and abs(since_s) <= LONGEST_BREAK * period_s


@dataclass(eq=False)
class Streak:
    serial: int
    tallest: Component
    spectrum: Floats
    """Of all its slices together."""
    pieces: list[_Piece]

    def resembles(self, other: _Piece) -> bool:
        white = np.sum([piece.white * piece.snr for piece in self.pieces[-8:]], axis=0)
        cosine = white @ other.white / np.linalg.norm(white) / np.linalg.norm(other.white)
        power = sum(piece.snr**2 for piece in self.pieces[-8:])
        noise = len(white) * (1 / power + 1 / other.snr**2)
        return bool(cosine > 0.95 / math.sqrt(1 + 4 * noise))


class Streaks:
    def __init__(self, period_s: float | None) -> None:
        self._period_s = period_s or 0.0
        self.found: list[Streak] = []
        self._widths_s: dict[float, float] = {}
        """Of the strong peaks of an unmodulated run, by their time."""

    def absorb(self, component: Component) -> Streak | None:
        """The streak that a component is part of; None if it is a peak."""
        period_s = self._period_s
        if not period_s:
            if not (component.is_background or self._is_swell(component)):
                return None
            self.found.append(Streak(component.serial, component, component.spectrum, []))
            return self.found[-1]
        piece = _Piece.of(component)
        lasting = component.first and component.first.half_width_s > WIDEST_PEAK * period_s
        if not (component.is_background or lasting):
            return self._explaining(component, piece)
        streak = next(
            (
                s
                for s in self.found[::-1]
                if s.pieces[-1].leads_to(piece, period_s) and s.resembles(piece)
            ),
            None,
        )
        if streak is None:
            self.found.append(Streak(component.serial, component, component.spectrum, [piece]))
            return self.found[-1]
        # A streak's spectrum is that of one slice.
        slices = 1 if lasting else max((piece.t1_s - streak.pieces[-1].t1_s) / period_s, 0)
        streak.spectrum = streak.spectrum + slices * component.spectrum
        if piece.height > _Piece.of(streak.tallest).height:
            streak.tallest = component
        streak.pieces.append(piece)
        return streak

    def _is_swell(self, component: Component) -> bool:
        """Whether it is faint, and so much wider than the nearest peaks that it must be drift."""
        assert component.first
        if component.snr > MODERATE_SNR:
            self._widths_s[component.t1_s] = component.first.half_width_s
            return False
        nearest = sorted(self._widths_s, key=lambda t1_s: abs(t1_s - component.t1_s))[:NEAREST]
        widest_s = max((self._widths_s[t1_s] for t1_s in nearest), default=0)
        return len(nearest) == NEAREST and component.first.half_width_s > SWELL * widest_s

    def _explaining(self, component: Component, peak: _Piece) -> Streak | None:
        """The streak on whose track a peak lies, if it is no more than the streak itself."""
        # The spectrum of a faint stretch of streak is much spoilt by the baseline's drift.
        usual_s = 2.355 * component.remains.expectation.envelope_s
        is_drawn_out = component.first and component.first.half_width_s > DRAWN_OUT * usual_s
        for streak in self.found:
            after = bisect(streak.pieces, peak.t1_s, key=lambda piece: piece.t1_s)
            for piece in streak.pieces[max(after - 1, 0) : after + 1]:
                if (
                    peak.height < 2 * piece.height
                    and piece.leads_to(peak, self._period_s)
                    and (streak.resembles(peak) or (is_drawn_out and peak.height < piece.height))
                ):
                    streak.spectrum = streak.spectrum + component.spectrum
                    return streak
        return None
