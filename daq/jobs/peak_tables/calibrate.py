"""`gcvuv calibrate`: curves from a table of standards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from daq.formats import numbers, units
from daq.formats.calibrations import write_calibration
from daq.formats.table import Table, find_columns, search_table
from daq.jobs import plots
from daq.jobs.peak_tables.dilution import DILUTION
from daq.jobs.peak_tables.measurements import (
    FILE,
    Measurement,
    Measurements,
    area_columns,
    measurements,
    read_samples,
    standard_area_columns,
)
from daq.jobs.peak_tables.output import Report, text_table
from daq.jobs.peak_tables.table_options import Reading, peak_table_at
from daq.runtime.errors import UserError
from processing.quantitation import AmountCalibration, Curve, Standard, Weighting
from processing.quantitation.calibration import NANOGRAMS, name_key

_AMOUNT = ("amount", "concentration", "conc", "mass", "quantity", "menge", "konzentration")
_UNNAMED_STANDARD = "internal standard"
_RECOVERY_TOLERANCE_PCT = 20


@dataclass(frozen=True)
class CalibrateOptions:
    weighting: Weighting = "none"
    through_zero: bool = False
    internal_standard: str = ""
    unit: str = ""


def calibrate_file(
    path: Path, out: Path, plot: Path, reading: Reading, options: CalibrateOptions
) -> Report:
    table, amounts, unit = _read_standards(path, reading)
    unit = options.unit or unit
    unit = usual_spelling(unit)
    warnings = [] if unit else [f"{path}: the amounts have no unit and are taken as ng; see --unit"]
    internal = options.internal_standard
    if not internal and standard_area_columns(table.header, reading):
        internal = _UNNAMED_STANDARD
        warnings.append("to find the internal standard in a run, name it with --internal-standard")
    measured = measurements(table, reading, internal)
    if not area_columns(table.header, reading):
        measured = _from_files(table, reading, measured.means(), internal)
    standards = _standards(table, measured.rows, amounts, internal, warnings)
    try:
        curves = tuple(
            Curve(name, tuple(own), options.weighting, options.through_zero)
            for name, own in standards.items()
        )
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    calibration = AmountCalibration(
        curves, unit or "ng", internal, "" if internal else measured.area_unit
    )
    warnings += plots.curves(plot, calibration)
    write_calibration(out, calibration)
    return _report(calibration, f"{out}, {plot}", [*table.warnings, *warnings])


def usual_spelling(unit: str) -> str:
    """`NG` and `nanograms` are ng."""
    if name_key(unit) in NANOGRAMS:
        return unit.lower()
    return next((mass for mass in NANOGRAMS if units.factor(unit, mass) == 1), unit)


def _read_standards(path: Path, reading: Reading) -> tuple[Table, list[float | None], str]:
    def is_header(cells: Sequence[str]) -> bool:
        sources = area_columns(cells, reading) or find_columns(cells, reading.names(FILE))
        return bool(sources and find_columns(cells, reading.names(_AMOUNT)))

    remedy = "it needs 'amount', and 'area' or 'file'; name others with --column FIELD=HEADING"
    table = search_table(path, is_header, remedy, sheet=reading.sheet, decimal=reading.decimal)
    if any(cell and numbers.readings(cell) != {1} for cell in table.texts(*DILUTION)):
        table.note("the dilutions were not used; each amount was taken as that which was injected")
    names = reading.names(_AMOUNT)
    return table, table.numbers(*names), table.unit(reading.check(table).find(*names) or 0)


def _from_files(
    table: Table, reading: Reading, rows: Sequence[Measurement], internal: str
) -> Measurements:
    """Look each compound up in the result folder or peak table that its row names."""
    runs: dict[str, list[Measurement]] = {}
    found: list[tuple[Measurement, ...]] = []
    area_units: dict[str, str] = {}
    for row, file in enumerate(table.texts(*reading.names(FILE))):
        if file not in runs:
            path = peak_table_at(table.path.parent / file.replace("\\", "/"))
            if not path.is_file():
                raise table.error(row, f"there is no {path}; name a result folder or a peak table")
            peaks = read_samples(path, Reading())
            own = measurements(peaks, Reading(), internal)
            runs[file], area_units[file] = own.means(), own.area_unit
            table.notes.extend(peaks.warnings)
        namesakes = [each for each in runs[file] if name_key(each.name) == name_key(rows[row].name)]
        largest = max(namesakes, key=lambda each: each.area or 0, default=rows[row])
        factor = 1 if internal else _to_first_unit(table, row, file, area_units)
        area = None if largest.area is None else largest.area * factor
        found.append((replace(largest, name=rows[row].name, area=area),))
    unit = next(filter(None, area_units.values()), "")
    if unit and not internal and (bare := [file for file, own in area_units.items() if not own]):
        table.note(f"the areas of {', '.join(bare)} have no unit, and were taken as {unit}")
    return Measurements(found, unit)


def _to_first_unit(table: Table, row: int, file: str, area_units: dict[str, str]) -> float:
    unit = next(filter(None, area_units.values()), "")
    factor = units.factor_or_same(area_units[file] or unit, unit)
    if factor is None:
        raise table.error(
            row,
            f"the areas of {file} are in {area_units[file]} and those above in {unit}, which "
            "cannot be converted; use standards from one detector",
        )
    return factor


def _standards(
    table: Table,
    measured: Sequence[Sequence[Measurement]],
    amounts: Sequence[float | None],
    internal: str,
    warnings: list[str],
) -> dict[str, list[Standard]]:
    spellings: dict[str, str] = {}
    standards: dict[str, list[Standard]] = {}
    for row, each in ((row, each) for row, own in enumerate(measured) for each in own):
        amount = amounts[row]
        if internal and name_key(each.name) == name_key(internal):
            continue
        if not each.name or amount is None or each.area is None:
            what = "left out" if len(measured[row]) == 1 else "a replicate was left out"
            warnings.append(str(table.error(row, f"{what}, as it lacks a name, amount or area")))
            continue
        divisor = (each.standard_area or 0) if internal else 1
        if divisor <= 0:
            raise table.error(row, f"this injection has no area for {internal}")
        name = spellings.setdefault(name_key(each.name), each.name)
        standards.setdefault(name, []).append(Standard(amount, each.area / divisor))
    if not standards:
        raise UserError(f"{table.path}: no row has a name, an amount and an area")
    return standards


def _report(calibration: AmountCalibration, written: str, warnings: list[str]) -> Report:
    curves = [_described(curve) for curve in calibration.curves]
    header = ("name", "slope", "slope_sd", "intercept", "intercept_sd", "r_squared", "lod", "loq")
    fits = [[f"{c[k]:.5f}" if k == "r_squared" else c[k] for k in header] for c in curves]
    recoveries = [(c["name"], *each.values()) for c in curves for each in c["standards"]]
    warnings += [
        f"{name} at {amount:g} {calibration.unit} back-calculates to {recovery:.0f} %; check that "
        "standard, or try another --weighting"
        for name, amount, _, recovery in recoveries
        if recovery is not None and abs(recovery - 100) > _RECOVERY_TOLERANCE_PCT
    ]
    per = f", from areas in {calibration.area_unit}" if calibration.area_unit else ""
    parts = (
        text_table(header, fits),
        text_table(("standard", "amount", "response", "recovery_pct"), recoveries),
        f"Curves for {len(curves)}, in {calibration.unit}{per}: {written}",
    )
    summary = {"unit": calibration.unit, "area_unit": calibration.area_unit, "curves": curves}
    return Report("\n\n".join(parts), summary, list(dict.fromkeys(warnings)))


def _described(curve: Curve) -> dict[str, Any]:
    figures = ("slope", "slope_sd", "intercept", "intercept_sd", "residual_sd", "r_squared")
    return {
        "name": curve.name,
        **{figure: getattr(curve.line, figure) for figure in figures},
        "lod": curve.detection_limit,
        "loq": curve.quantitation_limit,
        "range": [curve.lowest, curve.highest],
        "standards": [
            {"amount": s.amount, "response": s.response, "recovery_pct": curve.recovery_pct(s)}
            for s in curve.standards
        ],
    }
