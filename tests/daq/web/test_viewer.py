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
from tests.daq.web.pairs import CHANGED, PLACES_S, run_of

pytestmark = pytest.mark.slow
_BEST_PIXEL = """(canvas, sign) => {
    const context = canvas.getContext("2d");
    const {data, width} = context.getImageData(0, 0, canvas.width - 80, canvas.height);
    const light = at => MEASURE;
    let best = 0;
    for (let at = 0; at < data.length; at += 4) if (light(at) > light(best)) best = at;
    const corner = canvas.getBoundingClientRect();
    return [corner.left + (best / 4) % width, corner.top + Math.floor(best / 4 / width)];
}"""
_BRIGHTEST = _BEST_PIXEL.replace("MEASURE", "data[at] > 200 ? data[at + 1] + data[at + 2] : 0")
_MOST_ORANGE = _BEST_PIXEL.replace("MEASURE", "sign * (data[at] - data[at + 2])")


def redrawn(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def point_at_brightest(page):
    return point_at(page, _BRIGHTEST)


def point_at(page, best, sign=1):
    """Gives the place in the window, and the coordinates read out there, times in seconds."""
    redrawn(page)
    place = page.locator(".pane canvas").first.evaluate(best, sign)
    page.mouse.move(*place)
    readout = page.locator(".pane output").first.text_content().rpartition(" · ")[2]
    parts = (part.rpartition("min (")[2] for part in readout.split(" × "))
    return place, [float(re.match(r"[-\d.]+", part)[0]) for part in parts]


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


def test_the_table_is_in_minutes_and_cuts_nothing_off(page, view, tmp_path):
    name = "2,2',3,3',4,4',5,5'-octachlorobiphenyl, or its isomer " + "x" * 40
    flags = ("wrapped", "extrapolated", "may-hide-isomer")
    fields = {"flags": flags, "lri": 2400.0, "peg2i": 101.5, "match": 0.9876, "t1_s": 90.0}
    page.goto(view(made_up(tmp_path, [name] * 30, **fields)))
    expect(rows(page).first.locator("td")).to_have_text(
        [
            name,
            f"class {name}",
            "1.50",
            "1.00",
            "2400",
            "101.5",
            "0.100",
            "1.00",
            "0.988",
            " ".join(flags),
        ]
    )
    expect(page.locator("#rows th").nth(2)).to_have_text("¹t (min)")
    cut_off = "all => all.filter(each => each.scrollWidth > each.clientWidth).length"
    assert page.locator("#rows, #rows td").evaluate_all(cut_off) == 0
    rows(page).first.click()
    for _ in range(29):
        page.keyboard.press("ArrowDown")
    expect(page.locator("#rows tr[data-id='30'][aria-selected=true]")).to_be_in_viewport()


def test_background_is_listed_on_request_and_never_counted(page, view, tmp_path):
    page.goto(view(made_up(tmp_path, ("", ""), flags=("background",))))
    expect(page.get_by_label("Background (2)")).to_be_visible()
    expect(rows(page)).to_have_count(0)
    page.get_by_label("Background (2)").check()
    expect(names(page)).to_have_text(["background 1", "background 2"])
    assert read_result(tmp_path).summary["peaks"] == 0
    expect(page.locator("#count")).to_have_text("0 peaks")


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


def test_two_runs_are_overlaid_subtracted_and_listed(page, view, tmp_path):
    b = run_of(tmp_path / "b", CHANGED | {5: 2.0}, drift=(9, 1, 0.3, 1))
    page.goto(view(run_of(tmp_path / "a", {5: 0.0}), b))
    page.excused.append("status of 404")  # these peaks have no fits
    expect(page.locator("#alignment")).to_contain_text("drift is +9.00 s × +0.300 s")
    changes = page.locator("#changes tr[data-id]")
    expect(changes.locator("td:nth-last-child(2)")).to_contain_text(
        ["4.00", "only in B", "only in A", "0.600"]
    )
    for box in ("Names", "Marks"):
        page.get_by_label(box).uncheck()
    for mode in ("Overlay", "Difference"):
        page.locator("#compare-mode").select_option(mode)
        expect(page.locator("#compare-key")).to_contain_text("higher in B")
        redrawn(page)
        for sign, peaks in ((1, [3, 5]), (-1, [7, 11])):
            _, (t1_s, t2_s) = point_at(page, _MOST_ORANGE, sign)
            assert (abs(PLACES_S[peaks] - (t1_s, t2_s)) < (10, 0.15)).all(axis=1).any()

    place, _ = point_at(page, _MOST_ORANGE, -1)
    page.mouse.click(*place)
    expect(page.locator("#changes [aria-selected=true]")).to_contain_text("only in A")
    changes.nth(1).click()
    expect(page.locator("#facts")).to_contain_text(f"({PLACES_S[5, 0] + 9:.1f} s)")
    page.locator("#compare-table").select_option("Peaks")
    expect(page.locator("#rows [aria-selected=true]")).to_contain_text("peak 5")


def test_runs_in_different_units_are_only_side_by_side(page, view, tmp_path):
    page.excused.append("status of 422")
    page.goto(view(run_of(tmp_path / "a"), run_of(tmp_path / "b", unit="<b>pA</b>")))
    expect(page.locator("#alignment")).to_contain_text("run B in <b>pA</b>, so their signals")
    expect(page.locator(".pane canvas:visible")).to_have_count(2)
    expect(page.locator("#compare-mode")).to_be_hidden()
