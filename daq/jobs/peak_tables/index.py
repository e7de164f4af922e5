"""`gcvuv index`: write the indexed table, and report the calibration."""

from pathlib import Path

from daq.formats.calibrations import describe, write_calibration
from daq.formats.table import Cell
from daq.jobs.peak_tables.output import Report, merged_flags, text_table, write_extended
from daq.jobs.peak_tables.row_indices import Indexed, IndexOptions, index_table
from daq.jobs.peak_tables.table_options import Reading
from daq.runtime.errors import UserError
from daq.storage.result.rows import decimals
from processing.retention import IndexCalibration

_SCALES = {"lri": "LRI", "kovats": "Kováts index", "pcb": "PCB index"}


def index_file(
    path: Path, out: Path, reading: Reading, options: IndexOptions, save: Path | None = None
) -> Report:
    table = reading.peaks(path)
    indexed = index_table(table, options)
    calibration = indexed.calibration
    flags = merged_flags(table.table, (each.flags for each in indexed.peaks), {"extrapolated"})
    uses = [each.marker_use for each in indexed.peaks]
    columns = index_columns(indexed) | {"flags": list[Cell](flags), "marker_use": list[Cell](uses)}
    write_extended(out, table.table, columns)
    if save and not calibration.has_lri:
        raise UserError(f"{save}: not written, as {path} has fewer than two markers of a ladder")
    if save:
        write_calibration(save, calibration)
    beyond = sum(each.indices.extrapolated for each in indexed.peaks)
    lines = [*_described(calibration), f"{len(table.peaks)} rows, {beyond} extrapolated: {out}"]
    return Report("\n".join(lines), describe(calibration), indexed.warnings)


def index_columns(indexed: Indexed) -> dict[str, list[Cell]]:
    """The names, times and indices of every row."""
    columns: dict[str, list[Cell]] = {
        "name": [each.peak.name for each in indexed.peaks],
        "t1_s": [decimals(each.peak.t1_s, 9) for each in indexed.peaks],
        "t2_s": [decimals(each.peak.t2_s, 9) for each in indexed.peaks],
    }
    first: list[Cell] = [decimals(each.indices.lri, 2) for each in indexed.peaks]
    if indexed.calibration.scale == "pcb":
        return columns | {"pcb_index": first}
    return columns | {"lri": first, "peg2i": [decimals(p.indices.peg2i, 2) for p in indexed.peaks]}


def _described(calibration: IndexCalibration) -> list[str]:
    lines, ladder = [], calibration.ladder
    if calibration.has_lri:
        line = f"{_SCALES[calibration.scale]}: {len(ladder)} markers, "
        line += f"{ladder[0].name} to {ladder[-1].name}"
        if calibration.scale == "kovats":
            line += f"; hold-up time {calibration.hold_up_s:.2f} s"
        if calibration.scale != "pcb" and ladder[0].peg2i is None:
            line += "; 100 × the carbon number of the fatty acid"
        lines.append(line)
    if calibration.slope:
        lines.append(f"PEG-²I: slope {calibration.slope:.2f} per second")
    if calibration.residuals:
        rows = [
            (r.name, r.excess_s, r.assigned, f"{r.fitted:.2f}", f"{decimals(r.error, 2):+.2f}")
            for r in calibration.residuals
        ]
        lines.append(text_table(("marker", "excess_s", "assigned", "fitted", "residual"), rows))
    if calibration.linked:
        lines.append("Linked: " + ", ".join(f"{m.name} {m.peg2i:.2f}" for m in calibration.linked))
    return lines
