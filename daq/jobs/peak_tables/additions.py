"""`gcvuv quantify --additions`: concentrations by standard additions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats.table import Cell, Table, find_columns, search_table, write_table
from daq.jobs import plots
from daq.jobs.peak_tables.measurements import area_columns, measurements
from daq.jobs.peak_tables.output import Report, text_table
from daq.jobs.peak_tables.table_options import Reading, filled
from daq.runtime.errors import UserError
from daq.storage.result.rows import digits
from processing.quantitation import Additions, standard_additions
from processing.quantitation.calibration import name_key

_ADDED = ("added", "added volume", "volume added", "addition", "spike")
_HEADER = ("name", "concentration", "concentration_sd", "equivalent_ml", "r_squared", "flags")


@dataclass(frozen=True)
class AdditionsOptions:
    standard_concentration: float
    sample_ml: float
    made_up: bool = True
    recovery_pct: float = 100.0


def additions_file(
    path: Path, out: Path, plot: Path, reading: Reading, options: AdditionsOptions
) -> Report:
    results, table = {}, _read_table(path, reading)
    for name, points in _series(table, reading).items():
        added_ml, signals = zip(*points, strict=True)
        try:
            results[name] = standard_additions(
                added_ml,
                signals,
                options.standard_concentration,
                options.sample_ml,
                made_up=options.made_up,
            )
        except ValueError as error:
            raise UserError(f"{path}: for {name}, {error}") from None
    rows = [_row(name, result, 100 / options.recovery_pct) for name, result in results.items()]
    warnings = plots.additions(plot, results, options.made_up)
    write_table(out, _HEADER, rows)
    text = f"{text_table(_HEADER, rows)}\n\nIn the unit of the standard: {out}, {plot}"
    summary = {"results": [dict(zip(_HEADER, row, strict=True)) for row in rows]}
    return Report(text, summary, [*table.warnings, *warnings])


def _read_table(path: Path, reading: Reading) -> Table:
    def is_header(cells: Sequence[str]) -> bool:
        return bool(find_columns(cells, reading.names(_ADDED)) and area_columns(cells, reading))

    remedy = "it needs 'added_ml' and 'area'; name others with --column added=HEADING"
    table = search_table(path, is_header, remedy, sheet=reading.sheet, decimal=reading.decimal)
    if not table.rows:
        raise UserError(f"{path}: there is no row under the header; list the additions")
    return reading.check(table)


def _series(table: Table, reading: Reading) -> dict[str, list[tuple[float, float]]]:
    """The added volumes and signals of each compound."""
    column = table.find(*reading.names(_ADDED)) or 0
    added_ml = filled(table, table.converted(column, "mL", "a volume, in mL or µL"), "volume")
    if not table.unit(column):
        table.note(f"{table.header[column]!r} gives no unit, and was read as mL")
    measured = measurements(table, reading, "")
    filled(table, [each.area for each in measured.means()], "area")
    spellings: dict[str, str] = {}
    series: dict[str, list[tuple[float, float]]] = {}
    for replicates, volume_ml in zip(measured.rows, added_ml, strict=True):
        name = spellings.setdefault(name_key(replicates[0].name), replicates[0].name)
        points = [(volume_ml, each.area) for each in replicates if each.area is not None]
        series.setdefault(name, []).extend(points)
    return series


def _row(name: str, result: Additions, factor: float) -> list[Cell]:
    return [
        name,
        digits(result.concentration * factor, 6),
        digits(result.sd and result.sd * factor, 3),
        digits(result.equivalent_ml, 6),
        digits(result.line.r_squared, 6),
        " ".join(result.flags),
    ]
