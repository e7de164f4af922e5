"""What peaks look like in this run, learnt from its strong ones and lent to the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.parameters import (
    ENVELOPE,
    LEAN,
    PARAMETERS,
    SHAPE,
    SHIFT,
    STRETCH,
    T1,
    T2,
    TILT,
    WIDENING,
)
from processing.statistics import medians

REMEMBERED = 15
CROWD = 12
"""In a cluster of more components than this, only the main parameters of each are fitted."""
MODERATE_SNR, FAINT_SNR, STRONG_SNR = 50, 150, 250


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
        return Expectation(self.period_s, medians(seen), seen)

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
