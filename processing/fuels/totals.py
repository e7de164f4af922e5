"""Each class's share of the sample itself, by mass and by volume."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from processing.fuels.added import Addition, Additions, Cell
from processing.quantitation.calibration import name_key
from processing.results import ClassTotal, RunResult
from processing.sample import Density, SampleRecord

MOST_UNWEIGHED = 0.05
"""The share of the sample's signal that may have no amount, if totals by mass are to stand."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SampleTotal:
    """A class total, and its part that was not added. A share of nothing is None."""

    total: ClassTotal
    sample_ng: float
    sample_pct: float | None
    volume_pct: float | None


@dataclass(frozen=True)
class SampleTotals:
    classes: tuple[SampleTotal, ...]
    by_carbon: tuple[SampleTotal, ...]
    added: tuple[Addition, ...]
    without_density: tuple[str, ...]
    """The classes for want of whose density there is no volume per cent."""
    unweighed: float
    """The share of the sample's signal that has no amount, and so is in no total."""


def sample_totals(result: RunResult) -> SampleTotals:
    additions = Additions(result)
    densities = _Densities(additions.record)
    cells_ng = _masses(additions, result.classes_by_carbon, by_carbon=True)
    others_ng, cells_nl = cells_ng.copy(), defaultdict[Cell, float](float)
    for peak in additions.peaks:
        if peak.amount_ng and (g_ml := densities.of_compound(peak.name)):
            cell, ng = (peak.compound_class, peak.carbon_number), peak.amount_ng
            others_ng[cell] -= ng * additions.kept(peak)
            cells_nl[cell] += ng * additions.kept(peak) / g_ml
    lacking = set()
    for cell, ng in others_ng.items():
        if g_ml := densities.of_class(*cell):
            cells_nl[cell] += ng / g_ml
        elif ng > _ROUNDING * abs(cells_ng[cell]):
            lacking.add(cell[0])
    classes_ng = _masses(additions, result.classes, by_carbon=False)
    classes_nl = {
        key: ng * _sum_of(cells_nl, key[0]) / whole_ng
        for key, ng in classes_ng.items()
        if (whole_ng := _sum_of(cells_ng, key[0]))
    }
    # A class may have unresolved mass at no carbon number, since each total is at least 0.
    lacking |= {key[0] for key, ng in classes_ng.items() if ng > 0 and key not in classes_nl}
    return SampleTotals(
        classes=_shares(result.classes, classes_ng, None if lacking else classes_nl),
        by_carbon=_shares(result.classes_by_carbon, cells_ng, None if lacking else cells_nl),
        added=additions.listed(),
        without_density=tuple(sorted(lacking)),
        unweighed=unweighed_share(additions),
    )


def unweighed_share(additions: Additions) -> float:
    record = additions.record
    rest = sum(each.area for each in record.rest if not additions.is_solvent(each.t1_s))
    areas = [(peak.area * additions.kept(peak), peak.amount_ng) for peak in additions.peaks]
    whole = max(rest, 0.0) + sum(area for area, _ in areas)
    lacking = min(record.unweighed_area, max(rest, 0.0))
    lacking += sum(area for area, amount_ng in areas if amount_ng is None)
    return lacking / whole if whole > 0 else 0.0


def _masses(
    additions: Additions, totals: Sequence[ClassTotal], by_carbon: bool
) -> dict[Cell, float]:
    """Each total less what was added to it."""
    masses = defaultdict(float, additions.kept_unresolved_ng(by_carbon))
    for peak in additions.peaks:
        cell = peak.compound_class, peak.carbon_number if by_carbon else None
        masses[cell] -= (peak.amount_ng or 0.0) * (1 - additions.kept(peak))
    for total in totals:
        cell = total.compound_class, total.carbon_number
        left_ng = masses[cell] + total.amount_ng - total.unresolved_ng
        masses[cell] = left_ng if abs(left_ng) > _ROUNDING * abs(total.amount_ng) else 0.0
    return masses


def _sum_of(cells: dict[Cell, float], compound_class: str) -> float:
    return sum(value for cell, value in cells.items() if cell[0] == compound_class)


def _shares(
    totals: Sequence[ClassTotal], masses: dict[Cell, float], volumes: dict[Cell, float] | None
) -> tuple[SampleTotal, ...]:
    cells = [(total.compound_class, total.carbon_number) for total in totals]

    def per_cent(parts: dict[Cell, float]) -> list[float | None]:
        whole = sum(parts.get(cell, 0.0) for cell in cells)
        return [100 * parts.get(cell, 0.0) / whole if whole > 0 else None for cell in cells]

    own_ng = [masses.get(cell, 0.0) for cell in cells]
    return tuple(map(SampleTotal, totals, own_ng, per_cent(masses), per_cent(volumes or {})))


class _Densities:
    """The method's come before the library's, and a compound's before its class's."""

    def __init__(self, record: SampleRecord) -> None:
        self._stated = {name_key(k): g_ml for k, g_ml in record.settings.densities_g_ml.items()}
        self._listed = {name_key(each.name): each.g_ml for each in record.densities}
        self._members: dict[str, list[Density]] = defaultdict(list)
        for each in record.densities:
            self._members[each.compound_class].append(each)

    def of_compound(self, name: str) -> float | None:
        return self._stated.get(name_key(name)) or self._listed.get(name_key(name))

    def of_class(self, name: str, carbons: int | None) -> float | None:
        """The stated one, or that of the library's members with the nearest carbon number."""
        if stated := self._stated.get(name_key(name)):
            return stated
        members = self._members[name] if name else []
        offs = [
            abs(each.carbon_number - carbons) if each.carbon_number and carbons else 1000
            for each in members
        ]
        least = min(offs, default=0)
        nearest = [each.g_ml for each, off in zip(members, offs, strict=True) if off == least]
        return fmean(nearest) if nearest else None
