"""Figures for a paper or a notebook, two journal columns wide."""

import io
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from daq.formats.atomic import replacing
from daq.jobs.export.layouts import in_indices, in_times
from daq.jobs.export.peaks import detail_of
from daq.jobs.fonts import choose_fonts, font_warnings, without_glyph_warnings
from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from daq.views import wording
from daq.views.bands import band_response, find_band
from daq.views.export_choices import AxesKind, Colour
from daq.views.labels import in_frame, place_labels, trace_boxes, worth_naming
from daq.views.peak_evidence import overlaps, residual, strip_of
from daq.views.plane_image import (
    COMPONENT_COLOURS,
    GAP_COLOUR,
    PAPER_COLOURS,
    heights_at,
    outline_of,
    picture_of,
)
from processing.arrays import Floats
from processing.peak import Peak
from processing.results import PeakDetail
from processing.settings import MEAN_TRACE

_WIDTH_IN = 7.2
_PRINT_DPI = 300
_TEXT_PT, _NAME_PT = 8, 5.5
_MOST_PIXELS = (20_000, 1000)
_MOST_POINTS = 8000
_MOST_TICKS = 12
_VEIL = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.3}


class PaperFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self._write(image := io.BytesIO(), "png", 130)
        return image.getvalue()

    def save(self, path: Path, kind: str) -> list[str]:
        """Gives any warnings."""
        with replacing(path) as scratch, scratch.open("wb") as file:
            self._write(file, kind, _PRINT_DPI)
        # The program that opens an SVG file chooses its own fonts.
        return [] if kind == "svg" else font_warnings(path, choose_fonts(self))

    def _write(self, file: IO[bytes], kind: str, dpi: int) -> None:
        # Text stays text, for the journal to set and the author to edit.
        with rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}), without_glyph_warnings():
            self.savefig(file, format=kind, dpi=dpi)


def run_figure(
    stored: StoredResult, filter_name: str, axes_kind: AxesKind, colour: Colour, names: bool
) -> PaperFigure:
    """The plane, or the trace of a run that has no modulation."""
    period_s, signal = stored.acquisition.period_s, _signal_label(stored, filter_name)
    named = worth_naming(stored.result.peaks) if names else []
    if period_s is None:
        if axes_kind == "indices":
            raise UserError(
                f"{stored.folder}: a run with no modulation has no contour plot on index axes"
            )
        return _trace_figure(stored, filter_name, named, _time_unit(axes_kind))
    picture = picture_of(stored, filter_name, period_s, _MOST_PIXELS)
    if axes_kind == "indices":
        layout = in_indices(stored, picture)
    else:
        layout = in_times(stored, picture, _time_unit(axes_kind))
    figure = PaperFigure((_WIDTH_IN, 4.2))
    axes, bar = (
        figure.add_axes((0.08, 0.11, 0.79, 0.86)),
        figure.add_axes((0.885, 0.11, 0.015, 0.86)),
    )
    floor, top = picture.colour_range(log=colour == "log")
    colours = LinearSegmentedColormap.from_list("paper", PAPER_COLOURS)
    image = axes.imshow(
        np.maximum(layout.values.T, floor),
        colours.with_extremes(bad=GAP_COLOUR),
        (LogNorm if colour == "log" else Normalize)(floor, top),
        aspect="auto",
        origin="lower",
        extent=layout.extent,
        interpolation="bilinear",
    )
    figure.colorbar(image, bar)
    axes.plot(*layout.band, "--", color=COMPONENT_COLOURS[1], lw=0.6, scalex=False, scaley=False)
    _name(axes, ((text, *layout.place(peak)) for text, peak in named), layout.peaks)
    _label(axes, *layout.labels)
    _label(bar, "", signal)
    choose_fonts(figure)
    return figure


def _time_unit(axes_kind: AxesKind) -> str:
    return "s" if axes_kind == "seconds" else "min"


def _trace_figure(
    stored: StoredResult, filter_name: str, named: list[tuple[str, Peak]], unit: str
) -> PaperFigure:
    time_s, signal = outline_of(stored, filter_name, _MOST_POINTS)
    unit_s = wording.SECONDS_IN[unit]
    figure = PaperFigure((_WIDTH_IN, 3.2))
    axes = figure.add_axes((0.11, 0.14, 0.87, 0.81))
    axes.plot(time_s / unit_s, signal, color=COMPONENT_COLOURS[0], linewidth=0.7)
    axes.margins(0, 0.07)
    heights = heights_at([peak.t1_s for _, peak in named], time_s, signal)
    spots = ((text, p.t1_s / unit_s, y) for (text, p), y in zip(named, heights, strict=True))
    _name(axes, spots, trace=trace_boxes(time_s / unit_s, signal))
    _label(axes, f"Time ({unit})", _signal_label(stored, filter_name))
    choose_fonts(figure)
    return figure


def peak_figure(
    stored: StoredResult, peak: Peak, filter_name: str, axes_kind: AxesKind = "seconds"
) -> PaperFigure:
    """Its slices with each fitted compound, and its spectrum over the library's."""
    detail, spectral = detail_of(stored, peak), len(stored.acquisition.wavelength_nm) > 1
    figure = PaperFigure((_WIDTH_IN, 2.8), layout="constrained")
    grid = figure.add_gridspec(1, 5)
    slices = figure.add_subplot(grid[0, : 3 if spectral else 5])
    _draw_slices(slices, stored, peak, filter_name, _time_unit(axes_kind))
    if spectral:
        _draw_spectrum(figure.add_subplot(grid[0, 3:]), stored, detail)
    choose_fonts(figure)
    return figure


