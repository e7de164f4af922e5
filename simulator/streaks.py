"""What leaves the first column all the time: its own bleed, and the tail of the solvent."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from simulator.columns import ZERO_C_K, Passage, passages
from simulator.conditions import Conditions
from simulator.elution import Band, extra_column_sigma_s
from simulator.sample import Analyte
from simulator.shapes import profile

BLEED = Analyte("column bleed", 0.0, 1000.0, compound_class="siloxane", formula="C6H18O3Si3")
SOLVENT = Analyte("solvent tail", 0.0, 530.0, compound_class="haloaliphatic", formula="CH2Cl2")
_BLEED_ACTIVATION_K = 11_000.0
_SOLVENT_HALF_LIFE_S = 60.0
_LEAST_NG = 1e-5
_SMOOTH_STEP_S = 1.0


@dataclass(frozen=True, eq=False)
class Streak:
    """A compound that is in every modulation."""

    analyte: Analyte
    bands: tuple[Band, ...]


def streaks(conditions: Conditions) -> tuple[Streak, Streak]:
    """The bleed and the solvent's tail."""
    step_s = conditions.period_s or _SMOOTH_STEP_S
    time_s = np.arange(step_s, conditions.duration_s + 10 * step_s, step_s)
    first, second = passages(conditions, time_s)
    coolness = 1 / first.temperature_k - 1 / (300.0 + ZERO_C_K)
    bleed_ng_s = conditions.wear.bleed_ng_s * np.exp(-_BLEED_ACTIVATION_K * coolness)
    since_s = time_s - first.hold_up_s[0]
    decay = 0.5 ** (np.abs(since_s) / _SOLVENT_HALF_LIFE_S) * (since_s > 0)
    solvent_ng_s = conditions.wear.solvent_tail_ng_s * decay
    return (
        Streak(BLEED, _bands(conditions, time_s, bleed_ng_s * step_s, second, k=0.05)),
        Streak(SOLVENT, _bands(conditions, time_s, solvent_ng_s * step_s, second, k=0.01)),
    )


def _bands(
    conditions: Conditions, time_s: Floats, masses_ng: Floats, second: Passage, k: float
) -> tuple[Band, ...]:
    if conditions.period_s is None:
        # Gaussians as wide as their spacing add up to a smooth baseline.
        origins_s, sigmas_s, shape = time_s, np.full_like(time_s, _SMOOTH_STEP_S), profile(0.0)
    else:
        origins_s = time_s + second.hold_up_s * (1 + k)
        column_s = second.sigma_s(np.full_like(time_s, k))
        sigmas_s, shape = np.hypot(column_s, extra_column_sigma_s(conditions)), profile(1.5)
    rows = zip(masses_ng.tolist(), origins_s.tolist(), sigmas_s.tolist(), strict=True)
    return tuple(Band(ng, at_s, sigma_s, shape) for ng, at_s, sigma_s in rows if ng > _LEAST_NG)
