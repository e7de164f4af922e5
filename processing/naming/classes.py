"""The class and amount of what the library does not name, and the totals of each class."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.component import Component, Patch
from processing.library import LibraryEntry
from processing.naming.references import References
from processing.naming.spectral_match import completed
from processing.peak import Peak
from processing.results import ClassTotal

NEAREST = 8
"""Members of a class, the nearest in LRI, from which its spectrum and indices are taken."""
LEAST_MATCH = 0.85
TRADED_SDS = 3.0
"""Of its area: the most that a peak is taken to hold of its neighbours, or they of it."""
CLASS_ERROR = 0.05
"""The share by which the sum of a few members may differ from their class's mean spectrum."""
OUT_OF_RETENTION = 14.0
"""The χ² of its retention from which a class is not considered."""
PATCH_PEG2I = 2.0
"""Index units by which the compounds in a patch of the plane may lie from its middle."""
CARBON_MASS, HYDROGEN_MASS = 12.011, 1.008


@dataclass(frozen=True, eq=False)
class ClassAverage:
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


@dataclass(frozen=True)
class Portion:
    """One class's part of a mixed spectrum; or, with no `average`, that of a known entry."""

    average: ClassAverage | None
    multiple: float
    """Of the class's spectrum for a nanogram, or of the entry's."""
    share: float
    """Of the area."""


@dataclass(frozen=True, eq=False)
class Leftover:
    """Signal that is in no row, at its unwrapped place, with the classes that it belongs to."""

    t1_s: float
    t2_s: float | None
    size_s: tuple[float, float]
    lri: float | None
    spectrum: Floats
    """Absorbance × seconds on each channel."""
    portions: Sequence[Portion]

    @property
    def masses(self) -> list["Unresolved"]:
        return [
            Unresolved(each.average.name, carbons_at(each.average, self.lri), each.multiple)
            for each in self.portions
            if each.average and each.average.is_absolute
        ]


@dataclass(frozen=True)
class Unresolved:
    """Some of a class that is in no row."""

    compound_class: str
    carbon_number: int | None
    amount_ng: float


