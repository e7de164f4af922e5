"""What peaks look like in this run, learnt from its strong ones and lent to the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.profiles import (
    ENVELOPE,
    GROWTH,
    GROWTH_BEND,
    LEAN,
    PARAMETERS,
    SHAPE,
    SHIFT,
    STRETCH,
    T1,
    T2,
    TILT,
    TRACK_BEND,
    WIDENING,
)

REMEMBERED = 15
CROWD = 12
"""In a cluster of more components than this, only the main parameters of each are fitted."""
MODERATE_SNR, FAINT_SNR, STRONG_SNR = 50, 150, 250

# Parameter: the strength at which it is freed (0 always, 1 moderate, 2 strong), how far a cluster
# may lie from the expectation, and how far one peak from its cluster. Times are in slice widths,
# but T1 in envelope widths.
_PEAK = {
    T2: (0, 0.0, 3.0),
    TILT: (0, 0.6, 0.25),
    WIDENING: (2, 0.03, 0.01),
    SHIFT: (2, 0.5, 0.3),
    STRETCH: (2, 0.15, 0.1),
    LEAN: (2, 0.3, 0.15),
    SHAPE: (0, 0.5, 0.2),
    SHAPE + 1: (0, 0.4, 0.15),
    SHAPE + 2: (1, 0.4, 0.08),
    SHAPE + 3: (1, 0.3, 0.05),
    SHAPE + 4: (2, 0.4, 0.15),
    SHAPE + 5: (2, 0.25, 0.03),
    SHAPE + 6: (2, 0.15, 0.02),
    SHAPE + 7: (2, 0.15, 0.02),
    T1: (0, 0.0, 3.0),
    ENVELOPE: (0, 0.3, 0.1),
    ENVELOPE + 1: (1, 0.1, 0.05),
    ENVELOPE + 2: (2, 0.15, 0.03),
    ENVELOPE + 3: (2, 0.05, 0.02),
}
_NEVER = (3, 0.0, 1.0)
_STREAK = {p: (level, 0.0, 0.15) for p, (level, _, _) in _PEAK.items() if SHAPE <= p < T1} | {
    T2: (0, 0.0, 0.5),
    TILT: (0, 0.0, 0.05),
    TRACK_BEND: (1, 0.0, 0.01),
    GROWTH: (0, 0.0, 0.03),
    GROWTH_BEND: (1, 0.0, 0.001),
}
_UNMODULATED = {p: (*row[:2], row[2] / 2) for p, row in _PEAK.items() if SHAPE < p < T1} | {
    T2: _PEAK[T2],
    SHAPE: (0, 0.0, 0.4),
    SHAPE + 1: _PEAK[SHAPE + 1],
    SHAPE + 4: (2, 0.4, 0.04),
}
_PEAK_TABLE, _STREAK_TABLE, _UNMODULATED_TABLE = (
    np.array([rows.get(p, _NEVER) for p in range(PARAMETERS)]).T
    for rows in (_PEAK, _STREAK, _UNMODULATED)
)

# Compounds that elute together have met the same column, and differ in shape by only this much of
# the usual. In one dimension, little else decides how a peak of two unknowns is shared out.
_ALIKE, _ALIKE_UNMODULATED = np.ones((2, PARAMETERS))
_ALIKE[[TILT, SHAPE, SHAPE + 1]] = 0.4
_ALIKE_UNMODULATED[SHAPE:T1] = 0.01, 0.03, *[0.6] * (T1 - SHAPE - 2)

_IN_SLICE_WIDTHS = [T2, TILT, SHIFT]


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal distribution over the parameters that are free, in the order of `np.nonzero`."""

    free: Bools
    mean: Floats
    precision: Floats
    stride: Floats
    """The longest step that one iteration may take."""
    otherwise: Floats
    """Components × parameters: the values of those that are not free."""
    overlapped: Bools
    """Which components elute with another."""

    def cost(self, parameters: Floats) -> float:
        away = parameters[self.free] - self.mean
        return float(away @ self.precision @ away)


