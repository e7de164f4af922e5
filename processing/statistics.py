"""Small statistical formulas, kept here because SciPy is slow to import and NumPy to call."""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats


def chi2_quantile(degrees: int, sds: float) -> float:
    """The χ² that is as rare as a normal this many deviations up (Wilson and Hilferty)."""
    spread = 2 / (9 * degrees)
    return degrees * max(1 - spread + sds * spread**0.5, 0.05) ** 3


def median(values: ArrayLike) -> float:
    """Of some numbers, none of them NaN."""
    return float(medians(values))


def medians(rows: ArrayLike) -> Floats:
    """Of each column."""
    ordered = np.sort(rows, axis=0)
    return np.asarray((ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2)
