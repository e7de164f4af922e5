"""The units of an exported trace: from a flag, from the header, or from what is possible."""

import math
import re
from pathlib import Path

from daq.formats import headings, numbers
from daq.formats.imported_runs.text_layout import Layout
from daq.formats.imported_runs.text_table import TextTable
from daq.formats.imported_runs.times import NoTimesError
from daq.runtime.errors import UserError

_WORD = re.compile(r"[^\W_]+")
_TIME_UNIT_FIELD = re.compile(r"(.*time|x)(axis)?units?")
_UNIT_FIELD = re.compile(r"(.*(intensity|signal|detector)|y)(axis)?units?")
_FASTEST_STEP_S = 0.002
_SLOWEST_STEP_MIN = 0.04
_SLOWEST_STEP_S = 4
_LONGEST_RUN_MIN = 300
_LONGEST_RUN_S = 18_000
_MOST_AU = 10


def stated_time_unit(path: Path, table: TextTable) -> str:
    """The unit that the heading, a title or the format gives to the times, or nothing."""
    layout = table.layout
    heading = "" if layout.time is None else layout.header[layout.time]
    if headings.seconds_per(unit := headings.split_unit(heading)[1]):
        return unit
    if found := next(filter(headings.seconds_per, _WORD.findall(heading)), ""):
        if re.search(r"\d", unit):
            raise UserError(
                f"{path}: the times are in {unit!r}, which is not understood; save them in s, min "
                "or ms, or give the points per second with --rate and any --time-unit"
            )
        return found
    stated = _field(table, _TIME_UNIT_FIELD)
    return stated if headings.seconds_per(stated) else table.time_unit


def _field(table: TextTable, label: re.Pattern[str]) -> str:
    values = (value for key, value in table.fields.items() if label.fullmatch(key))
    return re.split("[\t,;]", next(values, ""))[0].strip(' "()[]')


def time_unit(path: Path, table: TextTable, step: float, last: float) -> tuple[str, str]:
    """The unit of the times, and a warning if it was inferred."""
    if stated := stated_time_unit(path, table):
        return stated, ""
    layout = table.layout
    inferred = _possible_time_unit(step, last) or ("min" if _is_chemstation(layout) else "")
    if not inferred:
        raise NoTimesError(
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
    return math.isfinite(value) and math.isclose(value, round(value), rel_tol=0.002)


def stated_unit(table: TextTable) -> str:
    """The unit that the heading, a title or the format gives to the values, or nothing."""
    unit = headings.split_unit(table.layout.header[table.layout.signals[0]])[1]
    if unit and not re.fullmatch(r"[\d.,\s]*nm", unit) and not headings.seconds_per(unit):
        return unit
    return _field(table, _UNIT_FIELD) or table.unit


def signal_unit(table: TextTable, in_minutes: bool, largest: float) -> tuple[str, str]:
    """The unit of the values, and a warning if it was inferred."""
    layout = table.layout
    if (stated := stated_unit(table)) or not layout.wavelength_nm:
        return stated, ""
    # A word such as Absorbance names the quantity, whatever its unit.
    words = (word for word in _WORD.findall(layout.titles) if not word.lower().startswith("abs"))
    if stated := next(filter(headings.au_per, words), ""):
        if re.search(rf"(\bin |[(\[]){stated}\b", layout.titles):
            return stated, ""
        return stated, f"took {stated} in its titles for the unit of the values; see --unit"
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


def multiplier(path: Path, table: TextTable) -> float:
    """The factor by which LabSolutions says that its whole numbers must be multiplied."""
    stated = table.fields.get("intensitymultiplier", "")
    if stated and not numbers.readings(stated):
        raise UserError(f"{path}: its Intensity Multiplier, {stated!r}, is no number; correct it")
    return min(numbers.readings(stated), default=1) or 1


def _is_chemstation(layout: Layout) -> bool:
    """ChemStation heads its spectra with wavelengths alone, and writes minutes and mAU."""
    return bool(layout.wavelength_nm) and layout.time is not None and not layout.header[layout.time]
