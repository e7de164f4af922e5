"""One control chart, in SVG."""

import math
from collections.abc import Sequence

from markupsafe import Markup

from daq.storage.history.series import ChartedRun
from daq.views.report.chart import Chart, span
from daq.views.report.markup import tag
from daq.views.trends.wording import NAMES, number, run_name, unit_of
from daq.views.wording import shortened
from processing.trends.chart import Status
from processing.trends.judging import LAMP, LEAST, RELATIVE, Key

_SIZE = (390, 190)
_VALUE, _OUT, _LINES = "#0072b2", "#d55e00", "#59616b"
_AXES = {"t1_s": "¹t", "t2_s": "²t", "width1_s": "¹w", "width2_s": "²w", "area": "Area"}
_ABSENT = (None, Status.NO_LIMITS, None)
_MOST_TIPS = 20


def control_chart(runs: Sequence[ChartedRun], key: Key) -> Markup:
    """The runs are evenly spaced, so that a day's runs do not hide each other."""
    marker, figure = key
    points = [run.points.get(key, _ABSENT) for run in runs]
    values = [math.nan if value is None else value for value, _, _ in points]
    lines = {
        name: [getattr(limits, name) if limits else math.nan for _, _, limits in points]
        for name in ("centre", "lower", "upper")
    }
    # The first limits are so wide that they would flatten the chart: only the latest set its range.
    latest = next(([each.lower, each.upper] for _, _, each in reversed(points) if each), [])
    if not latest and (known := [each for each in values if math.isfinite(each)]):
        least = LEAST[figure] * (abs(known[0]) / 100 if figure in RELATIVE else 1)
        latest = [known[0] - least, known[0] + least]  # or else noise would fill the chart
    up = span(values, latest, below=0.1, above=0.1)
    chart, places = Chart(_SIZE, (-0.7, len(runs) - 0.3), up, right=24), range(len(runs))
    for name, heights in lines.items():
        shown = [each if up[0] <= each <= up[1] else math.nan for each in heights]
        style = {} if name == "centre" else {"stroke_dasharray": "4 3"}
        chart.line(*_steps(shown), _LINES, stroke_width=0.9, class_=name, **style)
    for place in (n for n, run in enumerate(runs) if run.restarts):
        chart.line([place - 0.5] * 2, up, "#000", stroke_dasharray="1 3", class_="restart")
    chart.line(places, values, _VALUE, stroke_width=0.7)
    chart.dots(places, values, _VALUE, 4 if len(runs) <= 60 else 2.5)
    out = [n for n, (_, status, _) in enumerate(points) if status.is_out]
    foot = up[0] + 0.04 * (up[1] - up[0])
    lost = [n for n in out if math.isnan(values[n])]
    chart.marks(lost, [foot] * len(lost), "m-3,-3l6,6m0,-6l-6,6", stroke=_OUT, stroke_width=1.5)
    chart.marks(
        out, [values[n] for n in out], "m-4,0l4,-4l4,4l-4,4z", stroke=_OUT, stroke_width=1.8
    )
    for n in out[-_MOST_TIPS:]:
        tip = tag("title", f"{run_name(runs[n])}: {number(points[n][0], figure)} {points[n][1]}")
        x, y = chart.x(n), chart.y(foot if n in lost else values[n])
        chart.add("circle", tip, cx=f"{x:.1f}", cy=f"{y:.1f}", r=6, fill="transparent")
    unit = unit_of(figure, runs[-1].entry.setup.area_unit)
    axis = f"Lamp ({unit})" if figure == LAMP else _AXES[figure] + (f" ({unit})" if unit else "")
    caption = f"{shortened(marker, 40)}: {NAMES[figure]}" if marker else NAMES[figure].capitalize()
    svg = chart.svg("Runs, in order of acquisition", axis, _ticks(runs))
    return tag("figure", tag("figcaption", caption), svg)


def _steps(heights: Sequence[float]) -> tuple[list[float], list[float]]:
    """A level stretch over the runs that share a height, and no riser between them."""
    x: list[float] = []
    y: list[float] = []
    for n, height in enumerate(heights):
        if n and height == heights[n - 1]:
            x[-2] = n + 0.5
        else:
            x += [n - 0.5, n + 0.5, math.nan]
            y += [height, height, math.nan]
    return x, y


def _ticks(runs: Sequence[ChartedRun]) -> list[tuple[float, str]]:
    moments = [run.acquired.astimezone() for run in runs]
    days = (moments[-1] - moments[0]).days
    layout = "%d %b %H:%M" if days < 4 else "%d %b" if days < 300 else "%b %Y"
    steps = 2 if days < 4 else 4
    places = sorted({round(n * (len(runs) - 1) / steps) for n in range(steps + 1)})
    return [(n, f"{moments[n]:{layout}}") for n in places]
