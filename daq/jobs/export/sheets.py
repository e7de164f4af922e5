"""A result's tables, for the workbook and the Python API."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from daq.storage.result.archive import StoredResult
from daq.storage.result.balance import PARTS, balance_figures
from daq.storage.result.rows import (
    BLANK_COLUMNS,
    PEAK_COLUMNS,
    REGION_COLUMNS,
    Value,
    blank_row,
    peak_row,
    region_row,
)
from daq.storage.result.totals import BOILING_CUTS, BOILING_POINTS, Totals, totals_of, totals_tables
from daq.views.review import STEP_COLUMNS, review_of
from daq.views.totals import boiling_notes, carbon_numbers, carbon_shares, class_notes
from processing.results import SignalBalance
from processing.retention import IndexCalibration
from processing.suitability.figures import MarkerFigures, Performance

_PERFORMANCE = tuple(each.name for each in fields(Performance))


@dataclass(frozen=True)
class Rows:
    columns: tuple[str, ...]
    rows: list[tuple[Value, ...]]


def result_tables(stored: StoredResult) -> dict[str, Rows]:
    """The first four are named and laid out as the result folder's CSV files."""
    result = stored.result
    totals = totals_of(result)
    tables = {name: Rows(*table) for name, table in totals_tables(totals).items()}
    steps = review_of(stored.summary)["steps"]
    both_columns = (f"{name}_{column}" for column in ("1d", "2d") for name in _PERFORMANCE)
    optional = {
        "regions": _rows(REGION_COLUMNS, map(region_row, result.regions)),
        "blank": _rows(BLANK_COLUMNS, map(blank_row, result.blank or ())),
        "review": _rows(STEP_COLUMNS, steps),
    }
    return {
        "peaks": _rows(PEAK_COLUMNS, map(peak_row, result.peaks)),
        "classes": tables["classes"],
        "classes-by-carbon": tables["classes-by-carbon"],
        "detection-limits": _rows(
            ("name", "area", "amount_ng"), map(asdict, result.detection_limits)
        ),
        "markers": _rows(
            ("name", "t1_s", "t2_s", "lri", "peg2i", "fitted_peg2i"),
            _markers(result.index_calibration or IndexCalibration()),
        ),
        "suitability": _rows(
            ("name", "slices", *both_columns), map(_performance, result.suitability.markers)
        ),
        "run": Rows(("item", "value"), _facts(stored) + _notes(totals)),
        "signal-balance": Rows(("part", "area", "area_pct"), _parts(result.balance)),
        "carbon-table": _carbon_table(totals),
        BOILING_POINTS: tables[BOILING_POINTS],
        BOILING_CUTS: tables[BOILING_CUTS],
    } | {name: table for name, table in optional.items() if table.rows}


def _rows(columns: tuple[str, ...], records: Iterable[Mapping[str, Any]]) -> Rows:
    return Rows(columns, [tuple(record.get(name) for name in columns) for record in records])


def _carbon_table(totals: Totals) -> Rows:
    """`sample_pct`, with a row for each carbon number and a column for each class."""
    shares = carbon_shares(totals.masses, every_class=True)
    rows: list[tuple[Value, ...]] = [
        (n, *(each.pcts.get(n) for each in shares)) for n in carbon_numbers(shares)
    ]
    return Rows(("carbon_number", *(each.label for each in shares)), rows)


def _notes(totals: Totals) -> list[tuple[Value, ...]]:
    masses = totals.masses
    return [
        *(("class totals", note) for note in (class_notes(masses) if masses.classes else ())),
        *(("boiling points", note) for note in boiling_notes(totals, has_marks=False)),
    ]


def _markers(scales: IndexCalibration) -> list[dict[str, Any]]:
    fitted = {residual.name: residual.fitted for residual in scales.residuals}
    return [asdict(m) | {"fitted_peg2i": fitted.get(m.name)} for m in scales.markers]


def _performance(marker: MarkerFigures) -> dict[str, Any]:
    record: dict[str, Any] = {"name": marker.name, "slices": marker.slices}
    for column, figures in (("1d", marker.first), ("2d", marker.second or Performance())):
        record |= {f"{name}_{column}": value for name, value in asdict(figures).items()}
    return record


def _parts(balance: SignalBalance | None) -> list[tuple[Value, ...]]:
    if balance is None:
        return []
    figures = balance_figures(balance)
    return [(part, figures[part], figures[f"{part}_pct"]) for part in PARTS]


def _facts(stored: StoredResult) -> list[tuple[Value, ...]]:
    items = {**stored.summary["provenance"], **stored.summary}.items()
    doubts = (*stored.result.warnings, *map(str, stored.result.suitability.breaches))
    return [
        *((key, value) for key, value in items if isinstance(value, str | int | float)),
        ("review", review_of(stored.summary)["state_text"]),
        *(("warning", doubt) for doubt in doubts),
    ]
