"""Names in a script that the usual font lacks."""

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from PIL import Image

from daq.jobs import plots
from daq.jobs.export.job import ExportOptions, export
from processing.retention.pcb import Position
from tests.daq.showpieces import made_up

BENZENE = "苯"


@pytest.fixture(autouse=True)
def only_the_usual_font(monkeypatch):
    usual = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", usual)


def install_font(path):
    """Its one character is a black square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font, names = FontBuilder(1000), [".notdef", "square"]
    font.setupGlyphOrder(names)
    font.setupCharacterMap({ord(BENZENE): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    font_manager.fontManager.addfont(path)


def black_pixels(path):
    with Image.open(path) as image:
        return (np.array(image.convert("L")) == 0).sum()


def test_an_export_warns_until_a_font_has_the_name(tmp_path):
    folder, out = made_up(tmp_path / "r", [BENZENE * 5]), tmp_path / "a.png"
    (warning,) = export(folder, out, ExportOptions())
    assert warning.startswith(f"{out}: no installed font has the characters {BENZENE},")
    assert export(folder, tmp_path / "a.svg", ExportOptions()) == []
    with_boxes = black_pixels(out)
    install_font(tmp_path / "squares.ttf")
    assert export(folder, out, ExportOptions()) == []
    assert black_pixels(out) > with_boxes + 5 * 15**2


def test_a_plot_warns_too(tmp_path):
    (warning,) = plots.plane(tmp_path / "a.png", [(f"α-{BENZENE}", Position(1, 2))], [])
    assert f"the characters {BENZENE}," in warning