@dataclass(frozen=True, eq=False)
class Expectation:
    period_s: float
    typical: Floats
    """Parameters, with the tilt in slice widths."""
    seen: tuple[Floats, ...] = ()

    @classmethod
    def at_first(cls, period_s: float) -> "Expectation":
        """A slight tail, and three or four slices."""
        typical = np.zeros(PARAMETERS)
        typical[SHAPE + 1 : SHAPE + 3] = 0.2, 0.1
        typical[ENVELOPE] = np.log(0.8 * period_s) if period_s else 0
        return cls(period_s, typical)

    def having_seen(self, parameters: Floats) -> "Expectation":
        peak = parameters.copy()
        peak[TILT] /= np.exp(peak[SHAPE])
        peak[[SHIFT, STRETCH, LEAN]] = 0
        seen = (*self.seen, peak)[-REMEMBERED:]
        return Expectation(self.period_s, np.median(seen, axis=0), seen)

    @property
    def width_s(self) -> float | None:
        """Standard deviation of a recent slice."""
        return float(np.exp(self.typical[SHAPE])) if self.seen else None

    @property
    def envelope_s(self) -> float:
        return float(np.exp(self.typical[ENVELOPE]))

    @cached_property
    def envelope_scatter(self) -> float:
        """By how much the logarithms of recent envelopes' widths differ."""
        logs = np.array([peak[ENVELOPE] for peak in self.seen])
        return float(
            np.clip(np.abs(logs - self.typical[ENVELOPE]).mean() + 0.3 / len(logs), 0.05, 0.3)
        )

    def tilt_s(self, width_s: float) -> float:
        # Both grow with retention on the second column, so their ratio changes little.
        return float(self.typical[TILT] * width_s)

    def peak(self, t1_s: float, t2_s: float, width_s: float) -> Floats:
        """Parameters of an ordinary peak at this place."""
        parameters = self.typical.copy()
        parameters[[T1, T2, TILT, SHAPE]] = t1_s, t2_s, self.tilt_s(width_s), np.log(width_s)
        return parameters

    def streak(self, t1_s: float, t2_s: float, width_s: float, tilt_s: float) -> Floats:
        parameters = self.peak(t1_s, t2_s, width_s)
        parameters[[WIDENING, TILT]] = 0, tilt_s
        parameters[ENVELOPE:] = 0
        return parameters

    def prior(
        self, parameters: Floats, streak: Bools, snr: Floats, width_s: float, alike: bool
    ) -> Prior:
        """Peaks of one cluster are expected to be more like each other than like the rest.

        With `alike`, those that elute together are expected to be nearly the same.
        """
        peak_table = _PEAK_TABLE if self.period_s else _UNMODULATED_TABLE
        levels, shared, own = np.where(
            streak[:, None], _STREAK_TABLE[:, None, :], peak_table[:, None, :]
        )
        strength: Ints = np.searchsorted([MODERATE_SNR, STRONG_SNR], snr)
        if self.period_s and len(parameters) > CROWD:
            strength *= streak
        free = levels <= strength[:, None]
        # Where slices are steep, they also differ more in how steep.
        shared[~streak, TILT] += abs(self.typical[TILT])
        own[~streak, TILT] += 0.5 * abs(self.typical[TILT])
        if len(self.seen) < 3:
            shared[:, ENVELOPE:] *= 2
            shared[:, TILT] *= 2
        else:
            shared[~streak, ENVELOPE] = self.envelope_scatter

        mean = np.tile(self.typical, (len(parameters), 1))
        widths_s = np.exp(parameters[:, SHAPE])
        mean[:, TILT] *= widths_s
        close = self._closeness(parameters) * ~streak * ~streak[:, None] + np.diag(streak)
        local = (close * (snr + 1)) @ parameters[:, SHAPE] / (close @ (snr + 1))
        mean[:, SHAPE] = np.log(width_s) if self.period_s else local
        nearest = (close - np.eye(len(close))).max(axis=1, initial=0)
        mean[streak] = parameters[streak]
        mean[:, [T2, T1]] = parameters[:, [T2, T1]]
        mean[streak, ENVELOPE:] = mean[streak, TRACK_BEND] = 0

        unit = np.ones_like(parameters)
        unit[:, _IN_SLICE_WIDTHS] = widths_s[:, None]
        unit[:, T1] = np.exp(parameters[:, ENVELOPE])
        kinds = np.flatnonzero(free.any(axis=0))
        own, shared, used = (values[:, kinds].T for values in (own * unit, shared * unit, free))
        ties = close @ close.T
        ties /= np.sqrt(np.outer(np.diag(ties), np.diag(ties)))
        apart = (
            (_ALIKE if self.period_s else _ALIKE_UNMODULATED)[kinds, None, None] if alike else 1.0
        )
        correlation = ties + (np.eye(len(ties)) - ties) * apart**2
        covariance = _outer(shared) + _outer(own) * correlation
        blocks = np.linalg.inv(np.where(_outer(used), covariance, np.eye(len(ties))))
        component, kind = np.nonzero(used.T)
        precision = blocks[kind[:, None], component[:, None], component] * (kind[:, None] == kind)
        return Prior(free, mean[free], precision, 0.7 * unit[free], mean, nearest > 0.01)

    def _closeness(self, parameters: Floats) -> Floats:
        """Between each two peaks: 1 in the same place, and 0 if they are well apart."""
        t1_s, t2_s = parameters[:, T1], parameters[:, T2]
        across_s = t2_s - t2_s[:, None]
        apart = np.zeros_like(across_s)
        if self.period_s:
            turns_s = self.period_s * np.rint(across_s / self.period_s)
            apart, across_s = (
                ((t1_s - t1_s[:, None] + turns_s) / self.envelope_s) ** 2,
                across_s - turns_s,
            )
        widths_s = np.exp(parameters[:, SHAPE])
        apart += (across_s / np.minimum(widths_s, widths_s[:, None])) ** 2
        return np.asarray(np.exp(-((apart / 6) ** 3)))


def _outer(rows: Floats) -> Floats:
    return rows[:, :, None] * rows[:, None, :]
