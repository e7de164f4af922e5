"""The picture of the whole run: its plane, or its trace if it has no modulation."""

import base64
import io
import math

import numpy as np
from markupsafe import Markup
from PIL import Image, ImageColor

from daq.storage.result.archive import StoredResult
from daq.views import wording
from daq.views.labels import peak_boxes, trace_boxes, worth_naming
from daq.views.plane_image import (
    COMPONENT_COLOURS,
    GAP_COLOUR,
    PAPER_COLOURS,
    alkane_band,
    heights_at,
    outline_of,
    picture_of,
    place_of,
)
from daq.views.regions import region_outlines
from daq.views.report.chart import Chart, span
from daq.views.report.markup import tag
from processing.arrays import Floats, Singles
from processing.results import RunResult
from processing.retention import IndexCalibration
from processing.settings import MEAN_TRACE

_MOST_PIXELS = (1400, 400)
_MOST_POINTS = 4000
_NO_SIGNAL = tag("p", "The run has no signal to show.")
_SHADES = 64
_MARKER_COLOUR = COMPONENT_COLOURS[1]
_REGION_COLOUR = COMPONENT_COLOURS[2]
_DIAMOND = "m0,-5l5,5l-5,5l-5,-5z"
_SQUARE = "m-4,-4h8v8h-8z"


def overview(stored: StoredResult) -> Markup:
    if MEAN_TRACE not in stored.filters:
        return _NO_SIGNAL
    period_s = stored.acquisition.period_s
    return _plane(stored, period_s) if period_s else _trace(stored)


def _plane(stored: StoredResult, period_s: float) -> Markup:
    picture, result = picture_of(stored, MEAN_TRACE, period_s, _MOST_PIXELS), stored.result
    floor, top = picture.colour_range(log=True)
    shares = np.log(np.maximum(picture.values, floor) / floor) / math.log(top / floor)
    chart = Chart((900, 520), picture.t1_range_s, (0, period_s), right=78)
    _image(chart, shares.T[::-1], 0, chart.width)
    _colour_bar(chart, floor, top, wording.signal_label(stored.acquisition.unit))
    analytes = [peak for peak in result.peaks if "background" not in peak.flags]
    places = [place_of(peak, period_s) for peak in analytes]
    chart.dots([t1_s for t1_s, _ in places], [t2_s for _, t2_s in places], _MARKER_COLOUR, 2)
    caption = (
        "Logarithmic colour, above each modulation's baseline; grey where spectra are missing."
    )
    caption += " A dot marks each compound."
    if result.index_calibration and result.index_calibration.markers:
        _markers(chart, result.index_calibration, period_s)
        caption += (
            " Dashed: the alkane band. Squares: the LRI markers. Diamonds: the polar markers."
        )
    _regions(chart, result, period_s)
    spots = ((text, *place_of(peak, period_s)) for text, peak in worth_naming(result.peaks))
    chart.names(spots, peak_boxes(analytes, places))
    drawing = chart.svg_in_minutes("First dimension", wording.SECOND_AXIS)
    return tag("figure", drawing, tag("figcaption", caption))


def _regions(chart: Chart, result: RunResult, period_s: float) -> None:
    for name, t1_s, t2_s in region_outlines(result, period_s):
        chart.polygon(t1_s, t2_s, name, _REGION_COLOUR)


def _markers(chart: Chart, scales: IndexCalibration, period_s: float) -> None:
    chart.line(*alkane_band(scales, period_s), _MARKER_COLOUR, stroke_dasharray="4 3")
    for markers, shape in ((scales.ladder, _SQUARE), (scales.polar, _DIAMOND)):
        places = np.array([place_of(marker, period_s) for marker in markers]).reshape(-1, 2)
        chart.marks(places[:, 0], places[:, 1], shape, stroke=_MARKER_COLOUR)


def _colour_bar(chart: Chart, floor: float, top: float, label: str) -> None:
    left = chart.width + 8
    _image(chart, np.linspace(1, 0, _SHADES)[:, None], left, 10)
    for power in range(math.ceil(math.log10(floor)), math.floor(math.log10(top)) + 1):
        down = math.log(top / 10.0**power) / math.log(top / floor)
        chart.text(f"{10.0**power:g}", left + 13, down * chart.height + 4, "start")
    chart.text(label, -chart.height / 2, left + 66, transform="rotate(-90)")


def _image(chart: Chart, shares: Floats | Singles, left: float, width: float) -> None:
    """A PNG of shares of the colour scale, from 0 to 1."""
    stops = np.array([ImageColor.getrgb(colour) for colour in PAPER_COLOURS])
    along = np.linspace(0, len(stops) - 1, _SHADES)
    ramp = np.column_stack([np.interp(along, range(len(stops)), part) for part in stops.T])
    shades = np.where(np.isnan(shares), _SHADES, np.clip(shares, 0, 1) * (_SHADES - 1))
    image, file = Image.fromarray(shades.astype(np.uint8, order="C")), io.BytesIO()
    image.putpalette(ramp.astype(np.uint8).tobytes() + bytes(ImageColor.getrgb(GAP_COLOUR)))
    image.save(file, "PNG", compress_level=3)
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    size = {"x": left, "width": width, "height": chart.height}
    chart.add("image", href=source, preserveAspectRatio="none", **size)


def _trace(stored: StoredResult) -> Markup:
    time_s, values = outline_of(stored, MEAN_TRACE, _MOST_POINTS)
    if not np.isfinite(values).any():
        return _NO_SIGNAL
    chart = Chart((900, 400), span(time_s, below=0, above=0), span(values, above=0.1))
    chart.line(time_s, values, COMPONENT_COLOURS[0], stroke_linejoin="round")
    for name, ends_s, up in region_outlines(stored.result, 1.0):
        low, high = span(values, above=0.1)
        chart.polygon(ends_s, low + up * (high - low), name, _REGION_COLOUR)
    apexes_s = [p.t1_s for p in stored.result.peaks if "background" not in p.flags]
    chart.dots(apexes_s, heights_at(apexes_s, time_s, values), _MARKER_COLOUR, 3)
    named = worth_naming(stored.result.peaks)
    heights = heights_at([peak.t1_s for _, peak in named], time_s, values)
    spots = ((text, p.t1_s, y) for (text, p), y in zip(named, heights, strict=True))
    chart.names(spots, trace=trace_boxes(time_s, values))
    drawing = chart.svg_in_minutes("Time", wording.signal_label(stored.acquisition.unit))
    return tag("figure", drawing, tag("figcaption", "A dot marks the apex of each compound."))
