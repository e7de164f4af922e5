"""`gcvuv assign`: name the peaks of a table from a reference run."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from daq.formats import headings
from daq.formats.peak_table import PeakTable
from daq.formats.table import Cell
from daq.jobs.peak_tables.index import index_columns
from daq.jobs.peak_tables.output import Report, merged_flags, text_table, write_extended
from daq.jobs.peak_tables.row_indices import IndexOptions, index_table
from daq.jobs.peak_tables.table_options import GROUP, Reading, filled
from daq.runtime.errors import UserError
from daq.storage.result.rows import decimals
from processing.retention.drift import (
    Assignment,
    Isomer,
    Match,
    Observed,
    UntrustedFitError,
    assign,
)

_STANDARD = ("standard", "internal standard", "is", "istd")


def assign_file(
    path: Path,
    reference_path: Path,
    out: Path,
    reading: Reading,
    allowances_s: tuple[float, float],
) -> Report:
    table = reading.peaks(path)
    reference = Reading(time_unit=reading.time_unit, decimal=reading.decimal).peaks(reference_path)
    isomers = _isomers(reference)
    rows, peaks = _observed(table, reading, isomers)
    try:
        result = assign(isomers, peaks, *allowances_s)
    except UntrustedFitError as error:
        raise UserError(
            f"{path}: the drift from {reference_path} is not certain: {error}"
        ) from None
    _write(out, table, {rows[m.peak]: m for m in result.matches if m.peak is not None})
    summary = _summary(result, peaks)
    warnings = [*table.warnings, *reference.warnings, *result.warnings]
    warnings += [
        f"{path}: the internal standard {match.isomer.name} was not found"
        for match in result.matches
        if match.isomer.standard and match.peak is None
    ]
    if strangers := sorted({peak.group for peak in peaks} - {isomer.group for isomer in isomers}):
        warnings.append(f"{path}: the reference has no group {', '.join(map(repr, strangers))}")
    return Report(_text(result, summary, out), summary, warnings)


def _isomers(reference: PeakTable) -> list[Isomer]:
    table = reference.table
    if table.find(*_STANDARD) is None:
        raise UserError(f"{table.path}: add a column 'standard', with yes for internal standards")
    times_s = filled(table, [peak.t1_s for peak in reference.peaks], "time")
    cells = zip(
        reference.peaks, times_s, table.texts(*GROUP), table.answers(*_STANDARD), strict=True
    )
    spellings: dict[str, str] = {}
    isomers: dict[Isomer, None] = {}
    for row, (peak, t1_s, group, standard) in enumerate(cells):
        group = spellings.setdefault(headings.key(group), group)
        isomer = Isomer(peak.name, t1_s, group, bool(standard), peak.t2_s)
        if not peak.name or isomer in isomers:
            raise table.error(row, "each row of a reference needs a name, and may stand only once")
        isomers[isomer] = None
    return list(isomers)


def _observed(
    peaks: PeakTable, reading: Reading, isomers: Sequence[Isomer]
) -> tuple[list[int], list[Observed]]:
    """The rows that have a time, with their groups spelt as in the reference."""
    table, spellings = peaks.table, {headings.key(i.group): i.group for i in isomers}
    if all(peak.area is None for peak in peaks.peaks):
        raise UserError(f'{table.path}: it has no areas; name them with --column "area=HEADING"')
    if table.find(*reading.names(GROUP)) is None and len(spellings) > 1:
        raise UserError(
            f"{table.path}: it has no column 'group' for the channel of each peak; add one, or "
            'name it with --column "group=HEADING"'
        )
    groups = [spellings.get(headings.key(g), g) for g in table.texts(*reading.names(GROUP))]
    if len(spellings) == 1 and (not any(groups) or "" in spellings):
        groups = list(spellings.values()) * len(groups)
    observed = {
        row: Observed(peak.t1_s, peak.area or 0.0, group, peak.t2_s)
        for row, (peak, group) in enumerate(zip(peaks.peaks, groups, strict=True))
        if peak.t1_s is not None
    }
    return list(observed), list(observed.values())


def _write(out: Path, table: PeakTable, matches: dict[int, Match]) -> None:
    each = [matches.get(row) for row in range(len(table.peaks))]
    named = tuple(
        replace(peak, name=match.isomer.name if match else "")
        for peak, match in zip(table.peaks, each, strict=True)
    )
    indexed = index_table(replace(table, peaks=named), IndexOptions())
    flags = (
        peak.flags + ["standard"] * bool(match and match.isomer.standard)
        for peak, match in zip(indexed.peaks, each, strict=True)
    )
    columns: dict[str, Sequence[Cell]] = {
        **index_columns(indexed),
        "flags": merged_flags(table.table, flags, {"standard", "extrapolated"}),
        "error_s": [decimals(match.error_s, 3) if match else None for match in each],
        "error2_s": [decimals(match.error2_s, 4) if match else None for match in each],
    }
    write_extended(out, table.table, columns)


def _summary(result: Assignment, peaks: Sequence[Observed]) -> dict[str, Any]:
    def entry(match: Match) -> dict[str, Any]:
        figures = {
            key: getattr(match, key) for key in ("predicted_s", "error_s", "error2_s", "area")
        }
        return {"name": match.isomer.name, "group": match.isomer.group, **figures}

    def group(name: str, area: float) -> dict[str, Any]:
        own = [m for m in natives if m.isomer.group == name]
        return {
            "group": name,
            "isomers": len(own),
            "found": sum(match.peak is not None for match in own),
            "area": area,
            "unassigned_area": sum(peak.area for peak in spare if peak.group == name),
        }

    natives = [match for match in result.matches if not match.isomer.standard]
    taken = {match.peak for match in result.matches}
    spare = [peak for i, peak in enumerate(peaks) if i not in taken]
    return {
        **asdict(result.drift),
        "second_dimension": asdict(result.drift2) if result.drift2 else None,
        "rms_error_s": result.rms_error_s,
        "standards": [entry(match) for match in result.matches if match.isomer.standard],
        "groups": [group(*total) for total in result.group_totals().items()],
        "isomers_2378": [entry(match) for match in natives if match.isomer.is_2378],
        "isomers": [entry(match) for match in natives],
        "not_found": [match.isomer.name for match in result.matches if match.peak is None],
    }


def _text(result: Assignment, summary: dict[str, Any], out: Path) -> str:
    drift, second = result.drift, result.drift2
    errors_s = [match.error_s for match in result.matches if match.error_s is not None]
    parts = [
        f"T = (1 + a) T0 + b: a = {drift.a:.5f}, b = {drift.b_s:.2f} s ({drift.b_s / 60:.3f} min)\n"
        + (f"Second dimension: a = {second.a:.5f}, b = {second.b_s:.3f} s\n" if second else "")
        + f"Errors: RMS {result.rms_error_s:.2f} s, {min(errors_s):.2f} to {max(errors_s):.2f} s"
    ]
    for key, title in (("standards", "standard"), ("isomers_2378", "2,3,7,8-isomer")):
        rows = [
            (m["name"], f"{m['predicted_s']:.1f}", decimals(m["error_s"], 2), m["area"])
            for m in summary[key]
        ]
        parts += [text_table((title, "predicted_s", "error_s", "area"), rows)] if rows else []
    if groups := summary["groups"]:
        parts.append(text_table(list(groups[0]), [list(group.values()) for group in groups]))
    if summary["not_found"]:
        parts.append("Not found: " + "; ".join(summary["not_found"]))
    found = sum(group["found"] for group in groups)
    return "\n\n".join([*parts, f"{found} of {len(summary['isomers'])} isomers assigned: {out}"])
