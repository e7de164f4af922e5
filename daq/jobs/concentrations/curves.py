"""Calibration curves from the standards of a sample sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.formats import concentration_units
from daq.jobs.concentrations.responses import Detector
from daq.jobs.concentrations.runs import Run
from daq.jobs.concentrations.sheet import Entry, Kind, SampleSheet
from daq.jobs.peak_tables.calibrate import usual_spelling
from daq.runtime.errors import UserError
from daq.settings.quantitation import Quantitation
from processing.quantitation import AmountCalibration, Curve, Standard
from processing.quantitation.calibration import name_key

_LEAST_RISE = 0.5
"""Of the response at the highest standard, that the level must account for."""
_LEFT_OUT = {
    "not_found": "it was not found",
    "ambiguous": "no peak could be named as it",
    "no_internal_standard": "the internal standard was not found",
}


@dataclass(frozen=True)
class Curves:
    calibration: AmountCalibration
    compounds: tuple[str, ...]
    """All that are reported, also those that have no curve."""
    warnings: tuple[str, ...] = ()


def fit_curves(sheet: SampleSheet, runs: Mapping[int, Run], rules: Quantitation) -> Curves:
    """A compound whose standards give no line has no curve, and a warning says why."""
    entries = sheet.of_kind(Kind.STANDARD)
    standards = [(e, runs[e.row]) for e in entries if e.row in runs and not runs[e.row].error]
    if not standards:
        raise sheet.error(entries[0], "no standard has a run with results; check the runs' names")
    internal = rules.internal_standard
    area_unit = next((run.area_unit for _, run in standards if run.area_unit), "")
    detector = Detector("" if internal else area_unit, internal)
    if internal and not any(detector.standard_area(run) for _, run in standards):
        raise UserError(
            f"{sheet.table.path}: the internal standard, {internal}, is in no standard's run; "
            "spell it as the library does"
        )
    first = entries[0]
    unit = usual_spelling((first.level or next(iter(first.levels.values()))).unit)
    compounds, curves, warnings = _compounds(sheet, standards, internal), [], list[str]()
    unfitted: dict[str, list[str]] = {}
    for name in list(compounds):
        doubts: list[str] = []
        points = _points(sheet, standards, name, detector, unit, doubts)
        try:
            curves.append(_curve(name, points, rules))
            warnings += doubts
        except ValueError as error:
            unfitted.setdefault(str(error), []).append(name)
            if name_key(name) not in sheet.compounds:
                compounds.remove(name)
    warnings += [f"no curve for {'; '.join(names)}: {why}" for why, names in unfitted.items()]
    if not curves:
        why = warnings[0] if warnings else "no peak of the standards is named; give a library"
        raise UserError(f"{sheet.table.path}: nothing can be quantified; {why}")
    assumed = [curve for curve in curves if name_key(curve.name) not in sheet.compounds]
    if lone := [curve.name for curve in assumed if curve.lowest == curve.highest]:
        warnings.append(
            f"with one level, nothing shows that {'; '.join(lone)} were all at that level; "
            "give each analyte a column of its own, or name a stock"
        )
    calibration = AmountCalibration(tuple(curves), unit, internal, detector.area_unit)
    return Curves(calibration, tuple(compounds), tuple(warnings))


def _compounds(
    sheet: SampleSheet, standards: Sequence[tuple[Entry, Run]], internal: str
) -> list[str]:
    """Those that the sheet names; with a level for all, also every named peak of a standard."""
    names = dict(sheet.compounds)
    found = (peaks[0] for entry, run in standards if entry.level for peaks in run.peaks.values())
    for peak in sorted(found, key=lambda peak: peak.t1_s):
        names.setdefault(name_key(peak.name), peak.name)
    return [name for key, name in names.items() if key != name_key(internal)]


def _points(
    sheet: SampleSheet,
    standards: Sequence[tuple[Entry, Run]],
    name: str,
    detector: Detector,
    unit: str,
    doubts: list[str],
) -> list[Standard]:
    points = []
    for entry, run in standards:
        if (known := sheet.known(entry, name)) is None:
            continue
        if (factor := concentration_units.factor(known.unit, unit)) is None:
            raise sheet.error(
                entry,
                f"{name} is in {known.unit}, which cannot be converted to the {unit} of the first "
                "standard; give all standards in one kind of unit",
            )
        response = detector.response(run, name)
        if response.value is not None:
            points.append(Standard(known.value * factor, response.value))
            if faults := [flag for flag in response.flags if flag in ("saturated", "gap")]:
                doubts.append(f"{name} in the standard {entry.run} is flagged {' '.join(faults)}")
        elif known.value:
            why = _LEFT_OUT[response.flags[0]]
            doubts.append(f"the curve of {name} lacks the standard {entry.run}, where {why}")
    return points


def _curve(name: str, points: Sequence[Standard], rules: Quantitation) -> Curve:
    if not points:
        raise ValueError("no standard has both a level and a peak; check the spelling")
    levels = {point.amount for point in points}
    if len(levels | {0} if rules.through_zero else levels) < 2:
        raise ValueError("found at one level only, which needs a line through zero")
    if len(levels) > 1 and not _follows_level(name, points):
        raise ValueError("the area does not follow the level, as for a marker or an impurity")
    return Curve(name, tuple(points), rules.weighting, rules.through_zero)


def _follows_level(name: str, points: Sequence[Standard]) -> bool:
    """Judged on a free line, since one through zero rises whatever the areas are."""
    try:
        free = Curve(name, tuple(points))
    except ValueError:
        return False
    return free.line.slope * free.highest > _LEAST_RISE * free.line(free.highest)
