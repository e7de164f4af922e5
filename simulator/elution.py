"""What reaches the detector, and when: the first column's peaks, cut by the modulator."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from simulator.columns import passages
from simulator.conditions import Conditions
from simulator.retention import Solutes, arrival_s, from_indices
from simulator.sample import Analyte, Sample
from simulator.shapes import Profile, Shape, profile, with_ripple, with_slow_tail

_LEAST_SHARE = 1e-6


@dataclass(frozen=True, eq=False, slots=True)
class Band:
    """A plug of one compound that passes through the cell."""

    mass_ng: float
    origin_s: float
    sigma_s: float
    profile: Profile

    @property
    def start_s(self) -> float:
        return self.origin_s + self.sigma_s * float(self.profile.x[0])

    @property
    def end_s(self) -> float:
        return self.origin_s + self.sigma_s * float(self.profile.x[-1])

    @property
    def apex_s(self) -> float:
        return self.origin_s + self.sigma_s * self.profile.apex

    def passed_ng(self, time_s: Floats) -> Floats:
        """The mass that has passed by each time."""
        x = (time_s - self.origin_s) / self.sigma_s
        return self.mass_ng * np.interp(x, self.profile.x, self.profile.passed)


@dataclass(frozen=True, eq=False)
class Elution:
    """One analyte's way through the columns."""

    analyte: Analyte
    t1_s: float
    t2_s: float | None
    bands: tuple[Band, ...]


def elute(conditions: Conditions, sample: Sample) -> list[Elution]:
    """The analytes that leave the first column, in the sample's order."""
    analytes = sample.analytes
    solutes = from_indices(
        np.array([each.lri for each in analytes], float),
        np.array([each.peg2i for each in analytes], float),
    )
    times_s = arrival_s(solutes, conditions)
    eluted = np.flatnonzero(np.isfinite(times_s)).tolist()
    first, _ = passages(conditions, times_s[eluted])
    k = solutes.take(eluted).first_k(first.temperature_k, first.column)
    sigmas_s = np.hypot(first.sigma_s(k), conditions.inlet_sigma_s)

    elutions = []
    for row, sigma_s in zip(eluted, sigmas_s.tolist(), strict=True):
        analyte = analytes[row]
        shape = analyte.shape or conditions.shape
        origin_s = float(times_s[row]) - sigma_s * profile(shape.tail1).mean
        outline = with_ripple(profile(shape.tail1, shape.overload), shape.ripple, _seed(analyte, 0))
        outline = with_slow_tail(outline, shape.slow_share1, shape.slow_tail1)
        peak = Band(analyte.amount_ng, origin_s, sigma_s, outline)
        if conditions.period_s is None:
            elutions.append(Elution(analyte, peak.apex_s, None, (peak,)))
        else:
            solute = solutes.take([row])
            elutions.append(_modulate(analyte, solute, peak, conditions, conditions.period_s))
    return elutions


def extra_column_sigma_s(conditions: Conditions) -> float:
    """The broadening of a slice by the modulator's release and by plug flow through the cell."""
    residence_s = conditions.cell_volume_ul * 1e-3 / (conditions.cell_flow_ml_min / 60)
    return math.hypot(conditions.release_sigma_s, residence_s / math.sqrt(12))


def _modulate(
    analyte: Analyte, solute: Solutes, peak: Band, conditions: Conditions, period_s: float
) -> Elution:
    """Each release injects into the second column what was trapped since the one before."""
    shape = analyte.shape or conditions.shape
    first, last = math.floor(peak.start_s / period_s), math.ceil(peak.end_s / period_s)
    edges_s = np.linspace(first * period_s, last * period_s, last - first + 1)
    masses_ng = np.diff(peak.passed_ng(edges_s))
    kept = masses_ng > _LEAST_SHARE * peak.mass_ng
    masses_ng, releases_s = masses_ng[kept], edges_s[1:][kept]
    # The mean wait in the trap is half a period.
    t1_s = peak.origin_s + peak.sigma_s * peak.profile.mean + period_s / 2

    # The last element is a slice released at the very centre, which defines t2.
    _, second = passages(conditions, np.append(releases_s, t1_s))
    k = solute.second_k(second)
    retention_s = second.hold_up_s * (1 + k)
    retention_s = retention_s[-1] + shape.tilt * (retention_s - retention_s[-1])
    if shape.slow_share1:  # so far from the centre, a tilt could outrun the carrier gas
        retention_s = np.maximum(retention_s, second.hold_up_s)
    sigmas_s = np.hypot(second.sigma_s(k), extra_column_sigma_s(conditions))
    fullest_ng = float(np.diff(peak.passed_ng(t1_s - np.array([period_s, 0.0])))[0])
    rows = zip(
        [*masses_ng.tolist(), fullest_ng],
        (np.append(releases_s, t1_s) + retention_s).tolist(),
        sigmas_s.tolist(),
        strict=True,
    )
    *bands, central = (
        _slice(
            ng, apex_s, sigma_s, shape, ng / fullest_ng if fullest_ng else 0.0, _seed(analyte, n)
        )
        for n, (ng, apex_s, sigma_s) in enumerate(rows, 1)
    )
    return Elution(analyte, t1_s, central.apex_s - t1_s, tuple(bands))


def _slice(
    mass_ng: float, apex_s: float, sigma_s: float, shape: Shape, load: float, seed: tuple[int, int]
) -> Band:
    """A slice whose apex would be at `apex_s` but for overload and a slow tail."""
    origin_s = apex_s - sigma_s * profile(shape.tail2).apex
    outline = profile(shape.tail2, round(shape.overload * load, 1))
    outline = with_ripple(outline, shape.ripple * min(load, 1.0), seed)
    outline = with_slow_tail(outline, shape.slow_share2, shape.slow_tail2)
    return Band(mass_ng, origin_s, sigma_s, outline)


def _seed(analyte: Analyte, band: int) -> tuple[int, int]:
    """Each compound, and each of its slices, ripples in its own way."""
    return zlib.crc32(analyte.name.encode()), band
