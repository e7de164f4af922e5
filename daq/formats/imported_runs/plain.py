"""The plain layout: `time_s`, `wavelength_nm` and `absorbance`, in HDF5 or netCDF."""

import numpy as np

from daq.formats import limits, numbers
from daq.formats.imported_runs.imported import Contents, ImportedRun, ImportOptions, Signal
from daq.formats.imported_runs.times import seconds_per, stored_times, times_from_rate
from daq.formats.imported_runs.variables import Container
from daq.runtime.errors import UserError


def read_plain(file: Container, options: ImportOptions) -> ImportedRun:
    absorbance = file.variable("absorbance")
    count, width = (*absorbance.shape, 1)[:2]
    limits.check(file.path, count, limits.SPECTRA, "spectra")
    time_s = file.vector("time_s") if "time_s" in file.names else None
    axis = file.vector("wavelength_nm") if width > 1 or "wavelength_nm" in file.names else None
    wanted = (time_s.shape[0] if time_s else count, axis.shape[0] if axis else 1)
    if (count, width) != wanted or len(absorbance.shape) > 2:
        raise UserError(
            f"{file.path}: absorbance has the shape {absorbance.shape}, but time_s and "
            f"wavelength_nm call for {wanted}: a row for each time, a column for each wavelength"
        )
    limits.check(file.path, width, limits.WAVELENGTHS, "wavelengths")
    if time_s:
        read = time_s.times(seconds_per(file.path, options.time_unit or "s"))
        times = stored_times(file.path, count, read, rate_hz=options.rate_hz, exact=True)
    else:
        times = times_from_rate(file.path, count, options.rate_hz)
    unit = options.unit or absorbance.attributes.text("units", "unit") or "AU"
    return ImportedRun(
        file.path,
        times,
        Signal(absorbance.read, unit, axis.read(0, width).astype(np.float64) if axis else None),
        Contents("plain HDF5 or netCDF"),
        sample=file.attributes.text("sample"),
        acquired=file.attributes.text("acquired"),
        period_s=_positive(file, "modulation_period_s"),
        phase_s=file.scalar("modulation_phase_s") or file.scalar("phase_s") or 0.0,
        path_length_cm=_positive(file, "path_length_cm"),
        cell_flow_ml_min=_positive(file, "cell_flow_ml_min"),
    )


def _positive(file: Container, name: str) -> float | None:
    """An optional attribute; 0 and NaN say that it is unknown."""
    value, text = file.scalar(name), file.attributes.text(name)
    if (value is None and not numbers.is_blank(text)) or (value or 0) < 0:
        raise UserError(f"{file.path}: {name} is {text!r}; it must be a number above 0, or absent")
    return value or None
