"""What peaks look like in this run: learnt from its strong ones, and lent to the others."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import (
    APEX,
    CENTRE,
    CURVE,
    LENGTH,
    OVERLOAD,
    PARAMETERS,
    SKEW,
    TAIL,
    TILT,
    WIDTH,
)

REMEMBERED = 24
"""Peaks. Shapes change slowly along a run."""
TEACHING_SNR = 150.0
"""Above this, a peak's own signal decides its shape."""
FIRST_WEIGHT = 2.0
"""The number of peaks for which the first guess counts."""

TAILS, LEAST_TAIL = [TAIL, CURVE + TAIL], -5.5
"""A slow tail that is expected to be smaller than this could never be found."""
ENVELOPE, UNIFORM, FEWEST_ALIKE = [LENGTH, CURVE + SKEW, CURVE + TAIL], (0.2, 0.15, 1.5), 4
"""The scatter of these parameters below which so many envelopes count as alike."""

# Columns as in `shapes`, and last the log misfit. Places, tilt and overload are in widths.
_FIRST = np.array([0, 0, 0.4, -3.5, 1.7, 0, 0, -0.3, 0.2, -3.5, 1.3, 0, -0.2, 0, 0, -2.8])
_FIRST_SD = np.array([1, 0.5, 0.6, 1.5, 0.4, 0.2, 1, 0.4, 0.5, 1.5, 0.4, 0.1, 0.6, 0.5, 0.08, 1.0])
_LEAST_SD = np.array(
    [1, 0.15, 0.15, 1.0, 0.3, 0.06, 1, 0.1, 0.08, 1.0, 0.3, 0.02, 0.15, 0.1, 0.02, 0.5]
)
"""However alike the peaks so far have been, the next may differ by this."""


@dataclass(frozen=True, eq=False)
class Usual:
    seen: Floats
    mean: Floats
    sd: Floats
    is_uniform: bool = False
    """Whether all strong peaks have had much the same envelope."""

    @classmethod
    def at_first(cls) -> "Usual":
        return cls(np.zeros((0, PARAMETERS + 1)), _FIRST, _FIRST_SD)

    def having_seen(self, peaks: Peaks, snrs: Floats) -> "Usual":
        """What is usual once some more peaks have been settled."""
        peaks = peaks[snrs > TEACHING_SNR]
        if not peaks:
            return self
        rows = np.column_stack([peaks.shapes, np.log(peaks.misfits)])
        rows[:, [TILT, OVERLOAD]] /= np.exp(rows[:, [WIDTH]])
        rows[:, [APEX, CENTRE]] = 0
        seen = np.concatenate([self.seen, rows])[-REMEMBERED:]
        ordered, count = np.sort(seen, axis=0), len(seen)
        middle = (ordered[count // 2] + ordered[(count - 1) // 2]) / 2
        # One peak in ten may be an oddity. The others show what must be expected.
        scatter = np.sort(np.abs(seen - middle), axis=0)[9 * count // 10] / 1.5
        trust = count**2 / (count**2 + FIRST_WEIGHT**2)
        mean = trust * middle + (1 - trust) * _FIRST
        mean[WIDTH] = middle[WIDTH]
        mean[TAILS] = np.maximum(mean[TAILS], LEAST_TAIL)
        sd = np.sqrt(trust * scatter**2 + (1 - trust) * _FIRST_SD**2)
        is_uniform = count >= FEWEST_ALIKE and bool((scatter[ENVELOPE] < UNIFORM).all())
        return Usual(seen, mean, np.maximum(sd, _LEAST_SD), is_uniform)

    @property
    def misfit(self) -> float:
        """By what share of its height a peak departs from its best shape."""
        return float(np.exp(self.mean[-1]))

    def prior(self, apex: float, width: float) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the parameters of a peak at a place."""
        mean, sd = self.mean[:-1].copy(), self.sd[:-1].copy()
        mean[APEX], mean[WIDTH] = apex, np.log(width)
        mean[[TILT, OVERLOAD]] *= width
        sd[[APEX, TILT, OVERLOAD]] *= width
        sd[CENTRE] *= np.exp(mean[LENGTH])
        return mean, sd
