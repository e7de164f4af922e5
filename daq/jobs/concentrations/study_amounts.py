"""`gcvuv quantify` on a study's folder: every run against saved curves, with no sample sheet."""

from pathlib import Path

from daq.formats.calibrations import for_areas_in
from daq.formats.table import Cell, write_table
from daq.jobs.concentrations.responses import Detector
from daq.jobs.concentrations.runs import read_runs
from daq.jobs.peak_tables.output import Report, check_outputs, text_table
from daq.jobs.study.study_csv import STUDY_TABLES
from daq.storage.result.rows import digits
from processing.quantitation import AmountCalibration


def quantify_runs(
    study: Path, calibration: AmountCalibration, out: Path, recovery_pct: float
) -> Report:
    """A row for each run and curve, also where the compound was not found."""
    check_outputs([out], [study / name for name in STUDY_TABLES])
    suffix = "_ng" if calibration.unit == "ng" else f" ({calibration.unit})"
    header = ("sample", "name", f"amount{suffix}", f"amount_sd{suffix}", "flags")
    detector = Detector(calibration.area_unit, calibration.internal_standard)
    runs, rows, warnings = read_runs(study), list[list[Cell]](), []
    for run in runs:
        if run.error:
            warnings.append(f"{run.name} has no results: {run.error}")
        else:
            warnings += for_areas_in(calibration, run.area_unit, run.folder)[1]
        for curve in calibration.curves:
            response = detector.response(run, curve.name)
            amount = response.amount(curve)
            value, sd = (x and x * 100 / recovery_pct for x in (amount.value, amount.sd))
            flags = " ".join((*amount.flags, *response.flags))
            rows.append([run.name, curve.name, digits(value, 6), digits(sd, 3), flags])
            if "no_internal_standard" in response.flags:
                warnings.append(f"{run.name}: amounts need a peak of {detector.internal_standard}")
    write_table(out, header, rows)
    lines = [text_table(header, rows), ""]
    lines += [f"Corrected for a recovery of {recovery_pct:.4g} %"] if recovery_pct != 100 else []
    lines.append(f"Amounts as injected, for each of the runs ({len(runs)}): {out}")
    amounts = [dict(zip(header, row, strict=True)) for row in rows]
    summary = {"unit": calibration.unit, "recovery_pct": recovery_pct, "amounts": amounts}
    return Report("\n".join(lines), summary, list(dict.fromkeys(warnings)))