def _draw_slices(axes: Axes, stored: StoredResult, peak: Peak, filter_name: str, unit: str) -> None:
    """What was measured is kept only for all wavelengths, so a filter shows the fit alone."""
    detail, band = detail_of(stored, peak), find_band(stored, filter_name)
    strip, near = strip_of(detail, stored.acquisition), overlaps(detail, peak.id)
    unit_s = wording.SECONDS_IN[unit]
    x, peaks = strip.apart(strip.x_s) / unit_s, {each.id: each for each in stored.result.peaks}
    if band is None:
        axes.plot(x, strip.apart(detail.observed), ".", color="0.5", markersize=2, label="measured")
        axes.plot(x, strip.apart(residual(detail)), "k", linewidth=0.4, label="residual")
    styles = zip(cycle(COMPONENT_COLOURS), cycle(("-", "--", ":")))
    for id_ in sorted(detail.fitted.keys() & peaks.keys(), key=lambda id_: (id_ != peak.id, id_)):
        response = band_response(
            detail_of(stored, peaks[id_]), stored.acquisition.wavelength_nm, band
        )
        fitted = response * strip.apart(detail.fitted[id_])
        if id_ == peak.id or id_ in near:
            colour, dashes = next(styles)
            label = wording.shortened(wording.peak_label(peaks[id_]), 40)
            # Matplotlib leaves a label that begins with an underscore out of the legend.
            axes.plot(x, fitted, dashes, color=colour, linewidth=1, label=label.lstrip("_"))
        else:
            axes.plot(x, fitted, color="0.75", linewidth=0.6)
    if strip.releases_s:
        ticks = [(-np.inf, "")]
        for centre_s, release_s in zip(strip.centres_s(), strip.releases_s, strict=True):
            if centre_s / unit_s - ticks[-1][0] > np.ptp(axes.get_xlim()) / _MOST_TICKS:
                ticks.append(
                    (centre_s / unit_s, f"{release_s / unit_s:.{0 if unit == 's' else 2}f}")
                )
        axes.set_xticks([at for at, _ in ticks[1:]], [text for _, text in ticks[1:]])
    across = f"{'Slices, by modulation time' if strip.releases_s else 'Time'} ({unit})"
    _label(axes, across, _signal_label(stored, filter_name))
    _legend(axes)


def _draw_spectrum(axes: Axes, stored: StoredResult, detail: PeakDetail) -> None:
    wavelength_nm = stored.acquisition.wavelength_nm
    axes.plot(wavelength_nm, detail.spectrum, color=COMPONENT_COLOURS[0], lw=1, label="this peak")
    if detail.library_spectrum is not None:
        axes.plot(wavelength_nm, detail.library_spectrum, "k--", linewidth=0.7, label="library")
    axes.margins(x=0)
    _label(axes, "Wavelength (nm)", "Absorbance, relative to its mean")
    _legend(axes)


def _signal_label(stored: StoredResult, filter_name: str) -> str:
    label = wording.signal_label(stored.acquisition.unit)
    return label if filter_name == MEAN_TRACE else f"{label}, {wording.shortened(filter_name, 30)}"


def _label(axes: Axes, across: str, up: str) -> None:
    axes.set_xlabel(across, fontsize=_TEXT_PT, parse_math=False)
    axes.set_ylabel(up, fontsize=_TEXT_PT, parse_math=False)
    axes.tick_params(labelsize=_TEXT_PT - 1, width=0.6)


def _legend(axes: Axes) -> None:
    for text in axes.legend(fontsize=_TEXT_PT - 1, frameon=False).get_texts():
        text.set_parse_math(False)


def _name(
    axes: Axes,
    spots: Iterable[tuple[str, float, float]],
    peaks: Floats | None = None,
    trace: Floats | None = None,
) -> None:
    """As many of (text, x, y) as fit, the first ones first, clear of the given boxes."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    width_pt, height_pt = np.array(axes.bbox.size) * 72 / axes.figure.dpi
    across, up = width_pt / (right - left), height_pt / (top - bottom)
    framed = [(text, (x - left) * across, (y - bottom) * up) for text, x, y in spots]
    frame = width_pt, height_pt
    boxes = (in_frame(each, (left, right), (bottom, top), frame) for each in (peaks, trace))
    for label in place_labels(framed, frame, _NAME_PT, *boxes):
        point = left + label.x / across, bottom + label.y / up
        offset = label.left + label.width / 2 - label.x, label.bottom + label.height / 2 - label.y
        end = left + label.end[0] / across, bottom + label.end[1] / up
        axes.plot(*zip(point, end, strict=True), color="0.3", lw=0.3, scalex=False, scaley=False)
        axes.plot(
            *point, ".", color=COMPONENT_COLOURS[1], markersize=1.5, scalex=False, scaley=False
        )
        text = axes.annotate(label.text, point, offset, textcoords="offset points")
        text.set(fontsize=_NAME_PT, ha="center", va="center", parse_math=False, bbox=_VEIL)
