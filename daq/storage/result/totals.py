"""The tables of a result's totals, for its folder, a workbook and a study."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from daq.storage.result.rows import Value, decimals, digits
from processing.fuels.boiling import Curve, Distribution, distribution_of
from processing.fuels.totals import SampleTotal, SampleTotals, sample_totals
from processing.results import RunResult

MASS_COLUMNS = ("amount_ng", "mass_pct", "unresolved_ng", "sample_pct", "sample_ng", "volume_pct")
BOILING_POINTS, BOILING_CUTS = "boiling-points", "boiling-cuts"
_CURVE_COLUMNS = ("of", "class", "basis")


class Totals(NamedTuple):
    masses: SampleTotals
    boiling: Distribution


class TotalsTable(NamedTuple):
    columns: tuple[str, ...]
    rows: list[tuple[Value, ...]]


_KNOWN: WeakKeyDictionary[RunResult, Totals] = WeakKeyDictionary()


def totals_of(result: RunResult) -> Totals:
    """They are kept with the result, since its summary, tables and report all ask for them."""
    if result not in _KNOWN:
        _KNOWN[result] = Totals(sample_totals(result), distribution_of(result))
    return _KNOWN[result]


def totals_tables(totals: Totals) -> dict[str, TotalsTable]:
    """By the name of each file, without `.csv`."""
    masses, boiling = totals
    return {
        "classes": TotalsTable(
            ("class", *MASS_COLUMNS),
            [(each.total.compound_class, *_masses(each)) for each in masses.classes],
        ),
        "classes-by-carbon": TotalsTable(
            ("class", "carbon_number", *MASS_COLUMNS),
            [
                (t.total.compound_class, t.total.carbon_number, *_masses(t))
                for t in masses.by_carbon
            ],
        ),
        BOILING_POINTS: TotalsTable(
            (*_CURVE_COLUMNS, "off_pct", "boiling_point_c", "flags"),
            [
                (*about, point.off_pct, decimals(point.boiling_point_c, 1), point.flag)
                for about, curve in _curves(boiling)
                for point in curve.points
            ],
        ),
        BOILING_CUTS: TotalsTable(
            (*_CURVE_COLUMNS, "from_c", "to_c", "pct", "flags"),
            [
                (*about, cut.from_c, cut.to_c, decimals(cut.pct, 2), cut.flag)
                for about, curve in _curves(boiling)
                for cut in curve.cuts
            ],
        ),
    }


def totals_figures(totals: Totals) -> dict[str, Any]:
    """For `summary.json`."""
    masses, boiling = totals
    return {
        "sample_ng": sum(each.sample_ng for each in masses.classes) if masses.classes else None,
        "added": [asdict(each) for each in masses.added],
        "classes_without_density": masses.without_density,
        "signal_without_amount_pct": 100 * masses.unweighed,
        "boiling_basis": boiling.basis or None,
        "boiling_notes": boiling.notes,
        "ladder_c": boiling.ladder_c,
    }


def _masses(own: SampleTotal) -> tuple[float | None, ...]:
    total = own.total
    return (
        *(digits(total.amount_ng, 6), decimals(total.mass_pct, 4), digits(total.unresolved_ng, 6)),
        *(decimals(own.sample_pct, 4), digits(own.sample_ng, 6), decimals(own.volume_pct, 4)),
    )


def _curves(boiling: Distribution) -> Iterator[tuple[tuple[Value, ...], Curve]]:
    for curve in boiling.curves:
        name = curve.compound_class
        yield ("sample" if name is None else "class", name, boiling.basis), curve
