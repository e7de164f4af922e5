"""Retention on both columns, with ln k linear in 1/T.

A solute is described by its characteristic temperature, at which k = 1 on the first column, and by
the warming that divides k by e there (Blumberg's parameters). They are found from its two indices
by simulating the published method.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from simulator.columns import ZERO_C_K, Passage, passages
from simulator.conditions import PUBLISHED, Column, Conditions, Ramp

PUBLISHED_SLOPE = 29.33
"""Units of PEG-²I per second of excess retention under the published conditions."""
_ALKANE_SELECTIVITY = 0.15
"""An alkane's k on the second phase over that on the first, at one temperature."""
_STEP_S = 2.0
# The published ramp is continued, so that heavy solutes are not defined by its final hold.
_DEFINING = replace(PUBLISHED, programme=Ramp(35.0, 12.0, 4.0, end_c=450.0), duration_s=6200.0)


@dataclass(frozen=True, eq=False)
class Solutes:
    """The thermodynamic parameters of several compounds."""

    characteristic_k: Floats
    thermal_constant_k: Floats
    polarity_k: Floats
    """Extra heat of solution in the second phase, over the gas constant."""

    def take(self, rows: slice | list[int]) -> "Solutes":
        return Solutes(
            self.characteristic_k[rows], self.thermal_constant_k[rows], self.polarity_k[rows]
        )

    def first_k(self, temperature_k: Floats | float, column: Column) -> Floats:
        """Retention factors on the first phase."""
        enthalpy_k = self.characteristic_k**2 / self.thermal_constant_k
        log_k = enthalpy_k * (1 / temperature_k - 1 / self.characteristic_k)
        return np.asarray(column.film_um / column.diameter_mm * np.exp(np.minimum(log_k, 50.0)))

    def second_k(self, second: Passage) -> Floats:
        """Retention factors on the second phase."""
        dispersive = _ALKANE_SELECTIVITY * self.first_k(second.temperature_k, second.column)
        return np.asarray(dispersive * np.exp(self.polarity_k / second.temperature_k))


def arrival_s(solutes: Solutes, conditions: Conditions) -> Floats:
    """When each solute leaves the first column; infinite if it is still inside after the run."""
    edges_s = np.arange(0.0, conditions.duration_s + 60.0, _STEP_S)
    first, _ = passages(conditions, edges_s + _STEP_S / 2)
    k = solutes.first_k(first.temperature_k[:, None], first.column)
    advance = _STEP_S / (first.hold_up_s[:, None] * (1 + k))
    travelled = advance.cumsum(axis=0)
    step = (travelled >= 1).argmax(axis=0)
    each = np.arange(len(step))
    overshoot = (travelled[step, each] - 1) / advance[step, each]
    return np.where(travelled[-1] >= 1, edges_s[step] + _STEP_S * (1 - overshoot), np.inf)


def from_indices(lri: Floats, peg2i: Floats) -> Solutes:
    """The solutes that have these indices under the published conditions."""
    ladder_carbons = np.arange(1.0, 51.0)
    ladder = _like_alkanes(ladder_carbons, np.zeros_like(ladder_carbons))
    ladder_s = arrival_s(ladder, _DEFINING)
    carbons = lri / 100
    for _ in range(5):
        solutes = _like_alkanes(carbons, peg2i)
        first_s = arrival_s(solutes, _DEFINING)
        carbons = carbons + lri / 100 - np.interp(first_s, ladder_s, ladder_carbons)

    wait_s = (_DEFINING.period_s or 0.0) / 2
    _, at_ladder = passages(_DEFINING, ladder_s + wait_s)
    band_s = np.interp(first_s, ladder_s, at_ladder.hold_up_s * (1 + ladder.second_k(at_ladder)))
    _, second = passages(_DEFINING, first_s + wait_s)
    dispersive_k = solutes.second_k(second)
    wanted_k = (band_s + peg2i / PUBLISHED_SLOPE) / second.hold_up_s - 1
    ratio = np.maximum(wanted_k / dispersive_k, 0.05)
    return replace(solutes, polarity_k=second.temperature_k * np.log(ratio))


def _like_alkanes(carbons: Floats, peg2i: Floats) -> Solutes:
    # A smooth law that puts octane at 72 °C, hexadecane at 195 °C and dotriacontane at 337 °C.
    characteristic_k = ZERO_C_K + 72.0 + 241.0 * np.log((carbons + 4) / 12)
    # Rigid, polar molecules lose less entropy in solution, so their LRI rises with temperature.
    thermal_constant_k = 22.0 * (characteristic_k / ZERO_C_K) ** 0.7 * (1 + 1.5e-4 * peg2i)
    return Solutes(characteristic_k, thermal_constant_k, np.zeros_like(carbons))
