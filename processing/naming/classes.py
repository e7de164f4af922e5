"""The class and amount of what the library does not name, and the totals of each class."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.component import Component
from processing.library import LibraryEntry
from processing.naming.evidence import completed
from processing.naming.references import References
from processing.results import ClassTotal, Peak

NEAREST = 8
"""Members of a class, the nearest in LRI, from which its spectrum and indices are taken."""
LEAST_MATCH, LEAST_MATCH_IN_A_CROWD = 0.85, 0.4
LEAST_SHARE = 0.04
CARBON_MASS, HYDROGEN_MASS = 12.011, 1.008


@dataclass(frozen=True, eq=False)
class Kin:
    """A class near one LRI."""

    name: str
    per_ng: Floats
    """The mean spectrum of a nanogram; if the members have no cross sections, on any scale."""
    is_absolute: bool
    spread: float
    """1 − cosine² between a member and the mean."""
    amount_sd: float
    """Relative scatter of the members' responses."""
    peg2i: float
    peg2i_sd: float
    lri: float
    lri_per_carbon: float
    carbons: float
    only_markers: bool


class Classifier:
    def __init__(self, references: References) -> None:
        self._references = references
        classes = np.array([entry.compound_class for entry in references.entries], str)
        self._members = {
            str(name): np.flatnonzero(classes == name) for name in np.unique(classes) if name
        }
        self._carbons = np.array([carbon_number(entry) for entry in references.entries], float)
        self._kin: dict[int | None, list[Kin]] = {}

    def split(
        self, component: Component, lri: float | None, peg2i: float | None, known: int | None = None
    ) -> list[tuple[Kin | None, float]]:
        """The class that fits, or in a crowd the two that do, with each one's share of the area.

        `known` is an entry that is certainly in it, which stands as None in the answer.
        """
        kin = self._near(lri)
        if not kin or not self._references.is_spectral:
            return []
        sd = self._references.noise.sd
        spectra = [k.per_ng for k in kin] + (
            [] if known is None else [self._references.spectra[known]]
        )
        full = completed(np.array(spectra), component.spectrum, sd)
        unit = full / sd
        sizes = np.sqrt(np.vecdot(unit, unit))
        unit /= sizes[:, None]
        seen = component.spectrum / sd
        power = max(float(seen @ seen) - len(sd) * component.frames_sd**2, 1e-300)
        along, cosines = unit @ seen / np.sqrt(power), unit @ unit.T
        noise = 3 * np.sqrt(len(sd)) / component.snr**2
        places = np.array([_place_cost(k, lri, peg2i) for k in kin])
        spreads = np.array([k.spread for k in kin]) + noise

        mismatches = np.maximum(1 - np.maximum(along, 0) ** 2, 0)
        costs = places + 3 * np.log(spreads + mismatches[: len(kin)]) - 1.5 * np.log(spreads)
        first = int(costs.argmin()) if known is None else len(kin)
        if component.crowded:
            apart = np.maximum(1 - cosines[first, : len(kin)] ** 2, 1e-9)
            second = (along[: len(kin)] - cosines[first, : len(kin)] * along[first]) / apart
            own = along[first] - cosines[first, : len(kin)] * second
            left = np.maximum(mismatches[first] - second**2 * apart, 0)
            floor = (
                noise + second**2 * spreads + (own**2 * spreads[first] if known is None else 1e-5)
            )
            gains = (
                1.5 * np.log((mismatches[first] + floor) / (left + floor))
                - np.minimum(places, 50) / 2
            )
            gains[(np.minimum(second, own) < LEAST_SHARE) | (apart < 1e-4)] = -np.inf
            other = int(gains.argmax())
            if gains[other] > (1.0 if known is None else 0.0):
                means = full[[first, other]].mean(axis=1) / sizes[[first, other]]
                areas = means * [own[other], second[other]]
                host = kin[first] if known is None else None
                return [(host, areas[0] / areas.sum()), (kin[other], areas[1] / areas.sum())]
        # In a crowd each spectrum holds some of its neighbours', and no mass may go uncounted.
        least = LEAST_MATCH_IN_A_CROWD if component.crowded else LEAST_MATCH
        if known is not None or mismatches[first] > 1 - least**2 + noise + 2 * spreads[first]:
            return []
        return [(kin[first], 1.0)]

    def amount_ng(self, kin: Kin, spectrum: Floats) -> float | None:
        """From the ratio of integrals, which a shift of the bands hardly changes."""
        if not kin.is_absolute:
            return None
        known = np.isfinite(kin.per_ng)
        weights = 1 / self._references.noise.sd[known]
        return float(weights @ spectrum[known] / (weights @ kin.per_ng[known]))

    def _near(self, lri: float | None) -> list[Kin]:
        key = None if lri is None else 50 * round(lri / 50)
        if key not in self._kin:
            self._kin[key] = [self._kin_at(name, key) for name in self._members]
        return self._kin[key]

    def _kin_at(self, name: str, lri: float | None) -> Kin:
        references, members = self._references, self._members[name]
        only_markers = bool((references.markers[members] != "").all())
        if np.isfinite(references.per_ng[members]).any():
            members = members[np.isfinite(references.per_ng[members])]
        counted = members[np.isfinite(self._carbons[members] + references.lri[members])]
        step = (
            references.lri[counted].sum() / self._carbons[counted].sum() if counted.size else np.nan
        )
        if lri is not None:
            distance = np.nan_to_num(np.abs(references.lri[members] - lri), nan=300)
            order = np.argsort(distance, kind="stable")[:NEAREST]
            members = members[order[distance[order] <= distance.min() + 300]]
        per_ng = references.per_ng[members]
        spectra = references.spectra[members] * np.nan_to_num(per_ng, nan=1.0)[:, None]
        mean = _mean(spectra)
        scaled, usual = (
            np.nan_to_num(spectra / references.noise.sd),
            np.nan_to_num(mean / references.noise.sd),
        )
        cosines = (
            scaled
            @ usual
            / np.linalg.norm(scaled, axis=1)
            / np.sqrt(np.isfinite(spectra) @ usual**2)
        )
        few = 1 / len(members) ** 2
        peg2i = references.peg2i[members]
        middle = float(_mean(peg2i))
        return Kin(
            name=name,
            per_ng=mean,
            is_absolute=bool(np.isfinite(per_ng).all()),
            spread=float(np.mean(1 - cosines**2)) + 0.02 * few + 0.001,
            amount_sd=float(np.hypot(np.std(per_ng) / np.mean(per_ng), 0.3 * few)),
            peg2i=middle,
            peg2i_sd=float(
                np.sqrt(_mean((peg2i - middle) ** 2) + 2 + (0.06 + few / 3) ** 2 * middle**2)
            ),
            lri=float(_mean(references.lri[members])),
            lri_per_carbon=float(step),
            carbons=float(_mean(self._carbons[members])),
            only_markers=only_markers,
        )


