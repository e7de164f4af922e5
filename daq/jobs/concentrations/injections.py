"""Each compound in each injection, judged against the curves, the blanks and the controls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from daq.jobs.concentrations.curves import Curves
from daq.jobs.concentrations.responses import Detector, Response
from daq.jobs.concentrations.runs import Run
from daq.jobs.concentrations.sheet import Entry, Kind, SampleSheet
from daq.settings.quantitation import Quantitation
from processing.quantitation import Amount, Curve

BLANK_MARGIN = 10
"""A result counts as clear of the blank from so many times the blank's response."""
INTERNAL_STANDARD_RANGE = (0.5, 2.0)
"""Of its median area in the standards."""


@dataclass(frozen=True)
class Injection:
    """One compound in one run. `value` and `expected` are in `unit`."""

    entry: Entry
    run: Run | None
    compound: str
    curve: Curve | None
    response: Response
    injected: Amount
    curve_unit: str
    factor: float
    """From the curve's unit in the injection to `unit` in the sample."""
    unit: str
    expected: float | None
    flags: tuple[str, ...]
    passed: bool | None = None
    """For a standard or a control that could be judged."""

    @property
    def value(self) -> float | None:
        return self.scaled(self.injected.value)

    @property
    def recovery_pct(self) -> float | None:
        value = self.value
        return 100 * value / self.expected if self.expected and value is not None else None

    def scaled(self, injected: float | None) -> float | None:
        return None if injected is None else injected * self.factor

    def flagged(self, flag: str, applies: bool) -> "Injection":
        return replace(self, flags=(*self.flags, flag)) if applies else self


def quantify_injections(
    sheet: SampleSheet, runs: Mapping[int, Run], curves: Curves, rules: Quantitation
) -> list[Injection]:
    """By compound, and then in the order of the sheet."""
    calibration = curves.calibration
    detector = Detector(calibration.area_unit, calibration.internal_standard)
    entries = [entry for entry in sheet.entries if entry.kind is not Kind.SKIP]
    astray = _internal_standard_astray(sheet, runs, detector)
    found = []
    for name in curves.compounds:
        own = [_measured(sheet, e, runs.get(e.row), name, curves, detector, rules) for e in entries]
        own = [_judged(each, rules) for each in own]
        own = [each.flagged("internal_standard_area", each.entry.row in astray) for each in own]
        found += _against_checks(own)
    return found


def _measured(
    sheet: SampleSheet,
    entry: Entry,
    run: Run | None,
    name: str,
    curves: Curves,
    detector: Detector,
    rules: Quantitation,
) -> Injection:
    curve, curve_unit = curves.calibration.curve(name), curves.calibration.unit
    response = detector.response(run, name)
    known, prepared = sheet.known(entry, name), entry.preparation
    try:
        if entry.kind is Kind.SAMPLE:
            unit = entry.unit or rules.unit or prepared.usual_unit(curve_unit)
            factor = prepared.factor(curve_unit, unit)
        elif known:
            unit, factor = known.unit, prepared.factor(curve_unit, known.unit, or_solution=True)
        else:
            unit, factor = curve_unit, prepared.dilution
    except ValueError as error:
        raise sheet.error(entry, str(error)) from None
    injected = response.amount(curve) if curve else Amount(None, flags=("no_curve",))
    flags = (*injected.flags, *response.flags) if curve else injected.flags
    expected = known.value if known else None
    return Injection(
        entry, run, name, curve, response, injected, curve_unit, factor, unit, expected, flags
    )


def _judged(each: Injection, rules: Quantitation) -> Injection:
    """A control that gives no result has failed; a standard that gives none is not in the curve."""
    if not each.expected or not each.curve:
        return each
    if (recovery := each.recovery_pct) is None:
        return replace(each, passed=False) if each.entry.kind is Kind.CONTROL else each
    return replace(each, passed=rules.min_recovery_pct <= recovery <= rules.max_recovery_pct)


def _internal_standard_astray(
    sheet: SampleSheet, runs: Mapping[int, Run], detector: Detector
) -> set[int]:
    """The rows in which its area is far from that in the standards."""
    areas = {row: area for row, run in runs.items() if (area := detector.standard_area(run))}
    usual = [areas[e.row] for e in sheet.of_kind(Kind.STANDARD) if e.row in areas]
    if not areas:
        return set()
    low, high = (share * median(usual or areas.values()) for share in INTERNAL_STANDARD_RANGE)
    return {row for row, area in areas.items() if not low <= area <= high}


def _against_checks(own: Sequence[Injection]) -> list[Injection]:
    """Flag one compound's samples by the blank before them and the controls on either side."""
    blanks = [e for e in own if e.entry.kind is Kind.BLANK and "no_run" not in e.flags]
    controls = [e for e in own if e.entry.kind is Kind.CONTROL and e.passed is not None]
    poor_curve = any(e.entry.kind is Kind.STANDARD and e.passed is False for e in own)
    found = []
    for each in own:
        if each.entry.kind is not Kind.SAMPLE or "no_run" in each.flags:
            found.append(each)
            continue
        before, after = _around(blanks, each)
        in_blank = any(_is_near_blank(each, blank) for blank in before or after)
        before, after = _around(controls, each)
        found.append(
            each.flagged("in_blank", in_blank)
            .flagged("control_failed", not all(control.passed for control in before + after))
            .flagged("standard_failed", poor_curve)
        )
    return found


def _is_near_blank(sample: Injection, blank: Injection) -> bool:
    if sample.response.value is None or "blank" in sample.flags:  # then it has been taken off
        return False
    own, other = sample.response.value, blank.response.value
    if other is None and blank.response.area and sample.response.area:
        own, other = sample.response.area, blank.response.area  # a blank with no internal standard
    return other is not None and own < BLANK_MARGIN * other


def _around(
    checks: Sequence[Injection], sample: Injection
) -> tuple[list[Injection], list[Injection]]:
    """The last before it and the first after it, where there is one."""
    before = [each for each in checks if each.entry.row < sample.entry.row]
    return before[-1:], list(checks[len(before) :][:1])
