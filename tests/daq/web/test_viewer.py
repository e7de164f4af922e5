"""Stored results in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from daq.storage.result.archive import read_result
from daq.views.wording import FLAGS
from tests.daq.rig import until
from tests.daq.showpieces import (
    AWKWARD_NAMES,
    BALANCE,
    BALANCE_IN_WORDS,
    HIDING,
    ODD_SHAPES,
    made_up,
)
from tests.daq.web.driving import names, rows, slices_shown

pytestmark = pytest.mark.slow
_BRIGHTEST = """canvas => {
    const context = canvas.getContext("2d");
    const {data, width} = context.getImageData(0, 0, canvas.width * 0.9, canvas.height);
    const light = at => data[at] > 200 ? data[at + 1] + data[at + 2] : 0;
    let best = 0;
    for (let at = 0; at < data.length; at += 4) if (light(at) > light(best)) best = at;
    const corner = canvas.getBoundingClientRect();
    return [corner.left + (best / 4) % width, corner.top + Math.floor(best / 4 / width)];
}"""


def redrawn(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def point_at_brightest(page):
    """Gives the place in the window, and the two coordinates that the page reads out there."""
    redrawn(page)
    place = page.locator(".pane canvas").first.evaluate(_BRIGHTEST)
    page.mouse.move(*place)
    readout = page.locator(".pane output").first.text_content().rpartition(" · ")[2]
    return place, [float(re.match(r"[-\d.]+", part)[0]) for part in readout.split(" × ")]


@pytest.fixture
def aromatics(page, view, xylenes):
    """The plane alone, under the filter in which the xylenes are the brightest."""
    page.goto(view(xylenes.folder))
    page.locator("#filter").select_option("170-200")
    page.get_by_label("Names").uncheck()
    page.get_by_label("Marks").uncheck()
    return next(p for p in read_result(xylenes.folder).result.peaks if p.name == "m-xylene")


def test_the_picture_lies_under_the_peaks_on_both_pairs_of_axes(page, aromatics):
    t1_s, t2_s = aromatics.t1_s, aromatics.t2_s
    until(lambda: point_at_brightest(page)[1][0] == pytest.approx(t1_s, abs=3), "the filter")
    assert point_at_brightest(page)[1][1] == pytest.approx(t2_s, abs=0.08)
    page.get_by_label("Axes").select_option("indices")
    assert point_at_brightest(page)[1] == pytest.approx([aromatics.lri, aromatics.peg2i], abs=5)


def test_the_plane_the_table_and_the_fit_are_linked(page, aromatics):
    until(lambda: point_at_brightest(page)[1][0] == pytest.approx(aromatics.t1_s, abs=3))
    (x, y), _ = point_at_brightest(page)
    chosen = page.locator("#rows [aria-selected=true] td").first
    page.mouse.click(x, y)
    expect(chosen).to_contain_text("xylene")
    other = ({"m-xylene", "p-xylene"} - {chosen.text_content()}).pop()
    page.mouse.click(x, y)
    expect(chosen).to_have_text(other)
    expect(page.locator("#facts h2")).to_have_text(other)
    page.get_by_label("Filter of the fit").select_option("200-240")
    expect(page.locator("#slices .legend")).not_to_contain_text("residual")

    page.get_by_label("In view").check()
    page.mouse.move(x - 25, y - 15)
    page.mouse.down()
    page.mouse.move(x + 25, y + 15)
    page.mouse.up()
    expect(names(page)).to_have_text([re.compile("xylene")] * 2)
    page.get_by_role("button", name="Whole run").click()
    expect(rows(page, "PEG-2")).to_be_visible()


def test_a_table_of_1500_peaks_sorts_searches_and_scrolls(page, view, tmp_path):
    page.goto(view(made_up(tmp_path, [f"compound {n}" for n in range(1, 1501)])))
    expect(page.locator("#count")).to_have_text("1500 peaks")
    assert rows(page).count() < 60
    page.locator("#rows").evaluate("rows => rows.scrollTo(0, rows.scrollHeight)")
    expect(names(page).last).to_have_text("compound 1500")
    page.get_by_role("button", name="Name").click()
    expect(names(page).nth(1)).to_have_text("compound 2")
    page.get_by_role("button", name="Name").click()
    page.get_by_label("Search").fill("COMP 149")
    expect(page.locator("#count")).to_have_text("12 of 1500 peaks")
    rows(page).first.click()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#facts h2")).to_have_text("compound 1498")


def test_keys_that_come_faster_than_the_drawing_all_count(page, view, tmp_path):
    page.goto(view(made_up(tmp_path, [f"compound {n}" for n in range(1, 6)])))
    expect(rows(page)).to_have_count(5)
    rows(page).first.evaluate(
        """row => {
            row.dispatchEvent(new PointerEvent("pointerdown", {bubbles: true}));
            for (const key of ["ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp"])
                row.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
        }"""
    )
    expect(page.locator("#facts h2")).to_have_text("compound 3")


def test_names_stay_text_and_flags_are_in_words(page, view, tmp_path):
    folder = made_up(tmp_path / "50% #1", AWKWARD_NAMES, sample=AWKWARD_NAMES[1], flags=("gap",))
    page.goto(view(folder))
    expect(names(page)).to_have_text(list(AWKWARD_NAMES))
    rows(page).first.click()
    expect(page.locator("#facts h2")).to_have_text(AWKWARD_NAMES[0])
    expect(page.locator("#facts")).to_contain_text(FLAGS["gap"])
    page.get_by_role("button", name="1 warning").click()
    expect(page.locator("#list-dialog li")).to_have_text([AWKWARD_NAMES[1]])
    assert page.locator("body img, body script").count() == 0
    page.goto((folder / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text(AWKWARD_NAMES[1])


def test_a_result_that_is_made_again_is_shown_anew(page, view, tmp_path):
    page.goto(view(made_up(tmp_path, ("first", "second"))))
    expect(names(page)).to_have_text(["first", "second"])
    page.excused.append("status of 4")  # for a moment, neither result is in place
    made_up(tmp_path, ("", "again", "third"))
    expect(names(page)).to_have_text(["peak 1", "again", "third"])


def test_every_shape_of_run_is_shown(page, view, tmp_path):
    for name, shape in ODD_SHAPES.items():
        made_up(tmp_path / name, sample=name, **shape)
    page.goto(view(tmp_path))
    canvas = page.locator(".pane canvas").first
    for name in ODD_SHAPES:
        page.get_by_label("Run", exact=True).first.select_option(name)
        if name == "no spectra":
            expect(page.locator(".note").first).to_have_text("This run has no spectra.")
            continue
        expect(canvas).to_have_attribute("aria-label", re.compile(f"^{name}: "))
        assert slices_shown(page)
        assert page.get_by_label("Axes").is_hidden() == name.startswith("no modulation")
        if rows(page).count():
            rows(page).first.click()
            expect(page.locator("#slices")).to_be_visible()
            assert page.locator("#spectrum").is_hidden() == (name == "one channel")


def test_the_balance_is_told_and_drawn(page, view, tmp_path):
    page.goto(view(made_up(tmp_path, balance=BALANCE)))
    expect(page.locator("#balance li")).to_have_text(BALANCE_IN_WORDS)
    widths = [part.bounding_box()["width"] for part in page.locator("#balance .bar i").all()]
    assert [8 * width / sum(widths) for width in widths] == pytest.approx(
        [4, 1, 2.5, 0.5], abs=0.05
    )


def test_a_peak_that_may_hide_an_isomer_keeps_its_name(page, view, tmp_path):
    page.goto(view(made_up(tmp_path, **HIDING)))
    expect(names(page)).to_have_text(["m-xylene"])
    rows(page).click()
    expect(page.locator("#facts")).to_contain_text("May hidep-xylene")
    expect(page.locator("#facts")).to_contain_text(FLAGS["may-hide-isomer"])
    expect(page.locator("#provisional")).to_be_hidden()
    expect(page.locator("#balance")).to_be_hidden()


def test_provisional_names_are_marked_and_explained_once(page, view, tmp_path):
    page.goto(view(made_up(tmp_path, ("benzene", ""), flags=("gap", "provisional"))))
    expect(page.locator("#rows .provisional")).to_have_text(["benzene"])
    expect(rows(page).locator("td:last-child")).to_have_text(["gap", "gap"])
    expect(page.locator("#provisional")).to_be_visible()
    rows(page, "benzene").click()
    expect(page.locator("#facts p", has_text="provisional")).to_have_text(
        [f"provisional: {FLAGS['provisional']}"]
    )
