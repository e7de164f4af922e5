"""The plots of `predict`, `calibrate`, `quantify` and `wavelengths`.

Those that show names give their warnings.
"""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from daq.formats.atomic import replacing
from daq.runtime.errors import UserError
from processing.quantitation import Additions, AmountCalibration
from processing.quantitation.line import Line
from processing.retention.pcb import HomologueLine, Position
from processing.wavelengths.axis import AxisFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
_SHAPES = "os^Dv"
_MOST_PANELS = 48


def plane(
    path: Path, spots: Sequence[tuple[str, Position]], lines: Sequence[HomologueLine]
) -> list[str]:
    """The congeners with the line of each chlorine number, and unknowns as stars."""
    with _panels(path, 1, (9.0, 6.0)) as ((axes,), warnings):
        for n in sorted({place.chlorines for _, place in spots if place.chlorines}):
            x, y = np.array([(p.x, p.y) for _, p in spots if p.chlorines == n]).T
            colour = _COLOURS[n % len(_COLOURS)]
            axes.plot(x, y, _SHAPES[n % len(_SHAPES)], color=colour, markersize=5)
            for line in (line for line in lines if line.chlorines == n):
                ends = x.min() - 25, x.max() + 25
                axes.plot(ends, list(map(line, ends)), color=colour, linewidth=1)
                _label(axes, f"Cl{n}", ends[1], line(ends[1]))
        for name, place in spots:
            if not place.chlorines:
                axes.plot(place.x, place.y, "k*", markersize=11)
                _label(axes, textwrap.shorten(name, 30), place.x, place.y)
        axes.margins(0.07)
        axes.set_title("Predicted GC×GC separation")
        axes.set_xlabel("PCB index on the non-polar phase")
        axes.set_ylabel("Index on the selective phase − index on the non-polar")
    return warnings


def wavelength_residuals(path: Path, fit: AxisFit) -> None:
    """How far each feature lies from its known wavelength, with two standard deviations."""
    with _panels(path, 1, (9.0, 4.5)) as ((axes,), _):
        band_nm = 2 * fit.uncertainty_nm
        axes.fill_between(fit.wavelength_nm, -band_nm, band_nm, color=_COLOURS[0], alpha=0.2)
        axes.axhline(0, color=_COLOURS[0], linewidth=1)
        axes.plot(fit.known_nm, fit.residuals_nm, "o", color=_COLOURS[1])
        axes.set_title("The fitted wavelength axis, with two standard deviations")
        axes.set_xlabel("Wavelength (nm)")
        axes.set_ylabel("Fitted − known (nm)")


def curves(path: Path, calibration: AmountCalibration) -> list[str]:
    """Each compound's standards, and its line with two standard deviations."""
    shown = calibration.curves[:_MOST_PANELS]
    with _panels(path, len(shown)) as (panels, warnings):
        for axes, curve in zip(panels, shown, strict=True):
            amounts, responses = zip(
                *((s.amount, s.response) for s in curve.standards), strict=True
            )
            _fit(axes, curve.name, amounts, responses, curve.line, start=0)
            limit = curve.detection_limit
            _note(axes, f"R² {curve.line.r_squared:.5f}" + (f"\nLOD {limit:.3g}" if limit else ""))
            axes.set_xlabel(f"Amount ({calibration.unit})")
            axes.set_ylabel(
                "Area / internal standard's" if calibration.internal_standard else "Area"
            )
    return warnings


def additions(path: Path, results: Mapping[str, Additions], made_up: bool) -> list[str]:
    """Each compound's additions, with the line drawn on to zero signal."""
    shown = list(results.items())[:_MOST_PANELS]
    with _panels(path, len(shown)) as (panels, warnings):
        for axes, (name, result) in zip(panels, shown, strict=True):
            start = min(-result.equivalent_ml, 0)
            _fit(axes, name, result.added_ml, result.signals, result.line, start)
            axes.axhline(0, color="0.4", linewidth=0.8)
            axes.plot(-result.equivalent_ml, 0, "D", color=_COLOURS[1])
            _note(axes, f"Zero at {-result.equivalent_ml:.4g} mL")
            axes.set_xlabel("Standard added (mL)")
            axes.set_ylabel("Signal" if made_up else "Signal × total volume")
    return warnings


def _fit(
    axes: "Axes", title: str, x: Sequence[float], y: Sequence[float], line: Line, start: float
) -> None:
    along = np.linspace(start, max(x), 50)
    fitted, sd = np.array([(line(value), line.sd_at(value) or 0) for value in along]).T
    axes.fill_between(along, fitted - 2 * sd, fitted + 2 * sd, color=_COLOURS[0], alpha=0.2, lw=0)
    axes.plot(along, fitted, color=_COLOURS[0], linewidth=1.2)
    axes.plot(x, y, "ko", markersize=4)
    axes.set_title(textwrap.fill(title, 36, max_lines=2))


def _label(axes: "Axes", text: str, x: float, y: float) -> None:
    axes.annotate(text, (x, y), xytext=(6, -3), textcoords="offset points", fontsize=9)


def _note(axes: "Axes", text: str) -> None:
    axes.text(0.04, 0.96, text, transform=axes.transAxes, verticalalignment="top", fontsize=9)


@contextmanager
def _panels(
    path: Path, count: int, inches: tuple[float, float] = (4.4, 3.4)
) -> Iterator[tuple[list["Axes"], list[str]]]:
    """Axes in a grid, saved to `path` when the block ends; the list then holds any warnings."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from daq.jobs.fonts import choose_fonts, font_warnings, without_glyph_warnings

    if path.suffix.lower() not in _FORMATS:
        raise UserError(f"{path}: end the name of a plot with {', '.join(_FORMATS)}")
    across = min(math.ceil(math.sqrt(count)), 4) if count != 3 else 3
    down = math.ceil(count / across)
    style = rc_context(
        {
            "text.parse_math": False,
            "text.usetex": False,
            "svg.fonttype": "none",
            "axes.formatter.use_mathtext": False,
            "axes.spines.top": False,
            "axes.spines.right": False,
        }
    )
    warnings: list[str] = []
    with style, without_glyph_warnings():
        figure = Figure((inches[0] * across, inches[1] * down), dpi=130, layout="constrained")
        yield [figure.add_subplot(down, across, i + 1) for i in range(count)], warnings
        lacking = choose_fonts(figure)
        with replacing(path) as scratch:
            figure.savefig(scratch)
    if path.suffix.lower() != ".svg":  # the program that opens it chooses its own fonts
        warnings += font_warnings(path, lacking)
