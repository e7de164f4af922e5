"""Helium through two capillaries in series: hold-up times and plates."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from simulator.conditions import Column, Conditions

ZERO_C_K = 273.15
_ATMOSPHERE_PA = 101_325.0
_FLOW_REFERENCE_K = 298.15


@dataclass(frozen=True, eq=False)
class Passage:
    """One column at each of several moments."""

    column: Column
    temperature_k: Floats
    inlet_pa: Floats
    outlet_pa: Floats

    @property
    def hold_up_s(self) -> Floats:
        """Poiseuille's law for a compressible gas."""
        slenderness = self.column.length_m / (self.column.diameter_mm * 1e-3)
        cubes = self.inlet_pa**3 - self.outlet_pa**3
        squares = self.inlet_pa**2 - self.outlet_pa**2
        return 128 / 3 * _viscosity_pa_s(self.temperature_k) * slenderness**2 * cubes / squares**2

    def sigma_s(self, k: Floats) -> Floats:
        """The width in time of a band that leaves with retention factor k, by Golay's equation."""
        column = self.column
        speed_m_s = column.length_m / self.hold_up_s
        mean_atm = (self.inlet_pa + self.outlet_pa) / (2 * _ATMOSPHERE_PA)
        # Fuller's temperature law, for a solute like dodecane in helium.
        diffusivity_m2_s = 3.5e-5 * (self.temperature_k / 423) ** 1.75 / mean_atm
        mixing = (1 + 6 * k + 11 * k**2) / (96 * (1 + k) ** 2) * (column.diameter_mm * 1e-3) ** 2
        height_m = 2 * diffusivity_m2_s / speed_m_s + mixing * speed_m_s / diffusivity_m2_s
        plates = column.efficiency * column.length_m / height_m
        return np.asarray(self.hold_up_s * (1 + k) / np.sqrt(plates))


def passages(conditions: Conditions, time_s: Floats) -> tuple[Passage, Passage]:
    """The first and the second column at these run times. The cell is at one atmosphere."""
    oven_k = np.array([conditions.programme(t) for t in time_s.tolist()]) + ZERO_C_K
    ambient_pa = np.full(len(time_s), _ATMOSPHERE_PA)
    second_k = oven_k + conditions.second_oven_offset_c
    second = _passage(conditions.second_column, second_k, ambient_pa, conditions.flow_ml_min)
    between_pa = second.inlet_pa if conditions.period_s else ambient_pa
    return _passage(conditions.first_column, oven_k, between_pa, conditions.flow_ml_min), second


def _passage(column: Column, temperature_k: Floats, outlet_pa: Floats, ml_min: float) -> Passage:
    throughput = ml_min * 1e-6 / 60 * _ATMOSPHERE_PA * temperature_k / _FLOW_REFERENCE_K
    resistance = 256 * column.length_m / (math.pi * (column.diameter_mm * 1e-3) ** 4)
    inlet_pa = np.sqrt(outlet_pa**2 + resistance * _viscosity_pa_s(temperature_k) * throughput)
    return Passage(column, temperature_k, inlet_pa, outlet_pa)


def _viscosity_pa_s(temperature_k: Floats) -> Floats:
    return 18.7e-6 * (temperature_k / ZERO_C_K) ** 0.7
