"""`gcvuv quantify`: amounts from a saved calibration."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from daq.formats.calibrations import for_areas_in
from daq.formats.table import Cell, Table
from daq.jobs.peak_tables.dilution import DILUTION, dilutions
from daq.jobs.peak_tables.measurements import measurements, read_samples
from daq.jobs.peak_tables.output import Report, merged_flags, text_table, write_extended
from daq.jobs.peak_tables.table_options import NAME, Reading, peak_table_at
from daq.storage.result.rows import digits
from processing.quantitation import Amount, AmountCalibration
from processing.quantitation.calibration import AMOUNT_FLAGS, name_key

_EXPECTED = ("expected", "spiked", "nominal")
_PREPARATION = ("mass", "weight", "sample mass", "sample weight", "sample volume", "final volume")


def quantify_file(
    path: Path, calibration: AmountCalibration, out: Path, reading: Reading, recovery_pct: float
) -> Report:
    """Amounts are corrected for dilution and recovery; the range is judged on what was measured."""
    table = read_samples(peak_table_at(path), reading)
    areas = measurements(table, reading, calibration.internal_standard)
    calibration, doubts = for_areas_in(calibration, areas.area_unit, table.path)
    measured = areas.means()
    if any(len(replicates) > 1 for replicates in areas.rows):
        doubts.append(f"{table.path}: each amount is from the mean of its row's areas")
    if table.find(*reading.names(NAME)) is None and len(calibration.curves) == 1:
        measured = [replace(each, name=calibration.curves[0].name) for each in measured]
    found = [
        None if m.area is None else calibration.amount(m.name, m.area, m.standard_area)
        for m in measured
    ]
    diluted = dilutions(table, table.find(*reading.names(DILUTION)))
    amounts = [_corrected(a, d * 100 / recovery_pct) for a, d in zip(found, diluted, strict=True)]
    if unused := [column for name in _PREPARATION if (column := table.find(name)) is not None]:
        table.note(
            f"{table.named(unused)} was not used; gcvuv concentrations gives results for a mass "
            "or volume of sample"
        )
    suffix = "_ng" if calibration.unit == "ng" else f" ({calibration.unit})"
    columns: dict[str, Sequence[Cell]] = {
        "name": [each.name for each in measured],
        f"amount{suffix}": [digits(amount.value, 6) for amount in amounts],
        f"amount_sd{suffix}": [digits(amount.sd, 3) for amount in amounts],
        **_recoveries(table, reading, amounts, calibration.unit),
        "flags": merged_flags(table, (amount.flags for amount in amounts), AMOUNT_FLAGS),
    }
    write_extended(out, table, columns)
    rows = [row for *row, own in zip(*columns.values(), found, strict=True) if own]
    seen = {name_key(each.name) for each in measured}
    absent = [curve.name for curve in calibration.curves if name_key(curve.name) not in seen]
    warnings = [*table.warnings, *doubts]
    warnings += [f"{table.path}: no peak is named {'; '.join(absent)}"] if absent else []
    if any("no_internal_standard" in amount.flags for amount in amounts):
        warnings.append(f"{table.path}: amounts need an area for {calibration.internal_standard}")
    lines = [text_table(list(columns), rows), ""] if rows else []
    lines += [f"Corrected for a recovery of {recovery_pct:.4g} %"] if recovery_pct != 100 else []
    lines += ["Multiplied by each row's dilution"] if set(diluted) - {1} else []
    summary = {
        "unit": calibration.unit,
        "recovery_pct": recovery_pct,
        "amounts": [dict(zip(columns, row, strict=True)) for row in rows],
        "not_found": absent,
    }
    done = f"{len(rows)} of {len(measured)} rows have a curve: {out}"
    return Report("\n".join([*lines, done]), summary, warnings)


def _corrected(amount: Amount | None, factor: float) -> Amount:
    if amount is None or amount.value is None:
        return amount or Amount(None)
    return Amount(amount.value * factor, amount.sd and amount.sd * factor, amount.flags)


def _recoveries(
    table: Table, reading: Reading, amounts: Sequence[Amount], unit: str
) -> dict[str, list[Cell]]:
    """For control samples, whose amount is known."""
    column = table.find(*reading.names(_EXPECTED))
    if column is None:
        return {}
    expected = table.converted(column, unit, f"{unit}, as calibrated, or a multiple of it")
    return {
        "recovery_pct": [
            digits(100 * amount.value / known, 4) if known and amount.value is not None else None
            for amount, known in zip(amounts, expected, strict=True)
        ]
    }
