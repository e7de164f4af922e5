"""What peaks look like in this run, learnt from its strong ones and lent to the others."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.profiles import (
    ENVELOPE,
    GROWTH,
    GROWTH_BEND,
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
MODERATE_SNR, STRONG_SNR = 50, 250

# Parameter: the strength at which it is freed (0 always, 1 moderate, 2 strong), how far a cluster
# may lie from the expectation, and how far one peak from its cluster. Times are in slice widths,
# but T1 in envelope widths.
_PEAK = {
    T2: (0, 0.0, 3.0),
    TILT: (0, 0.6, 0.25),
    WIDENING: (2, 0.03, 0.01),
    SHIFT: (2, 0.0, 0.15),
    STRETCH: (2, 0.0, 0.1),
    SHAPE: (0, 0.5, 0.2),
    SHAPE + 1: (0, 0.4, 0.15),
    SHAPE + 2: (1, 0.4, 0.08),
    SHAPE + 3: (1, 0.3, 0.05),
    SHAPE + 4: (2, 0.25, 0.03),
    SHAPE + 5: (2, 0.15, 0.02),
    SHAPE + 6: (2, 0.15, 0.02),
    SHAPE + 7: (2, 0.15, 0.02),
    T1: (0, 0.0, 3.0),
    ENVELOPE: (0, 0.3, 0.15),
    ENVELOPE + 1: (1, 0.15, 0.05),
    ENVELOPE + 2: (2, 0.15, 0.03),
    ENVELOPE + 3: (2, 0.05, 0.02),
}
_NEVER = (3, 0.0, 1.0)
_STREAK = {p: (level, 0.0, 0.5) for p, (level, _, _) in _PEAK.items() if SHAPE <= p < T1} | {
    T2: (0, 0.0, 3.0),
    TILT: (0, 0.0, 0.2),
    TRACK_BEND: (1, 0.0, 0.01),
    GROWTH: (0, 0.0, 0.03),
    GROWTH_BEND: (1, 0.0, 0.001),
}
_UNMODULATED = {p: row for p, row in _PEAK.items() if p == T2 or SHAPE <= p < T1}
_PEAK_TABLE, _STREAK_TABLE, _UNMODULATED_TABLE = (
    np.array([rows.get(p, _NEVER) for p in range(PARAMETERS)]).T
    for rows in (_PEAK, _STREAK, _UNMODULATED)
)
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
        peak[[SHIFT, STRETCH]] = 0
        seen = (*self.seen, peak)[-REMEMBERED:]
        return Expectation(self.period_s, np.median(seen, axis=0), seen)

    @property
    def width_s(self) -> float | None:
        """Standard deviation of a recent slice."""
        return float(np.exp(self.typical[SHAPE])) if self.seen else None

    @property
    def envelope_s(self) -> float:
        return float(np.exp(self.typical[ENVELOPE]))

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

    def prior(self, parameters: Floats, streak: Bools, snr: Floats, width_s: float) -> Prior:
        """Peaks of one cluster are expected to be more like each other than like the rest."""
        peak_table = _PEAK_TABLE if self.period_s else _UNMODULATED_TABLE
        levels, shared, own = np.where(
            streak[:, None], _STREAK_TABLE[:, None, :], peak_table[:, None, :]
        )
        strength: Ints = np.searchsorted([MODERATE_SNR, STRONG_SNR], snr)
        if self.period_s and len(parameters) > CROWD:
            strength *= streak
        free = levels <= strength[:, None]
        if len(self.seen) < 3:
            shared[:, ENVELOPE:] *= 2
            shared[:, TILT] *= 2

        mean = np.tile(self.typical, (len(parameters), 1))
        widths_s = np.exp(parameters[:, SHAPE])
        mean[:, TILT] *= widths_s
        mean[:, SHAPE] = np.log(width_s if self.period_s else widths_s)
        mean[streak] = parameters[streak]
        mean[:, [T2, T1]] = parameters[:, [T2, T1]]
        mean[streak, ENVELOPE:] = mean[streak, TRACK_BEND] = 0

        unit = np.ones_like(parameters)
        unit[:, _IN_SLICE_WIDTHS] = widths_s[:, None]
        unit[:, T1] = np.exp(parameters[:, ENVELOPE])
        own, shared = (own * unit)[free], (shared * unit)[free]
        kind = np.nonzero(free)[1]
        # The inverse of diag(own²) + shared sharedᵀ within each kind, by Sherman and Morrison.
        pull = shared / own**2
        pull /= np.sqrt(1 + np.bincount(kind, shared * pull, PARAMETERS))[kind]
        precision = np.diag(own**-2.0) - np.outer(pull, pull) * (kind[:, None] == kind)
        return Prior(free, mean[free], precision, 0.7 * unit[free], mean)
