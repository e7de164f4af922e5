"""The units of an exported trace: from a flag, from the header, or from what is possible."""

import math
import re
from pathlib import Path

from daq.formats import headings, numbers
from daq.formats.imported_runs.text_layout import Layout
from daq.runtime.errors import UserError

_TIME_UNIT = re.compile(r"(?<![^\W_])(ms|msec|s|sec|seconds|min|mins|minutes)(?![^\W_])", re.I)
_STATED_TIME_UNIT = re.compile(r"(?:time|x)(?:.axis)?.units?\W+(\w+)", re.IGNORECASE)
_STATED_UNIT = re.compile(r"(?:intensity|signal|detector|y)(?:.axis)?.units?\W+(\w+)", re.I)
_ABSORBANCE_UNIT = re.compile(r"(?<![^\W_])([mµμu]?AU|mAbs)(?![^\W_])", re.IGNORECASE)
_MULTIPLIER = re.compile(r"^Intensity Multiplier[\t,;]([\d.,eE-]+)", re.MULTILINE)
_FASTEST_STEP_S = 0.002
_SLOWEST_STEP_MIN = 0.04
_SLOWEST_STEP_S = 4
_LONGEST_RUN_MIN = 300
_LONGEST_RUN_S = 18_000
_MOST_AU = 10


def time_unit(path: Path, layout: Layout, step: float, last: float) -> tuple[str, str]:
    """The unit of the times, and a warning if it was inferred."""
    heading = "" if layout.time is None else layout.header[layout.time]
    if headings.seconds_per(unit := headings.split_unit(heading)[1]):
        return unit, ""
    for stated in (_TIME_UNIT.search(heading), _STATED_TIME_UNIT.search(layout.titles)):
        if stated and headings.seconds_per(stated[1]):
            return stated[1], ""
    inferred = _possible_time_unit(step, last) or ("min" if _is_chemstation(layout) else "")
    if not inferred:
        raise UserError(
            f"{path}: the times have no unit, and steps of {step:.3g} up to {last:.4g} do not "
            "tell which it is; use --time-unit s, min or ms"
        )
    if inferred == "min" and _is_chemstation(layout):
        return inferred, ""
    return inferred, f"the times have no unit and were read as {inferred}; see --time-unit"


def _possible_time_unit(step: float, last: float) -> str:
    """The one unit in which a chromatograph could have taken these times, if there is just one."""
    if step < _FASTEST_STEP_S * 0.99:
        return "min"
    if step > _SLOWEST_STEP_S:
        return "ms" if last > _LONGEST_RUN_S else ""
    if step >= _SLOWEST_STEP_MIN * 0.99 or last > _LONGEST_RUN_MIN:
        return "s"
    # A step such as 0.008333 is a round number of seconds, divided by 60.
    return "min" if _is_whole(step * 60 * 20) and not _is_whole(step * 1000) else ""


def _is_whole(value: float) -> bool:
    return math.isclose(value, round(value), rel_tol=0.002)


def signal_unit(layout: Layout, in_minutes: bool, largest: float) -> tuple[str, str]:
    """The unit of the values, and a warning if it was inferred."""
    unit = headings.split_unit(layout.header[layout.signals[0]])[1]
    if unit and headings.key(unit) != "nm":
        return unit, ""
    if stated := _STATED_UNIT.search(layout.titles):
        return stated[1], ""
    if not layout.wavelength_nm:
        return "", ""
    if stated := _ABSORBANCE_UNIT.search(layout.titles):
        return stated[1], ""
    if in_minutes and _is_chemstation(layout):
        return "mAU", ""
    if largest > _MOST_AU and len(layout.signals) == 1:
        return "", ""
    if largest > _MOST_AU:
        return (
            "mAU",
            f"the values have no unit and reach {largest:.3g}, so were read as mAU; see --unit",
        )
    return "AU", ""


def multiplier(layout: Layout) -> float:
    """The factor by which LabSolutions says that its whole numbers must be multiplied."""
    stated = _MULTIPLIER.search(layout.titles)
    return (min(numbers.readings(stated[1]), default=1) if stated else 1) or 1


def _is_chemstation(layout: Layout) -> bool:
    """ChemStation heads its spectra with wavelengths alone, and writes minutes and mAU."""
    return bool(layout.wavelength_nm) and layout.time is not None and not layout.header[layout.time]
