"""Hydrocarbons too many to resolve, as a continuum: one wide slice in each modulation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Singles
from simulator.cell import response
from simulator.columns import passages
from simulator.conditions import Conditions
from simulator.elution import Band, extra_column_sigma_s
from simulator.retention import arrival_s, from_indices
from simulator.sample import HYDROCARBONS, Analyte, Hump
from simulator.shapes import profile
from simulator.spectra import modelled_entry
from simulator.truth import TrueHump

_LRI_STEP = 5.0
_SMOOTH_STEP_S = 1.0
_ISOMERS = 64
"""Their mean spectrum is within about 2 % of that of the whole class."""
_SIGMAS_ACROSS = 4.0
"""A hump's range of PEG-²I holds 95 % of each slice."""


@dataclass(frozen=True, eq=False)
class ElutedHump:
    """Each band has the `response` of the compounds that leave the first column at its time."""

    compound_class: str
    bands: tuple[tuple[Singles, Band], ...]

    def truth(self, end_s: float) -> TrueHump:
        passed_ng = np.array([band.passed_ng(np.array([end_s]))[0] for _, band in self.bands])
        areas_per_ng = np.array([spectrum.mean() for spectrum, _ in self.bands], float)
        return TrueHump(
            self.compound_class, float(passed_ng.sum()), float(passed_ng @ areas_per_ng)
        )


def elute_hump(conditions: Conditions, hump: Hump, wavelength_nm: Floats) -> ElutedHump:
    """As much of the hump as leaves the first column."""
    low, high = hump.lri
    ladder = np.linspace(low, high, math.ceil((high - low) / _LRI_STEP) + 1)
    ladder_s = arrival_s(
        from_indices(ladder, np.full_like(ladder, sum(hump.peg2i) / 2)), conditions
    )
    eluted = np.isfinite(ladder_s)
    if eluted.sum() < 2:
        return ElutedHump(hump.compound_class, ())
    ladder, ladder_s = ladder[eluted], ladder_s[eluted]

    step_s = conditions.period_s or _SMOOTH_STEP_S
    edges_s = step_s * np.arange(ladder_s[0] // step_s, ladder_s[-1] // step_s + 2)
    edges_lri = np.interp(edges_s, ladder_s, ladder)
    # The integral of a raised cosine, which begins and ends without a step.
    turn = 2 * math.pi * (edges_lri - low) / (high - low)
    masses_ng = hump.amount_ng * np.diff(turn - np.sin(turn)) / (2 * math.pi)
    lri = (edges_lri[:-1] + edges_lri[1:]) / 2
    if conditions.period_s is None:
        # Gaussians as wide as their spacing add up to a smooth trace.
        origins_s, sigmas_s = edges_s[1:] - step_s / 2, np.full_like(lri, step_s)
    else:
        origins_s, sigmas_s = _second_column(conditions, hump, lri, edges_s[1:])
    rows = zip(masses_ng.tolist(), origins_s.tolist(), sigmas_s.tolist(), strict=True)
    bands = (Band(ng, at_s, sigma_s, profile(0.0)) for ng, at_s, sigma_s in rows)
    responses = _responses(conditions, hump.compound_class, lri, wavelength_nm)
    return ElutedHump(hump.compound_class, tuple(zip(responses, bands, strict=True)))


def _second_column(
    conditions: Conditions, hump: Hump, lri: Floats, releases_s: Floats
) -> tuple[Floats, Floats]:
    """Each slice's centre and standard deviation, from its least and its most polar members."""
    _, second = passages(conditions, releases_s)
    least, most = (from_indices(lri, np.full_like(lri, x)).second_k(second) for x in hump.peg2i)
    k = (least + most) / 2
    spread_s = second.hold_up_s * (most - least) / _SIGMAS_ACROSS
    each_s = np.hypot(second.sigma_s(k), extra_column_sigma_s(conditions))
    return releases_s + second.hold_up_s * (1 + k), np.hypot(spread_s, each_s)


def _responses(
    conditions: Conditions, compound_class: str, lri: Floats, wavelength_nm: Floats
) -> list[Singles]:
    """At each LRI, a mixture of the two homologues between which it lies."""
    series = HYDROCARBONS[compound_class]
    carbons = np.maximum((lri - series.extra_lri) / 100, series.least_carbons)
    homologues = {}
    for n in range(int(carbons[0]), int(carbons[-1]) + 2):
        formula = f"C{n}H{2 * n + series.extra_hydrogens}"
        # The names decide the features, so these change smoothly from one homologue to the next.
        members = [
            Analyte(f"{compound_class} {i}", 0.0, lri[0], 0.0, compound_class, formula)
            for i in range(_ISOMERS)
        ]
        entries = [modelled_entry(member) for member in members]
        mean = replace(entries[0], values=np.mean([entry.values for entry in entries], axis=0))
        homologues[n] = response(members[0], mean, wavelength_nm, conditions)
    return [
        (1 - heavier) * homologues[int(n)] + heavier * homologues[int(n) + 1]
        for n, heavier in (divmod(each, 1) for each in carbons.tolist())
    ]
