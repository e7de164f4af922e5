"""The spectrum that an axis is fitted to: from a recorded run, or from a file of two columns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial

from daq.formats.numbers import Decimal
from daq.formats.spectrum_columns import read_columns
from daq.formats.spectrum_units import to_nm
from daq.runtime.errors import UserError
from daq.storage.run.reader import RecordedRun
from processing.arrays import Floats
from processing.wavelengths.axis import HIGHEST_ORDER, Axis

LINEAR_AU = 1.0
"""Above this, stray light flattens the bands."""
_SEARCH_S = 3.0
_FEWEST_PIXELS = 50


@dataclass(frozen=True, eq=False)
class Measured:
    axis: Axis
    values: Floats
    """NaN where a pixel is saturated."""
    description: str
    warnings: tuple[str, ...] = ()


def lamp_of(run: RecordedRun) -> Measured:
    photometer = run.header.photometer
    saturated = photometer.reference >= photometer.full_scale
    light = np.where(saturated, np.nan, photometer.reference - photometer.dark)
    return _of_run(run, light, "the lamp, as the run's reference spectrum shows it")


def absorbance_of(run: RecordedRun, near_s: float | None) -> Measured:
    """The mean over the upper half of the run's highest peak, or of the highest near a time."""
    time_s, trace = [], []
    for times_s, block in run.blocks():
        time_s.append(times_s)
        trace.append(np.nan_to_num(block, nan=0.0).mean(axis=1))
    if not time_s:
        raise UserError(f"{run.path}: it holds no spectra")
    first_s, last_s = _upper_half(run.path, np.concatenate(time_s), np.concatenate(trace), near_s)
    total, highest, count = 0.0, 0.0, 0
    for times_s, block in run.blocks():
        if len(chosen := block[(times_s >= first_s) & (times_s <= last_s)]):
            total, count = total + chosen.sum(axis=0, dtype=np.float64), count + len(chosen)
            highest = np.maximum(highest, chosen.max(axis=0))
        if times_s[-1] >= last_s:
            break
    mean = np.where(np.less(highest, LINEAR_AU), np.divide(total, count), np.nan)
    return _of_run(run, mean, f"the absorbance from {first_s:.2f} to {last_s:.2f} s")


def from_columns(path: Path, coefficients: list[float] | None, decimal: Decimal | None) -> Measured:
    """One row for each pixel of the sensor, headed by its number or its rough wavelength."""
    try:
        found = read_columns(path, decimal)
        if found.bad_lines:
            raise ValueError(f"line {found.bad_lines[0]} is not two numbers")
        if len(found.x) < _FEWEST_PIXELS:
            raise ValueError(f"it has {len(found.x)} rows, and needs one for each pixel")
        pixel, warning = np.arange(len(found.x), dtype=np.float64), ""
        if found.x[0] in (0, 1) and np.array_equal(found.x - found.x[0], pixel):
            if coefficients is None:
                raise ValueError(
                    "its first column counts pixels. Give --config, with rough "
                    "wavelength_coefficients under [detector]"
                )
            wavelength_nm = Polynomial(coefficients)(pixel)
        else:
            wavelength_nm, warning = to_nm(found.x, found.headings[0], None)
        wavelength_nm = _smooth(pixel, wavelength_nm)
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    order = np.argsort(wavelength_nm)
    return Measured(
        Axis(pixel[order], wavelength_nm[order]),
        found.y[order],
        f"the rows of {path.name}, taken as pixels 0 to {len(pixel) - 1}",
        tuple(
            f"{path}: {doubt.partition('; see --')[0]}"
            for doubt in (*found.warnings, found.choice, warning)
            if doubt
        ),
    )


def _smooth(pixel: Floats, wavelength_nm: Floats) -> Floats:
    """The axis without the file's rounding. A missing row would renumber every later pixel."""
    smooth_nm: Floats = Polynomial.fit(pixel, wavelength_nm, HIGHEST_ORDER)(pixel)
    steps_nm = np.diff(smooth_nm) * np.sign(smooth_nm[-1] - smooth_nm[0])
    if steps_nm.min() <= 0 or np.abs(smooth_nm - wavelength_nm).max() > np.median(steps_nm) / 3:
        raise ValueError("its wavelengths do not run evenly; it needs one row for each pixel")
    return smooth_nm


def _upper_half(
    path: Path, time_s: Floats, trace: Floats, near_s: float | None
) -> tuple[float, float]:
    near = np.abs(time_s - near_s) <= _SEARCH_S if near_s is not None else np.isfinite(time_s)
    if not near.any():
        raise UserError(f"{path}: it has no spectrum at {near_s:g} s; it ends at {time_s[-1]:g} s")
    apex = int(np.argmax(np.where(near, trace, -np.inf)))
    low = np.flatnonzero(trace < trace[apex] / 2)
    first = low[low < apex].max(initial=-1) + 1
    last = low[low > apex].min(initial=len(trace)) - 1
    return float(time_s[first]), float(time_s[last])


def _of_run(run: RecordedRun, values: Floats, description: str) -> Measured:
    wavelength_nm, warnings = run.header.wavelength_nm, list(run.damage)
    if ends := run.header.devices.get("detector_pixels"):
        first, last = map(int, ends.split(" to "))
    else:
        first, last = 0, len(wavelength_nm) - 1
        warnings.append(f"{run.path}: it has no pixel numbers, so its first column is pixel 0")
    axis = Axis(np.linspace(first, last, len(wavelength_nm)), wavelength_nm)
    return Measured(axis, values, description, tuple(warnings))
