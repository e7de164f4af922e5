"""`concentrations.html`: the results of a sample sheet with their curves and checks."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from markupsafe import Markup

from daq.formats.atomic import replacing
from daq.jobs.concentrations.injections import Injection
from daq.jobs.concentrations.outcome import FLAGS, Outcome
from daq.jobs.concentrations.samples import NOT_DETECTED, Reported
from daq.jobs.concentrations.sheet import Kind
from daq.views.report.chart import Chart, span
from daq.views.report.document import SHEET_REPORT, page
from daq.views.report.markup import NOTHING, bullets, facts, table, tag
from daq.views.wording import fixed, significant
from processing.quantitation import AmountCalibration, Curve

REPORT = SHEET_REPORT
_MOST_CHARTS = 120
_STANDARDS, _CONTROLS = "#0072b2", "#d55e00"
_STYLE = Markup("""
.scroll { overflow-x: auto; }
.curves { display: grid; grid-template-columns: repeat(auto-fill, minmax(21rem, 1fr)); gap: 1rem; }
.flagged { background: #fdf3ea; }
td small { display: block; color: #59616b; }
""")


def write_report(folder: Path, outcome: Outcome) -> None:
    calibration = outcome.curves.calibration
    sections = {
        "Summary": _summary(outcome),
        "Concentrations": _concentrations(outcome),
        "Controls": _recoveries(outcome.controls),
        "Blanks": _blanks(outcome),
        "Calibration curves": _fits(calibration) + _charts(outcome),
        "Standards": _recoveries(e for e in outcome.of_kind(Kind.STANDARD) if e.expected),
        "Sample sheet": _sheet(outcome),
    }
    body = [tag("section", tag("h2", title), each) for title, each in sections.items() if each]
    title = f"Concentrations: {outcome.sheet.table.path.stem}"
    with replacing(folder / REPORT) as scratch:
        scratch.write_text(page(title, tag("h1", title), *body, style=_STYLE), "utf-8", "replace")


def _summary(outcome: Outcome) -> Markup:
    calibration, controls, rules = outcome.curves.calibration, outcome.controls, outcome.rules
    passed = sum(bool(each.passed) for each in controls)
    line = calibration.curves[0]
    figures = {
        "Samples": str(len(outcome.samples)),
        "Curves": f"{len(calibration.curves)}, in {calibration.unit}",
        "Weighting": line.weighting + (", through zero" if line.through_zero else ""),
        "Internal standard": calibration.internal_standard,
        "Limits of recovery": f"{rules.min_recovery_pct:g} to {rules.max_recovery_pct:g} %",
        "Recoveries of controls": f"{passed} of {len(controls)} pass" if controls else "None",
        "Made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, gcxgc-vuv {version('gcxgc-vuv')}",
    }
    return facts(figures.items()) + bullets(outcome.warnings, "warnings")


def _concentrations(outcome: Outcome) -> Markup:
    if not outcome.samples:
        return NOTHING
    headings = (tag("th", f"{name} ({unit})") for name, unit in outcome.samples.items())
    lines = (
        tag("tr", tag("td", name, class_="text"), *map(_cell, own))
        for name, own in outcome.by_compound.items()
    )
    head = tag("thead", tag("tr", tag("th", "Compound", class_="text"), *headings))
    caption = (
        "± is one standard deviation: between n replicates, or else from the curve. "
        f"{NOT_DETECTED} means that no peak was found, < is below the limit of quantitation, and "
        "> is above the highest standard."
    )
    used = {flag for each in outcome.reported for flag in each.flags} - {"not_found"}
    meanings = facts(((flag, text) for flag, text in FLAGS.items() if flag in used), "flags")
    listed = tag("div", tag("table", head, tag("tbody", *lines)), class_="scroll")
    return listed + tag("p", caption, class_="small") + meanings


def _cell(each: Reported) -> Markup:
    text = each.text or significant(each.value)
    text += "" if each.sd is None else f" ± {significant(each.sd, 2)}"
    text += f" (n = {each.used})" if each.used > 1 else ""
    flags = [tag("small", flag) for flag in each.flags if flag != "not_found"]
    return tag("td", text, *flags, class_="flagged" if flags else "")


def _recoveries(injections: Iterable[Injection]) -> Markup:
    verdicts = {True: "passed", False: "FAILED", None: "left out"}
    rows = [
        (
            each.entry.sample, each.compound, significant(each.expected, 4),
            significant(each.value, 4), each.unit, fixed(each.recovery_pct, 1),
            verdicts[each.passed], " ".join(each.flags),
        )
        for each in injections
    ]  # fmt: skip
    headings = ("Name", "Compound", "Expected", "Found", "Unit", "Recovery (%)", "Result", "Flags")
    return (
        table(headings, rows, ("Name", "Compound", "Unit", "Result", "Flags")) if rows else NOTHING
    )


def _blanks(outcome: Outcome) -> Markup:
    rows = [
        (
            each.entry.sample, each.compound, significant(each.response.area),
            significant(each.value), each.unit, " ".join(each.flags),
        )
        for each in outcome.in_blanks
    ]  # fmt: skip
    if rows:
        headings = ("Blank", "Compound", "Area", "Found", "Unit", "Flags")
        return table(headings, rows, ("Blank", "Compound", "Unit", "Flags"))
    was_run = any(each.run and not each.run.error for each in outcome.of_kind(Kind.BLANK))
    return tag("p", "None of the compounds was found in a blank." if was_run else "None was run.")


def _fits(calibration: AmountCalibration) -> Markup:
    unit = calibration.unit
    headings = ("Compound", "Standards", f"Range ({unit})", "Slope", "Intercept", "r²")
    rows = (
        (
            curve.name, str(len(curve.standards)), f"{curve.lowest:.4g} to {curve.highest:.4g}",
            significant(curve.line.slope, 4), significant(curve.line.intercept),
            "" if curve.line.residual_sd is None else fixed(curve.line.r_squared, 5),
            significant(curve.detection_limit, 2), significant(curve.quantitation_limit, 2),
        )
        for curve in calibration.curves
    )  # fmt: skip
    return table((*headings, f"LOD ({unit})", f"LOQ ({unit})"), rows, ["Compound"])


def _charts(outcome: Outcome) -> Markup:
    calibration, controls = outcome.curves.calibration, outcome.controls
    charts = (
        _chart(curve, [each for each in controls if each.curve is curve], calibration)
        for curve in calibration.curves[:_MOST_CHARTS]
    )
    caption = "Blue: standards. Orange: controls, at their expected values."
    if len(calibration.curves) > _MOST_CHARTS:
        caption += f" The first {_MOST_CHARTS} curves are drawn."
    return tag("p", caption, class_="small") + tag("div", *charts, class_="curves")


def _chart(curve: Curve, controls: Sequence[Injection], calibration: AmountCalibration) -> Markup:
    x, y = [s.amount for s in curve.standards], [s.response for s in curve.standards]
    checks = [
        (each.expected / each.factor, each.response.value)
        for each in controls
        if each.expected and each.response.value is not None
    ]
    at, found, ends = [a for a, _ in checks], [b for _, b in checks], [0.0, curve.highest]
    line = [curve.line(end) for end in ends]
    chart = Chart((380, 240), span(x, at, 0), span(y, found, line))
    chart.line(ends, line, "#444")
    chart.dots(x, y, _STANDARDS, 7)
    chart.dots(at, found, _CONTROLS, 7)
    area = f"Area ({calibration.area_unit})" if calibration.area_unit else "Area"
    svg = chart.svg(
        f"Level ({calibration.unit})", "Area ratio" if calibration.internal_standard else area
    )
    return tag("figure", tag("h3", curve.name), svg)


def _sheet(outcome: Outcome) -> Markup:
    own = outcome.sheet.table
    return tag("div", table(own.header, own.rows, own.header), class_="scroll")
