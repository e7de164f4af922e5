"""Boiling points and densities of the n-alkanes.

Both are from the tables of the `chemicals` package (Bell and others, version 1.5.2): the boiling
points from C. L. Yaws's collection, and the densities from the CRC Handbook.
"""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats

BOILING_POINTS_C = (
    -161.5, -88.6, -42.0, -0.5, 36.1, 68.7, 98.4, 125.7, 150.8, 174.2,
    195.9, 216.3, 235.5, 253.6, 270.7, 286.9, 302.1, 316.7, 329.9, 343.8,
    356.5, 368.6, 380.2, 391.3, 401.9, 412.2, 422.1, 431.6, 440.8, 449.7,
    458.0, 465.7, 475.0, 482.0, 490.0, 497.0, 504.0, 511.0, 518.0, 525.0,
    531.0, 537.0, 542.5, 548.0, 554.0, 559.0, 564.0, 570.0, 574.0, 579.0,
    584.0, 588.0, 593.0, 597.0, 601.0, 605.0, 609.0, 613.0, 617.0, 620.0,
)  # fmt: skip
"""At 101.325 kPa, from methane to C60."""
LRIS = 100.0 * np.arange(1, len(BOILING_POINTS_C) + 1)
_DENSITIES_G_ML = {
    5: 0.6262, 9: 0.7192, 11: 0.7402, 12: 0.7495, 13: 0.7564, 15: 0.7685, 17: 0.7780, 19: 0.7855,
    20: 0.7886, 21: 0.7919, 22: 0.7944, 24: 0.7991, 25: 0.8012, 28: 0.8067, 29: 0.8083,
    30: 0.8097, 32: 0.8124, 35: 0.8157,
}  # fmt: skip
"""Of the liquid at 20 °C, which is supercooled from C17 on."""


def boiling_point_c(lri: ArrayLike) -> Floats:
    """On straight lines between the n-alkanes; NaN beyond the table."""
    return np.asarray(np.interp(np.asarray(lri, float), LRIS, BOILING_POINTS_C, np.nan, np.nan))


def lri_boiling_at(temperature_c: float) -> float:
    return float(np.interp(temperature_c, BOILING_POINTS_C, LRIS, np.nan, np.nan))


def density_g_ml(carbons: int) -> float | None:
    """Between the listed ones, each carbon adds the same volume to a mole."""
    listed = np.array(list(_DENSITIES_G_ML))
    if not listed[0] <= carbons <= listed[-1]:
        return None
    volumes_ml = (14.027 * listed + 2.016) / np.array(list(_DENSITIES_G_ML.values()))
    return float((14.027 * carbons + 2.016) / np.interp(carbons, listed, volumes_ml))