def _mean(values: Floats) -> Floats:
    """Over the first axis, of what is known; NaN where nothing is."""
    counts = np.isfinite(values).sum(axis=0)
    return np.where(counts, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


def _place_cost(kin: Kin, lri: float | None, peg2i: float | None) -> float:
    # The library lists every marker, so a peak that is none of them is hardly of their class.
    cost = 6.0 * kin.only_markers
    if peg2i is not None:
        off = (peg2i - kin.peg2i) / kin.peg2i_sd
        cost += 2.0 if math.isnan(off) else 3 * math.log1p(off**2 / 5)
    if lri is not None and math.isfinite(kin.lri):
        cost += math.log1p(((lri - kin.lri) / 600) ** 2)
    return float(cost)


def carbon_number(entry: LibraryEntry) -> int | None:
    """From the formula, or from a molar mass that is exactly a hydrocarbon's."""
    if entry.formula:
        counts = re.findall(r"C(?![a-z])(\d*)", entry.formula)
        return sum(int(count or 1) for count in counts) or None
    mass = entry.molar_mass or 0
    for carbons in range(int(mass / 14.1), int(mass / CARBON_MASS) + 1):
        hydrogens = 2 * round((mass - carbons * CARBON_MASS) / HYDROGEN_MASS / 2)
        exact = abs(carbons * CARBON_MASS + hydrogens * HYDROGEN_MASS - mass) < 0.012
        # With fewer hydrogens than carbons, too many other formulas weigh the same.
        if exact and 0 < min(carbons, 10) <= hydrogens <= 2 * carbons + 2:
            return carbons
    return None


def totals(peaks: Iterable[Peak], by_carbon: bool) -> tuple[ClassTotal, ...]:
    masses: dict[tuple[str, int | None], float] = defaultdict(float)
    for peak in peaks:
        if peak.amount_ng is not None and "background" not in peak.flags:
            masses[peak.compound_class, peak.carbon_number if by_carbon else None] += peak.amount_ng
    whole = sum(masses.values()) or 1.0
    return tuple(
        ClassTotal(name, mass, 100 * mass / whole, carbons)
        for (name, carbons), mass in sorted(masses.items(), key=lambda x: (x[0][0], x[0][1] or 0))
    )
