"""The profiles of a cluster. Each is zero at most bins, so only the others are kept."""

from typing import NamedTuple

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.parameters import PARAMETERS
from processing.deconvolution.slices import ENTRY, START, STOP, evaluate
from processing.jit import kernel
from processing.lanes import LANES
from processing.linear import add_combination

FAINTEST = 1e-5
"""The share of its height below which a profile is usually cut off."""
_USUAL_BINS = 400


class Model:
    """All that decides the profiles but their parameters."""

    def __init__(
        self,
        time_s: Floats,
        weights: Floats,
        streak: Bools,
        period_s: float,
        phase_s: float,
        free: Bools | None = None,
        faintest: Floats | None = None,
    ) -> None:
        self._bins, self._streak = np.array([time_s, weights]), streak
        self._timing = float(period_s), float(phase_s)  # numba would compile anew for an int
        self._free = np.zeros((len(streak), PARAMETERS), bool) if free is None else free
        self._faintest = np.full(len(streak), FAINTEST) if faintest is None else faintest
        self._counts = self._free.sum(axis=1)
        self._width = (max(self._counts.tolist(), default=0) // LANES + 1) * LANES
        self._room = len(streak) * min(len(time_s), _USUAL_BINS)

    def __call__(self, parameters: Floats) -> "Profiles":
        while True:
            values = np.empty((self._room, self._width))
            runs, firsts, needed = evaluate(
                self._bins,
                parameters,
                self._streak,
                self._faintest,
                *self._timing,
                self._free,
                values,
            )
            if needed <= self._room:
                return Profiles((runs, firsts, self._counts, values), self._bins[1])
            self._room = needed + needed // 4


class Profiles(NamedTuple):
    """Weighted, with their derivatives by the free parameters in the order of `np.nonzero`."""

    arrays: tuple[Ints, Ints, Ints, Floats]
    """As `evaluate` gives them: runs, first runs, numbers of free parameters, and values."""
    weights: Floats

    def unweighted(self) -> Floats:
        """Components × bins."""
        return _dense(*self.arrays, self.weights)

    def times(self, matrix: Floats) -> Floats:
        """The profiles times a matrix with a row for each bin."""
        return project(*self.arrays, matrix, False)

    def derivatives_times(self, matrix: Floats) -> Floats:
        return project(*self.arrays, matrix, True)


def profiles_at(
    time_s: Floats, parameters: Floats, streak: Bools, period_s: float, phase_s: float
) -> Floats:
    """Components × times."""
    if not (len(time_s) and len(parameters)):
        return np.zeros((len(parameters), len(time_s)))
    model = Model(time_s, np.ones(len(time_s)), streak, period_s, phase_s)
    return model(np.ascontiguousarray(parameters)).unweighted()


@kernel
def _dense(runs: Ints, firsts: Ints, counts: Ints, values: Floats, weights: Floats) -> Floats:
    out = np.zeros((len(counts), len(weights)))
    for c in range(len(counts)):
        for run in range(firsts[c], firsts[c + 1]):
            shift = runs[run, ENTRY] - runs[run, START]
            for i in range(runs[run, START], runs[run, STOP]):
                out[c, i] = values[i + shift, counts[c]] / weights[i]
    return out


@kernel
def project(
    runs: Ints, firsts: Ints, counts: Ints, values: Floats, matrix: Floats, derivatives: bool
) -> Floats:
    rows = 0
    for count in counts:
        rows += count if derivatives else 1
    out, row = np.zeros((rows, matrix.shape[1])), 0
    for c in range(len(counts)):
        for column in range(counts[c]) if derivatives else range(counts[c], counts[c] + 1):
            for run in range(firsts[c], firsts[c + 1]):
                start, entry = runs[run, START], runs[run, ENTRY]
                factors = values[entry : entry + runs[run, STOP] - start, column]
                add_combination(factors, matrix, start, out, row, 0)
            row += 1
    return out
