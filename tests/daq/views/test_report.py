import base64
import io
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from daq.formats.table import read_table
from daq.views.report import document
from daq.views.wording import FLAGS
from processing.quantitation.calibration import AMOUNT_FLAGS
from tests.daq.showpieces import (
    AWKWARD_NAMES,
    BALANCE,
    BALANCE_IN_WORDS,
    HIDING,
    ODD_SHAPES,
    made_up,
)


class Report(HTMLParser):
    """The text of each section by its heading, and every element."""

    def __init__(self, folder):
        super().__init__()
        self.sections, self.elements, self._texts = {}, [], []
        self.source = (folder / "report.html").read_text("utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag == "h2":
            self._texts = self.sections[data] = []
        self._texts.append(data)

    def plane(self):
        source = next(attributes["href"] for tag, attributes in self.elements if tag == "image")
        image = Image.open(io.BytesIO(base64.b64decode(source.partition(",")[2])))
        return np.array(image.convert("L"))


def test_it_tells_the_whole_run(xylenes):
    sections = Report(xylenes.folder).sections
    assert list(sections) == [
        *("Summary", "Chromatogram", "Class totals", "Boiling-point distribution"),
        *("Peaks", "Resolved co-elutions"),
        *("Marker fits", "System suitability", "Provenance"),
    ]
    assert "lot 7" in sections["Summary"]
    assert str(xylenes.run) in sections["Provenance"]
    assert "monoaromatic" in sections["Class totals"]
    assert "PEG-2" in sections["Marker fits"]
    assert "PEG-2" in sections["System suitability"]
    pair = [text.split()[0] for text in sections["Resolved co-elutions"] if "xylene" in text]
    assert pair == ["m-xylene", "p-xylene"]


def test_its_figures_are_those_of_the_table(xylenes):
    cells, table = (
        Report(xylenes.folder).sections["Peaks"],
        read_table(xylenes.folder / "peaks.csv"),
    )
    row = table.texts("name").index("m-xylene")
    shown = cells[cells.index("m-xylene") + 2 :]
    for text, column in zip(
        shown, ("t1_s", "t2_s", "lri", "peg2i", "area", "amount_ng"), strict=False
    ):
        value = float(text) * (60 if column == "t1_s" else 1)
        assert value == pytest.approx(table.numbers(column)[row], rel=0.005)


def test_a_peak_is_drawn_where_it_eluted(tmp_path):
    image = Report(made_up(tmp_path)).plane()
    assert image.shape == (40, 6)
    assert (image[19, 1], image[19, 3]) == (image.min(), pytest.approx(255, abs=30))


def test_missing_modulations_keep_their_place(tmp_path):
    image = Report(made_up(tmp_path, slices=(0, 1, 2, 6))).plane()
    assert image.shape == (40, 7)
    assert (image[:, 3:6] == 0xD9).all()


def test_it_needs_no_other_file_and_runs_nothing(tmp_path):
    report = Report(made_up(tmp_path, AWKWARD_NAMES, sample=AWKWARD_NAMES[0]))
    assert not {"script", "img", "iframe"} & {tag for tag, _ in report.elements}
    links = [value for _, each in report.elements for key, value in each.items() if key == "href"]
    assert {link[:5] for link in links} == {"data:"}
    assert not re.search(r"url\(|@import", report.source)
    assert set(AWKWARD_NAMES) <= set(report.sections["Peaks"])
    assert AWKWARD_NAMES[0] in report.sections["Summary"]


@pytest.mark.parametrize("shape", ODD_SHAPES)
def test_every_shape_of_run_has_a_whole_report(tmp_path, shape, caplog):
    report = Report(made_up(tmp_path, **ODD_SHAPES[shape]))
    assert not caplog.records
    assert {"Summary", "Chromatogram", "Peaks", "Provenance"} <= set(report.sections)
    assert not re.search(r"\b(nan|inf)\b", re.sub(r"base64,[^\"]*", "", report.source))


def test_flags_are_explained(tmp_path):
    flags = ("saturated", "ambiguous")
    folder = made_up(tmp_path, ("",), flags=flags, candidates=("hexane", "heptane"))
    peaks = Report(folder).sections["Peaks"]
    assert {FLAGS["saturated"], FLAGS["ambiguous"], "hexane? or heptane?"} <= set(peaks)
    assert FLAGS["gap"] not in peaks
    assert FLAGS.keys() >= AMOUNT_FLAGS


def test_a_peak_that_may_hide_an_isomer_keeps_its_name(tmp_path):
    peaks = Report(made_up(tmp_path, **HIDING)).sections["Peaks"]
    assert {"m-xylene (may hide p-xylene)", FLAGS["may-hide-isomer"]} <= set(peaks)
    assert FLAGS["ambiguous"] not in peaks


def test_the_balance_is_told_and_drawn_where_it_is_known(tmp_path):
    report = Report(made_up(tmp_path, balance=BALANCE))
    assert [text for text in report.sections["Summary"] if "%" in text] == BALANCE_IN_WORDS
    parts = [
        (each["x"], each["width"])
        for tag, each in report.elements
        if tag == "rect" and "%" in each.get("x", "")
    ]
    assert parts == [
        ("0.00%", "50.00%"),
        ("50.00%", "12.50%"),
        ("62.50%", "31.25%"),
        ("93.75%", "6.25%"),
    ]
    assert {"Of which unresolved (ng)", "0.5000"} <= set(report.sections["Class totals"])
    assert "unresolved" not in Report(made_up(tmp_path)).source


def test_a_section_that_fails_says_so_and_costs_no_result(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(document, "overview", lambda stored: 1 / 0)
    sections = Report(made_up(tmp_path)).sections
    assert "could not be made" in sections["Chromatogram"][1]
    assert "benzene" in sections["Peaks"]
    assert read_table(tmp_path / "peaks.csv").texts("name") == ["benzene"]
    assert "ZeroDivisionError" in caplog.text


def test_a_crowded_run_stays_small_enough_to_send(tmp_path):
    made_up(tmp_path, [f"compound {n}" for n in range(1500)])
    assert "compound 1499" in Report(tmp_path).sections["Peaks"]
    assert (tmp_path / "report.html").stat().st_size < 1e6


def test_writing_it_loads_no_slow_library():
    code = (
        "import sys, daq.analysis.result_writer; print({'matplotlib', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
