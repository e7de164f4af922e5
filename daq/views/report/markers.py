"""How well the markers fit, and what they say of the columns."""

from markupsafe import Markup

from daq.views.plane_image import COMPONENT_COLOURS
from daq.views.report.chart import Chart, span
from daq.views.report.markup import NOTHING, bullets, table, tag
from daq.views.wording import INDEX_NAMES, fixed, significant
from processing.retention import IndexCalibration
from processing.suitability import Suitability
from processing.suitability.figures import Performance

_SIZE = (440, 250)
_FIGURES = ("Plates", "H (mm)", "k", "Asymmetry", "Resolution")


def marker_fits(scales: IndexCalibration | None) -> Markup:
    if scales is None or not scales.markers:
        return NOTHING
    charts = [_ladder(scales)] if scales.has_lri else []
    rows = [
        (r.name, fixed(r.excess_s, 3), *(fixed(x, 1) for x in (r.assigned, r.fitted, r.error)))
        for r in scales.residuals
    ]
    names = ", ".join(marker.name for marker in scales.ladder)
    text = tag("p", f"First-dimension markers: {names}.")
    if rows and scales.slope is not None:
        charts.append(_polar_line(scales, scales.slope))
        headings = ("Polar marker", "Excess retention (s)", "Assigned", "Fitted", "Difference")
        text += tag(
            "p", f"PEG-²I rises by {scales.slope:.2f} for each second beyond the alkane band."
        )
        text += table(headings, rows, text=headings[:1])
    return tag("figure", tag("div", *charts, class_="pair")) + text


def _ladder(scales: IndexCalibration) -> Markup:
    t1_s, index = [m.t1_s for m in scales.ladder], [m.lri or 0 for m in scales.ladder]
    chart = Chart(_SIZE, span(t1_s), span(index))
    chart.line(t1_s, index, COMPONENT_COLOURS[0])
    chart.dots(t1_s, index, "#000", 5)
    return chart.svg_in_minutes("First dimension", INDEX_NAMES[scales.scale])


def _polar_line(scales: IndexCalibration, slope: float) -> Markup:
    excess_s = [0.0, *(each.excess_s for each in scales.residuals)]
    assigned = [scales.band_peg2i, *(each.assigned for each in scales.residuals)]
    ends_s = [min(excess_s), max(excess_s)]
    fitted = [scales.band_peg2i + slope * end_s for end_s in ends_s]
    chart = Chart(_SIZE, span(excess_s, above=0.1), span(assigned, fitted, above=0.1))
    chart.line(ends_s, fitted, COMPONENT_COLOURS[0])
    chart.dots(excess_s[1:], assigned[1:], "#000", 5)
    chart.names((each.name, each.excess_s, each.assigned) for each in scales.residuals)
    return chart.svg("Retention beyond the alkane band (s)", "Assigned PEG-²I")


def suitability(judged: Suitability) -> Markup:
    verdict = bullets(map(str, judged.breaches), "warnings")
    if not judged.markers:
        return verdict
    headings = ["Marker", *(f"{column} {name}" for column in ("¹D", "²D") for name in _FIGURES)]
    rows = [
        (each.name, *_figures(each.first), *_figures(each.second), fixed(each.slices, 0))
        for each in judged.markers
    ]
    verdict = verdict or tag("p", "The run met every suitability limit of its method.")
    return verdict + table([*headings, "Slices"], rows, text=["Marker"])


def _figures(column: Performance | None) -> tuple[str, ...]:
    column = column or Performance()
    return (
        fixed(column.plates, 0),
        significant(column.plate_height_mm),
        fixed(column.retention_factor, 1),
        fixed(column.asymmetry, 2),
        fixed(column.resolution, 1),
    )
