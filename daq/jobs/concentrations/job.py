"""`gcvuv concentrations`: from a sample sheet and processed runs to the files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from daq.formats import headings
from daq.formats.calibrations import read_calibration, write_calibration
from daq.formats.concentration_units import is_concentration, measure
from daq.formats.numbers import Decimal
from daq.jobs.concentrations.curves import Curves, fit_curves
from daq.jobs.concentrations.injections import quantify_injections
from daq.jobs.concentrations.outcome import Outcome, about_runs
from daq.jobs.concentrations.report import REPORT, write_report
from daq.jobs.concentrations.runs import Run, pair_runs, read_runs
from daq.jobs.concentrations.samples import report_samples
from daq.jobs.concentrations.sheet import Kind, SampleSheet, read_sheet
from daq.jobs.concentrations.tables import CONCENTRATIONS, TABLES, across, write_tables
from daq.jobs.peak_tables.output import Report, check_outputs, text_table
from daq.jobs.study.study_csv import STUDY_TABLES
from daq.runtime.errors import UserError
from daq.settings.method import load_method
from daq.settings.quantitation import Quantitation
from processing.quantitation import AmountCalibration
from processing.quantitation.calibration import name_key

CURVES = "curves.json"
_MOST_SAMPLES_SHOWN = 6


@dataclass(frozen=True)
class Request:
    """What the user asked for. `flags` are keys of `Quantitation`, and replace the method's."""

    sheet: Path
    method: Path | None = None
    stock: Path | None = None
    calibration: Path | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)
    tab: str | None = None
    decimal: Decimal | None = None


@dataclass(frozen=True)
class Plan:
    """All that can be read and checked before any run is."""

    sheet: SampleSheet
    rules: Quantitation
    saved: AmountCalibration | None
    """The curves to use in place of the sheet's standards."""

    @property
    def internal_standard(self) -> str:
        return (self.saved or self.rules).internal_standard


def read_plan(request: Request, out: Path) -> Plan:
    method = load_method(request.method) if request.method else None
    rules = (method.quantitation if method else Quantitation()).model_copy(update=request.flags)
    if rules.unit and not measure(rules.unit):
        raise UserError(f"the unit {rules.unit!r} is not known; give one such as mg/L or µg/kg")
    stock = request.stock or (method.resolve(rules.stock) if method and rules.stock else None)
    sheet = read_sheet(request.sheet, stock, request.tab, request.decimal)
    saved = None
    if request.calibration:
        saved = read_calibration(AmountCalibration, request.calibration)
    elif not sheet.of_kind(Kind.STANDARD):
        saved = method.analysis_settings().amount_calibration if method else None
        if saved is None:
            raise UserError(
                f"{request.sheet}: no row is a standard; add some, or name saved curves as the "
                "method's amount_calibration"
            )
    if saved and request.flags.keys() - {"unit"}:
        raise UserError(
            "saved curves have their own weighting, intercept and internal standard; leave those "
            "flags out, or calibrate from the sheet's standards"
        )
    check_outputs([out / name for name in (*TABLES, *STUDY_TABLES, REPORT)], [request.sheet, stock])
    return Plan(sheet, rules, saved)


def quantify_study(study: Path, out: Path, plan: Plan) -> Report:
    """Nothing is processed again, so a reviewer's corrections count as they stand."""
    outcome = _outcome(plan, read_runs(study))
    write_tables(out, outcome)
    if not plan.saved:
        write_calibration(out / CURVES, outcome.curves.calibration)
    write_report(out, outcome)
    return Report(_text(outcome, out), warnings=outcome.warnings)


def _outcome(plan: Plan, runs: Sequence[Run]) -> Outcome:
    sheet, saved = plan.sheet, plan.saved
    paired = pair_runs(sheet, runs)
    if not paired:
        raise UserError(
            f"{sheet.table.path}: no row names a run; the runs have names such as {runs[0].name!r}"
        )
    _check_unread(sheet, runs)
    if saved:
        names = {name_key(curve.name): curve.name for curve in saved.curves}
        lacking = [name for key, name in sheet.compounds.items() if key not in names]
        doubts = tuple(f"{name} has no curve among the saved ones" for name in lacking)
        curves = Curves(saved, (*names.values(), *lacking), doubts)
    else:
        curves = fit_curves(sheet, paired, plan.rules)
    calibration = curves.calibration
    if is_concentration(calibration.unit) and not calibration.internal_standard:
        _check_injected(sheet)
    injections = quantify_injections(sheet, paired, curves, plan.rules)
    area_unit = None if calibration.internal_standard else calibration.area_unit
    warnings = list(about_runs(sheet, paired, runs, area_unit))
    reported = report_samples(sheet, injections)
    return Outcome(sheet, plan.rules, curves, injections, reported, warnings)


def _check_unread(sheet: SampleSheet, runs: Sequence[Run]) -> None:
    table = sheet.table
    for heading in (table.header[column] for column in sheet.unread):
        keys = {name_key(heading), name_key(headings.split_any_unit(heading)[0])}
        if any(keys & run.peaks.keys() for run in runs):
            raise UserError(
                f"{table.path}: the column {heading!r} names a compound, and needs a unit of "
                "concentration or mass in its heading, such as (mg/L)"
            )
    if sheet.unread:
        table.note(f"these columns are not known, and were not used: {table.named(sheet.unread)}")


def _check_injected(sheet: SampleSheet) -> None:
    """A curve of concentrations holds for one injection volume."""
    entries = [e for e in sheet.entries if e.kind is not Kind.SKIP and e.preparation.injected]
    for entry in entries:
        if entry.preparation.injected != entries[0].preparation.injected:
            raise sheet.error(
                entry,
                f"its injection volume is not that of {entries[0].sample}; use an internal "
                "standard, or give the levels as the mass injected, in ng",
            )


def _text(outcome: Outcome, out: Path) -> str:
    header, rows = across(outcome)
    parts = []
    if 0 < len(outcome.samples) <= _MOST_SAMPLES_SHOWN:
        parts.append(text_table(header[:-1], [row[:-1] for row in rows]))
    controls = outcome.controls
    passed = sum(bool(each.passed) for each in controls)
    flagged = sum(bool(set(each.flags) - {"not_found"}) for each in outcome.reported)
    lines = [f"Recoveries of controls within the limits: {passed} of {len(controls)}"] * bool(
        controls
    )
    lines.append(
        f"Results: {len(outcome.reported)}, of which {flagged} flagged: "
        f"{out / CONCENTRATIONS}, {out / REPORT}"
    )
    return "\n\n".join([*parts, "\n".join(lines)])
