"""ANDI chromatography (ASTM E1947) and ANDI-MS (ASTM E2077), as vendors really write them."""

import math
from itertools import pairwise

import numpy as np

from daq.formats import headings
from daq.formats.imported_runs import signals
from daq.formats.imported_runs.imported import (
    Contents,
    ImportedRun,
    ImportOptions,
    ReadRows,
    Signal,
)
from daq.formats.imported_runs.times import (
    TimeAxis,
    even_times,
    seconds_per,
    stored_times,
    times_from_rate,
)
from daq.formats.imported_runs.variables import ANDI_NULL, Container, Variable
from daq.runtime.errors import UserError
from processing.arrays import Floats

_STRETCH = 2**20
_LONGEST_RUN_MIN = 600
_LONGEST_STEP_MIN = 0.1


def read_andi_chromatogram(file: Container, options: ImportOptions) -> ImportedRun:
    values = file.vector("ordinate_values")
    unit = options.unit or file.attributes.text("detector_unit", "detector_units")
    name = file.attributes.text("detector_name")
    if options.signal is None and signals.is_status(name, unit):
        raise signals.only_status(file.path, name, "1")
    return ImportedRun(
        file.path,
        _chromatogram_times(file, values.shape[0], options),
        Signal(values.read, unit),
        Contents("ANDI chromatography file", name),
        warnings=() if options.unit or name else signals.unit_doubt(unit),
        sample=file.attributes.text("sample_name", "sample_id"),
        acquired=file.attributes.text("injection_date_time_stamp"),
        period_s=_period_s(file),
    )


def _period_s(file: Container) -> float | None:
    """ANDI has no field for it, so only a file that uses the plain layout's name states it."""
    period_s = file.scalar("modulation_period_s")
    return period_s if period_s and period_s > 0 else None


def _chromatogram_times(file: Container, count: int, options: ImportOptions) -> TimeAxis:
    stated = _seconds_per(file.attributes.text("retention_unit", "retention_units"))
    forced = seconds_per(file.path, options.time_unit) if options.time_unit else None
    listed = _written(file, "raw_data_retention", count)
    if listed and options.rate_hz is None:
        return stored_times(file.path, count, listed.times(forced or stated))
    length, step = file.scalar("actual_run_time_length"), file.scalar("actual_sampling_interval")
    if not step or step < 0:
        step = length / count if length and count else 0
    factor = forced or _seconds_per_step(stated, step, count, length)
    first_s = (file.scalar("actual_delay_time") or 0) * factor
    if options.rate_hz or step <= 0:
        return times_from_rate(file.path, count, options.rate_hz, first_s)
    return even_times(file.path, count, first_s, step * factor)


def _seconds_per(unit: str) -> float:
    """Vendors write `Minutes`, `time in seconds` and `Time-Sec`."""
    words = signals.words(unit)
    joined = map("".join, pairwise(words))  # milli seconds
    return next(filter(None, map(headings.seconds_per, [unit, *joined, *words])), 1.0)


def _seconds_per_step(stated: float, step: float, count: int, length: float | None) -> float:
    """Some vendors apply the retention unit to the sampling interval; others keep to seconds."""
    if length and step > 0 and count:
        if math.isclose(length, 60 * step * count, rel_tol=0.02):
            return 60.0
        if math.isclose(60 * length, step * count, rel_tol=0.02):
            return 1.0
    too_long = step >= _LONGEST_STEP_MIN or step * count > _LONGEST_RUN_MIN
    return 1.0 if stated == 60 and too_long else stated


def read_andi_ms(file: Container, options: ImportOptions) -> ImportedRun:
    """The total ion current, summed from the spectra where the file has no usable total."""
    counted = next((n for n in ("total_intensity", "scan_index") if n in file.names), "scan_index")
    count = file.vector(counted).shape[0]
    if scan_times := _written(file, "scan_acquisition_time", count):
        factor = _seconds_per(scan_times.attributes.text("units"))
        factor = seconds_per(file.path, options.time_unit) if options.time_unit else factor
        times = stored_times(file.path, count, scan_times.times(factor), rate_hz=options.rate_hz)
    else:
        times = times_from_rate(file.path, count, options.rate_hz)
    total = _written(file, "total_intensity", count)
    if total is None and "intensity_values" not in file.names:
        total = file.vector("total_intensity")
    return ImportedRun(
        file.path,
        times,
        Signal(total.read if total else _summed_spectra(file, count), options.unit or "counts"),
        Contents("ANDI-MS file", "total ion current"),
        sample=file.attributes.text("sample_name", "experiment_title"),
        acquired=file.attributes.text("experiment_date_time_stamp"),
        period_s=_period_s(file),
    )


def _written(file: Container, name: str, count: int) -> Variable | None:
    """A vector with a value for each point, unless it is absent or holds only zeros and nulls."""
    if name not in file.names or (variable := file.vector(name)).shape != (count,):
        return None
    for start in range(0, count, _STRETCH):
        values = variable.read(start, min(start + _STRETCH, count))
        if (np.isfinite(values) & (values != 0) & (values != ANDI_NULL)).any():
            return variable
    return None


def _summed_spectra(file: Container, count: int) -> ReadRows:
    firsts, intensities = file.vector("scan_index"), file.vector("intensity_values")
    points = intensities.shape[0]

    def read(start: int, stop: int) -> Floats:
        edges = firsts.read(start, min(stop + 1, firsts.shape[0]))
        edges = np.append(edges, points) if stop == count else edges
        ordered = len(edges) == stop - start + 1 and (np.diff(edges) >= 0).all()
        if not (ordered and edges[0] >= 0 and edges[-1] <= points):
            raise UserError(f"{file.path}: scan_index is damaged; export the run again")
        edges = edges.astype(np.int64)
        totals = np.zeros(stop - start)
        for first in range(edges[0], edges[-1], _STRETCH):
            values = intensities.read(first, min(first + _STRETCH, edges[-1]))
            running = np.r_[0, np.nancumsum(values, dtype=np.float64)]
            totals += np.diff(running[np.clip(edges - first, 0, len(values))])
        return totals

    return read
