"""`gcvuv suitability`: column performance from a table of times and widths."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from itertools import pairwise
from pathlib import Path

from daq.formats.peak_table import PeakTable
from daq.formats.table import Cell
from daq.jobs.peak_tables.output import Report, text_table, write_extended
from daq.jobs.peak_tables.table_options import Reading
from daq.runtime.errors import UserError
from daq.storage.result.rows import digits
from processing.suitability import Performance, SuitabilitySettings
from processing.suitability.figures import Shape, measure
from processing.suitability.formulas import BASE_PER_HALF_WIDTH

_FIGURES = [field.name for field in fields(Performance)]
_SHOWN = ("plates", "plate_height_mm", "retention_factor", "asymmetry", "resolution")


def suitability_file(
    path: Path, out: Path, reading: Reading, columns: SuitabilitySettings
) -> Report:
    """Each peak is resolved from the one before it in the first dimension."""
    table = reading.peaks(path)
    first, second = _shapes(table, 1), _shapes(table, 2)
    if not any(shape.base_width_s or shape.tenth_width_s for shape in first + second if shape):
        raise UserError(
            f"{table.table.path}: it has no peak widths; add a column width1_s (at half height) or "
            'base_width1_s, or name one with --column "width1=HEADING"'
        )
    order = sorted((shape.time_s, row) for row, shape in enumerate(first) if shape)
    before = {row: earlier for (_, earlier), (_, row) in pairwise(order)}
    names = [peak.name for peak in table.peaks]
    written: dict[str, Sequence[Cell]] = {"name": names}
    parts, summary = [], {}
    for n, shapes, length_m, hold_up_s in (
        (1, first, columns.length1_m, columns.hold_up1_s),
        (2, second, columns.length2_m, columns.hold_up2_s),
    ):
        if not any(shapes):
            continue
        figures = [
            measure(shape, shapes[before[row]] if row in before else None, length_m, hold_up_s)
            if shape
            else Performance()
            for row, shape in enumerate(shapes)
        ]
        written |= {
            _heading(key, n): [digits(getattr(f, key), 6) for f in figures] for key in _FIGURES
        }
        shown = ["name", *(_heading(key, n) for key in _SHOWN)]
        parts.append(text_table(shown, zip(*(written[key] for key in shown), strict=True)))
        summary[f"dimension{n}"] = [
            {"name": name, **asdict(each)} for name, each in zip(names, figures, strict=True)
        ]
    write_extended(out, table.table, written)
    return Report("\n\n".join([*parts, f"{len(names)} rows: {out}"]), summary, table.warnings)


def _heading(figure: str, n: int) -> str:
    return f"plate_height{n}_mm" if figure == "plate_height_mm" else f"{figure}{n}"


def _shapes(peaks: PeakTable, n: int) -> list[Shape | None]:
    table = peaks.table

    def heading(field: str) -> str:
        """In a one-dimensional table the 1 may be left out."""
        numbered = peaks.heading(f"{field}{n}")
        return numbered if n == 2 or table.find(numbered) is not None else peaks.heading(field)

    cells = zip(
        [peak.t1_s if n == 1 else peak.t2_s for peak in peaks.peaks],
        *(table.seconds(heading(field)) for field in ("width", "base_width", "tenth_width")),
        table.numbers(heading("asymmetry")),
        strict=True,
    )
    shapes: list[Shape | None] = []
    for row, (time_s, half_s, base_s, tenth_s, asymmetry) in enumerate(cells):
        if any(value is not None and value < 0 for value in (half_s, base_s, tenth_s, asymmetry)):
            raise table.error(row, "a width or asymmetry cannot be negative")
        base_s = base_s or (half_s and half_s * BASE_PER_HALF_WIDTH)
        shapes.append(None if time_s is None else Shape(time_s, base_s, tenth_s, asymmetry))
    return shapes
