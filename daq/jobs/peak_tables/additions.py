"""`gcvuv quantify --additions`: concentrations by standard additions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats.table import Cell, search_table, write_table
from daq.jobs import plots
from daq.jobs.peak_tables.measurements import area_column, measurements, quantity_column
from daq.jobs.peak_tables.output import Report, text_table
from daq.jobs.peak_tables.table_options import Reading, filled
from daq.runtime.errors import UserError
from daq.storage.result.rows import digits
from processing.quantitation import Additions, standard_additions
from processing.quantitation.calibration import name_key

_ADDED = ("added", "added volume", "volume added", "addition", "spike")
_MILLILITRES = {"": 1.0, "ml": 1.0, "μl": 1e-3, "ul": 1e-3, "l": 1e3}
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
    results = {}
    for name, points in _read_series(path, reading).items():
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
    return Report(
        text, {"results": [dict(zip(_HEADER, row, strict=True)) for row in rows]}, warnings
    )


def _read_series(path: Path, reading: Reading) -> dict[str, list[tuple[float, float]]]:
    """The added volumes and signals of each compound."""

    def is_header(cells: Sequence[str]) -> bool:
        added = quantity_column(cells, reading.names(_ADDED))
        return added is not None and area_column(cells, reading) is not None

    remedy = "it needs 'added_ml' and 'area'; name others with --column added=HEADING"
    table = search_table(path, is_header, remedy, sheet=reading.sheet, decimal=reading.decimal)
    column, unit = quantity_column(reading.check(table).header, reading.names(_ADDED)) or (0, "")
    if name_key(unit) not in _MILLILITRES or not table.rows:
        raise UserError(f"{path}: {table.header[column]!r} must hold volumes, in mL or µL")
    added = table.parse([row[column] for row in table.rows], table.header[column])
    measured = measurements(table, reading, "")
    signals = filled(table, [each.area for each in measured], "area")
    spellings: dict[str, str] = {}
    series: dict[str, list[tuple[float, float]]] = {}
    for each, volume, signal in zip(measured, filled(table, added, "volume"), signals, strict=True):
        name = spellings.setdefault(name_key(each.name), each.name)
        series.setdefault(name, []).append((volume * _MILLILITRES[name_key(unit)], signal))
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
