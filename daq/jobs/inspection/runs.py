"""Describes a recorded or imported run."""

from pathlib import Path

import numpy as np

from daq.formats.imported_runs import ImportOptions, import_run
from daq.formats.source import Source
from daq.jobs.inspection.description import Description, time_range, wavelengths

_UNEVEN = 1.05
"""The ratio of the longest step to the shortest beyond which times are called uneven."""


def imported(path: Path, reading: ImportOptions, find_period: bool) -> Description:
    with import_run(path, reading) as run:
        contents, unit = run.contents, run.acquisition.unit
        numbered = (f"{number}: {name}" for number, name in enumerate(contents.signals, 1))
        facts = {
            "Read as": f"a run ({contents.kind})",
            "Sample": run.sample,
            "Signals": "; ".join(numbered) if len(contents.signals) > 1 else "",
            "Columns": "; ".join(contents.columns),
            "Times from": contents.times,
            "Signal read": contents.signal,
            "Unit": f"{run.stored_unit}, converted to {unit}"
            if run.stored_unit != unit
            else unit or "not stated; see --unit",
        }
        facts |= _measured(run, reading.period_s, find_period)
        return Description(facts, tuple(f"{path}: {warning}" for warning in run.warnings))


def recorded(path: Path, reading: ImportOptions, find_period: bool) -> Description:
    from daq.storage.run.reader import RecordedRun  # pydantic is slow to import

    with RecordedRun(path) as run:
        header = run.header
        facts = {
            "Read as": f"a recorded run, {run.outcome}",
            "Sample": header.sample,
            "Instrument": header.instrument,
            "Method": header.method.name,
            "Library": f"{len(header.library.entries)} entries" if header.library else "",
            "Unit": run.acquisition.unit,
        }
        facts |= _measured(run, reading.period_s, find_period)
        return Description(facts, tuple(run.damage))


def _measured(source: Source, period_s: float | None, find_period: bool) -> dict[str, str]:
    """What one pass over the spectra shows."""
    acquisition, ends_s, steps_s = source.acquisition, np.empty(0), np.empty(0)
    count, unknown, low, high = 0, 0, np.inf, -np.inf
    for time_s, values in source.blocks():
        if len(steps := np.diff(np.r_[ends_s[-1:], time_s])):
            steps_s = np.r_[steps_s, steps.min(), steps.max()]
        ends_s = np.r_[ends_s[:1], time_s[:1], time_s[-1:]]
        known = np.isfinite(values)
        count, unknown = count + len(time_s), unknown + int(np.count_nonzero(~known))
        low, high = values.min(where=known, initial=low), values.max(where=known, initial=high)
    facts = {"Wavelengths": wavelengths(acquisition.wavelength_nm), "Points": f"{count:,}"}
    if count > 1:
        uneven = steps_s.max() > _UNEVEN * steps_s.min()
        spread = f" on average; steps of {steps_s.min():.4g} to {steps_s.max():.4g} s"
        facts["Rate"] = f"{(count - 1) / np.ptp(ends_s):.5g} Hz{spread if uneven else ''}"
        facts["Times"] = time_range(ends_s[0], ends_s[-1])
    facts["Values"] = f"{low:.6g} to {high:.6g} {acquisition.unit}" if low <= high else "none"
    facts["Unknown values"] = f"{unknown:,}" if unknown else ""
    if period_s := period_s or acquisition.period_s:
        facts["Period"] = f"{period_s:.6g} s"
    elif find_period:
        facts["Period"] = _period_in_signal(source)
    else:
        facts["Period"] = "not stated; --period auto looks for one in the signal"
    return facts


def _period_in_signal(source: Source) -> str:
    from processing.period import MeanTrace, find_period

    trace = MeanTrace(source.spectra)
    for block in source.blocks():
        trace.add(*block)
    period_s = find_period(*trace.points())
    return f"{period_s:.6g} s, found in the signal" if period_s else "none found in the signal"
