"""Class totals and the boiling-point distribution, as tables and charts."""

from collections.abc import Iterable, Sequence

import numpy as np
from markupsafe import Markup

from daq.storage.result.totals import Totals
from daq.views import totals as told
from daq.views.report.chart import Chart, span
from daq.views.report.markup import NOTHING, table, tag
from processing.fuels.boiling import Curve, Distribution
from processing.fuels.totals import SampleTotals

Key = tuple[str, str]
"""A label and its colour."""
_SIZE = (760, 280)
_WHOLE_COLOUR = "#1b1f24"


def class_totals(masses: SampleTotals) -> Markup:
    if not masses.classes:
        return NOTHING
    parts = [text_table(told.class_table(masses)), _notes(told.class_notes(masses))]
    if shares := told.carbon_shares(masses):
        parts += [
            tag("h3", told.BY_CARBON),
            _figure(*carbon_chart(shares)),
            text_table(told.carbon_table(shares)),
            _notes([told.CARBON_NOTE]),
        ]
    return NOTHING.join(parts)


def boiling_points(totals: Totals, is_wanted: bool) -> Markup:
    """Why there is no distribution is told only if the method asks for something of it."""
    boiling = totals.boiling
    if not boiling.curves:
        return _notes(boiling.notes) if is_wanted else NOTHING
    cuts = told.cut_table(boiling)
    return (
        _notes(told.boiling_notes(totals))
        + _figure(*boiling_chart(boiling, totals.masses))
        + text_table(told.boiling_table(boiling))
        + (tag("h3", "Cuts") + text_table(cuts) if cuts else NOTHING)
    )


def carbon_chart(shares: Sequence[told.CarbonShares]) -> tuple[Markup, list[Key]]:
    """Stacked bars, with the largest class at the bottom."""
    numbers = sorted({n for each in shares for n in each.pcts if n is not None})
    pcts = np.array([[max(each.pcts.get(n, 0.0), 0.0) for n in numbers] for each in shares])
    tops = pcts.cumsum(axis=0)
    chart = Chart(_SIZE, (numbers[0] - 1, numbers[-1] + 1), span(tops, 0, below=0))
    width = 0.8 * float(chart.x(1) - chart.x(0))
    lefts = chart.x(numbers) - width / 2
    for each, own, top in zip(shares, pcts, tops, strict=True):
        boxes = zip(lefts, chart.y(top), chart.y(top - own), own, strict=True)
        steps = (f"M{x:.1f},{a:.1f}h{width:.1f}V{b:.1f}H{x:.1f}Z" for x, a, b, pct in boxes if pct)
        chart.add("path", d="".join(steps), fill=each.colour)
    every = range(numbers[0], numbers[-1] + 1, 1 + (numbers[-1] - numbers[0]) // 30)
    drawing = chart.svg("Carbon number", "Mass % of sample", [(n, str(n)) for n in every])
    return drawing, [(each.label, each.colour) for each in shares]


def boiling_chart(boiling: Distribution, masses: SampleTotals) -> tuple[Markup, list[Key]]:
    """The whole sample, and as many classes as there are colours."""
    names = (curve.compound_class or "" for curve in boiling.curves[1:])
    colours = told.class_colours(masses) or dict(zip(names, told.COLOURS, strict=False))
    curves = {curve.compound_class: curve for curve in boiling.curves}
    shown = [(curves[name], colour) for name, colour in colours.items() if name in curves]
    shown.insert(0, (boiling.curves[0], _WHOLE_COLOUR))
    chart = Chart(_SIZE, span(*(_celsius(curve) for curve, _ in shown), below=0.06), (0, 100))
    for curve, colour in reversed(shown):
        pcts, celsius = [point.off_pct for point in curve.points], _celsius(curve)
        width = 2.6 if curve.compound_class is None else 1.2
        chart.line(celsius, pcts, colour, stroke_width=width, stroke_dasharray="4 3")
        within = np.where([not point.flag for point in curve.points], celsius, np.nan)
        chart.line(within, pcts, colour, stroke_width=width)
    drawing = chart.svg("Boiling point (°C)", f"Cumulative {boiling.basis} %")
    return drawing, [(told.curve_label(curve), colour) for curve, colour in shown]


def text_table(made: told.TextTable) -> Markup:
    return table(made.headings, made.rows, text=made.headings[:1])


def _celsius(curve: Curve) -> list[float]:
    return [np.nan if p.boiling_point_c is None else p.boiling_point_c for p in curve.points]


def _figure(drawing: Markup, keys: Iterable[Key]) -> Markup:
    legend = (
        tag(
            "span",
            tag("svg", tag("rect", width="100%", height="100%", fill=colour), height=10),
            label,
            class_="key",
        )
        for label, colour in keys
    )
    return tag("figure", drawing, tag("figcaption", *legend), class_="totals")


def _notes(notes: Iterable[str]) -> Markup:
    return tag("p", " ".join(notes), class_="small")