class Classifier:
    def __init__(self, references: References) -> None:
        self._references = references
        classes = np.array([entry.compound_class for entry in references.entries], str)
        self._members = {
            str(name): np.flatnonzero(classes == name) for name in np.unique(classes) if name
        }
        self._carbons = np.array([carbon_number(entry) for entry in references.entries], float)
        self._average: dict[int | None, list[ClassAverage]] = {}

    def best(
        self, component: Component, lri: float | None, peg2i: float | None
    ) -> ClassAverage | None:
        """The class that fits a single compound, if any does."""
        average = self._near(lri)
        if not average or not self._references.is_spectral:
            return None
        sd = self._references.noise.sd
        unit = completed(np.array([k.per_ng for k in average]), component.spectrum, sd) / sd
        unit /= np.sqrt(np.vecdot(unit, unit))[:, None]
        seen = component.spectrum / sd
        power = max(float(seen @ seen) - len(sd) * component.frames_sd**2, 1e-300)
        noise = 3 * np.sqrt(len(sd)) / component.snr**2
        retention = np.array([_retention_cost(k, lri, peg2i) for k in average])
        spreads = np.array([k.spread for k in average]) + noise
        mismatches = np.maximum(1 - np.maximum(unit @ seen, 0) ** 2 / power, 0)
        first = int((retention + 3 * np.log(spreads + mismatches) - 1.5 * np.log(spreads)).argmin())
        # Signal that it has traded with a neighbour bends its spectrum as much as its area.
        traded = (TRADED_SDS * component.area_sd) ** 2 if component.leaks else 0.0
        fits = mismatches[first] <= 1 - LEAST_MATCH**2 + noise + 2 * spreads[first] + traded
        return average[first] if fits else None

    def unmix(
        self, patch: Patch, lri: float | None, peg2i: float | None, known: int | None = None
    ) -> list[Portion]:
        """Share the spectrum of many compounds among the classes that elute there.

        `known` is an entry that is certainly among them. There is no portion if they do not fit.
        """
        references = self._references
        costs = {
            average: _retention_cost(average, lri, peg2i, PATCH_PEG2I)
            for average in self._near(lri)
        }
        averages: list[ClassAverage | None] = [
            average for average, cost in costs.items() if cost < OUT_OF_RETENTION
        ]
        rows = [average.per_ng for average in averages if average]
        odds = [math.exp(-costs[average] / 2) for average in averages if average]
        if known is not None:
            averages, rows, odds = (
                [*averages, None],
                [*rows, references.spectra[known]],
                [*odds, 1.0],
            )
        if not (rows and references.is_spectral):
            return []
        seen = patch.white @ references.detector.lift
        full = completed(np.array(rows), seen, references.noise.sd)
        white, size = full @ references.noise.projection, float(np.linalg.norm(patch.white))
        sd = math.hypot(patch.sd, CLASS_ERROR * size)
        expected = size / np.linalg.norm(white, axis=1) * odds
        multiples = expected * _non_negative(white * expected[:, None] / sd, patch.white / sd)
        left = np.sum((patch.white - multiples @ white) ** 2) - 2 * len(patch.white) * patch.sd**2
        areas = multiples * (full @ references.channels.mean_weights)
        if left > (1 - LEAST_MATCH**2) * size**2 or not areas.sum() > 0:
            return []
        # The signal says how much there is, and the classes only whose it is.
        scale = patch.white @ references.detector.mean / areas.sum()
        return [
            Portion(average, float(scale * multiple), float(area / areas.sum()))
            for average, multiple, area in zip(
                averages, multiples.tolist(), areas.tolist(), strict=True
            )
            if multiple > 0
        ]

    def amount_ng(self, average: ClassAverage, spectrum: Floats) -> float | None:
        """From the ratio of integrals, which a shift of the bands hardly changes."""
        if not average.is_absolute:
            return None
        known = np.isfinite(average.per_ng)
        weights = 1 / self._references.noise.sd[known]
        return float(weights @ spectrum[known] / (weights @ average.per_ng[known]))

    def _near(self, lri: float | None) -> list[ClassAverage]:
        key = None if lri is None else 50 * round(lri / 50)
        if key not in self._average:
            self._average[key] = [self._kin_at(name, key) for name in self._members]
        return self._average[key]

    def _kin_at(self, name: str, lri: float | None) -> ClassAverage:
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
        return ClassAverage(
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


def _non_negative(rows: Floats, target: Floats) -> Floats:
    """The multiples of the rows that fit best, each expected to be within 1 and none below 0."""
    multiples, used = np.zeros(len(rows)), np.arange(len(rows))
    gram, along = rows @ rows.T + np.eye(len(rows)), rows @ target
    sizes = np.sqrt(gram.diagonal())
    while len(used):
        solution = np.linalg.solve(gram[used[:, None], used], along[used])
        if solution.min() >= 0:
            multiples[used] = solution
            break
        used = used[used != used[(solution * sizes[used]).argmin()]]
    return multiples


def _mean(values: Floats) -> Floats:
    """Over the first axis, of what is known; NaN where nothing is."""
    counts = np.isfinite(values).sum(axis=0)
    return np.where(counts, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


def _retention_cost(
    average: ClassAverage, lri: float | None, peg2i: float | None, peg2i_sd: float = 0.0
) -> float:
    """The χ² of a retention for a member of a class, with heavy tails."""
    # The library lists every marker, so a peak that is none of them is hardly of their class.
    cost = 6.0 * average.only_markers
    if peg2i is not None:
        off = (peg2i - average.peg2i) / math.hypot(average.peg2i_sd, peg2i_sd)
        cost += 2.0 if math.isnan(off) else 3 * math.log1p(off**2 / 5)
    if lri is not None and math.isfinite(average.lri):
        cost += math.log1p(((lri - average.lri) / 600) ** 2)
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


def carbons_at(average: ClassAverage, lri: float | None) -> int | None:
    carbons = (
        math.nan if lri is None else average.carbons + (lri - average.lri) / average.lri_per_carbon
    )
    return max(round(carbons), 1) if math.isfinite(carbons) else None


def totals(
    peaks: Iterable[Peak], rest: Iterable[Unresolved], by_carbon: bool
) -> tuple[ClassTotal, ...]:
    masses: dict[tuple[str, int | None], float] = defaultdict(float)
    unresolved: dict[tuple[str, int | None], float] = defaultdict(float)
    for peak in peaks:
        if peak.amount_ng is not None and "background" not in peak.flags:
            masses[peak.compound_class, peak.carbon_number if by_carbon else None] += peak.amount_ng
    for each in rest:
        unresolved[each.compound_class, each.carbon_number if by_carbon else None] += each.amount_ng
    unresolved = {key: amount_ng for key, amount_ng in unresolved.items() if amount_ng > 0}
    for key, amount_ng in unresolved.items():
        masses[key] += amount_ng
    whole = sum(masses.values()) or 1.0
    return tuple(
        ClassTotal(key[0], mass, 100 * mass / whole, key[1], unresolved.get(key, 0.0))
        for key, mass in sorted(masses.items(), key=lambda x: (x[0][0], x[0][1] or 0))
    )
