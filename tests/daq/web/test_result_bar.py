"""Correcting, reprocessing and exporting a result in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect

from daq.formats.library import read_library
from daq.storage.result.archive import read_result
from daq.web.catalogue import Catalogue
from tests.daq.rig import until
from tests.daq.showpieces import made_up
from tests.daq.web.driving import get, names, post, rig_with_page, rows
from tests.outside import shared

pytestmark = pytest.mark.slow
_PLACE = """([t1, t2]) => {
    const {frame, canvas} = window.pane, corner = canvas.getBoundingClientRect();
    const from = pane.timesAt({x: 0, y: 0}), to = pane.timesAt({x: frame.width, y: frame.height});
    const down = t2 === null ? 0.5 : (t2 - from[1]) / (to[1] - from[1]);
    return [
        corner.left + frame.left + frame.width * (t1 - from[0]) / (to[0] - from[0]),
        corner.top + frame.top + frame.height * down,
    ];
}"""


def show(page, url):
    page.add_init_script("document.addEventListener('drawn', e => window.pane = e.detail.pane)")
    page.goto(url)
    expect(button(page, "Integrate")).to_be_enabled()
    return url


def button(page, name):
    return page.locator("#result-bar").get_by_role("button", name=name)


def dialog(page):
    return page.locator("dialog.made")


def send(page, **fields):
    for label, text in fields.items():
        dialog(page).get_by_label(label.replace("_", " ")).fill(text)
    dialog(page).locator(".primary").click()
    expect(dialog(page)).to_have_count(0)


def drag(page, *times):
    first, *others = [page.evaluate(_PLACE, list(each)) for each in times]
    page.mouse.move(*first)
    page.mouse.down()
    for place in others:
        page.mouse.move(*place, steps=3)
    page.mouse.up()


def peaks_of(folder, name=None):
    return [peak for peak in read_result(folder).result.peaks if name in (None, peak.name)]


@pytest.fixture
def folder(xylenes, tmp_path):
    return shutil.copytree(xylenes.folder, tmp_path / "result")


def test_names_and_flags_are_corrected_on_the_record(page, view, folder):
    url = show(page, view(folder))
    badge = page.locator("#review-state")
    expect(badge).to_have_text("Not reviewed")
    rows(page, "m-xylene").click()
    button(page, "Rename").click()
    dialog(page).get_by_role("button", name="p-xylene").click()
    expect(dialog(page).get_by_role("img", name="spectrum of p-xylene")).to_be_visible()
    send(page, Reason="<b>standard</b>", Operator="Zoë")
    expect(rows(page, "p-xylene")).to_have_count(2)
    expect(page.locator("#notice")).to_contain_text("is also named p-xylene")
    expect(badge).to_have_text("Corrected")

    page.reload()
    expect(page.locator("#operator")).to_have_text("Operator: Zoë")
    button(page, "Mark as reviewed").click()
    send(page)
    expect(badge).to_have_text("✓ Reviewed")
    rows(page, "PEG-2").click()
    button(page, "Rename").click()
    dialog(page).get_by_role("button", name="Clear the name").click()
    send(page, Reason="doubtful")
    expect(badge).to_contain_text("Changed since review")
    button(page, "Background").click()
    send(page, Reason="bleed")
    button(page, "Not background").click()
    send(page, Reason="no bleed")
    count = len(peaks_of(folder))
    button(page, "Delete").click()
    send(page, Reason="ghost")
    assert len(peaks_of(folder)) == count - 1
    button(page, "Undo").click()
    send(page, Reason="no ghost")
    assert (len(peaks_of(folder)), peaks_of(folder, "PEG-2")) == (count, [])

    badge.click()
    expect(dialog(page).locator("tbody tr").first).to_contain_text("<b>standard</b>")
    dialog(page).get_by_role("button", name="Undo step 1").click()
    expect(dialog(page).locator("h2")).to_have_text(["Undo step 1"])
    send(page, Reason="wrong vial")
    expect(rows(page, "m-xylene")).to_have_count(1)
    steps = get(url, "/api/runs/result/review")["steps"]
    assert [step["action"] for step in steps] == [
        *("rename", "approve", "rename", "background", "analyte", "delete", "undo", "undo")
    ]
    assert {step["by"] for step in steps} == {"Zoë"}


def test_a_rolled_peak_is_split_merged_and_outlined_where_it_is_drawn(page, view, folder):
    show(page, view(folder))
    [whole] = peaks_of(folder, "n-C9")
    page.locator("#roll").fill("0.9")
    rows(page, "n-C9").click()
    t1_s, t2_s = whole.t1_s - 4, whole.t2_s + 4
    for direction in ("upright", "level"):
        button(page, "Split").click()
        page.get_by_label("Direction of the split").select_option(direction)
        drag(page, (t1_s, t2_s))
        send(page, Reason="two", **({"Operator": "Zoë"} if direction == "upright" else {}))
        parts = [peak for peak in peaks_of(folder) if "manual" in peak.flags]
        assert [part.area / whole.area for part in parts] == pytest.approx([0.5, 0.5], abs=0.25)
        button(page, "Merge").click()
        for row in rows(page, "manual").all():
            row.click()
        button(page, "Merge them").click()
        send(page, Reason="one")
        assert peaks_of(folder, "n-C9")[0].area == pytest.approx(whole.area)
    button(page, "Integrate").click()
    corners = ((-14, -0.4), (14, -0.4), (14, 0.4), (-14, 0.4))
    drag(page, *((t1_s + across, t2_s + up) for across, up in corners))
    send(page, Reason="by hand")
    [drawn] = [peak for peak in peaks_of(folder) if "manual" in peak.flags]
    assert drawn.area == pytest.approx(whole.area, rel=0.03)


def test_a_real_run_is_corrected_and_approved(page, view, gcvuv, tmp_path):
    assert gcvuv("process --period 5 --out real", shared("data/gcxgc/08GB.cdf")).status == 0
    folder = tmp_path / "real"
    analytes = [peak for peak in peaks_of(folder) if "background" not in peak.flags]
    whole = max(analytes, key=lambda peak: peak.area)
    show(page, view(folder))
    page.mouse.click(*page.evaluate(_PLACE, [whole.t1_s, whole.t2_s]))
    button(page, "Rename").click()
    send(page, New_name="largest", Reason="known", Operator="Zoë")
    expect(rows(page, "largest")).to_have_count(1)
    button(page, "Split").click()
    page.get_by_label("Direction of the split").select_option("level")
    drag(page, (whole.t1_s, whole.t2_s))
    send(page, Reason="two")
    parts = [peak.area for peak in peaks_of(folder) if "manual" in peak.flags]
    assert (len(parts), sum(parts)) == (2, pytest.approx(whole.area))
    button(page, "Undo").click()
    send(page, Reason="one")
    assert [peak.id for peak in peaks_of(folder) if "manual" in peak.flags] == [whole.id]
    button(page, "Mark as reviewed").click()
    send(page)
    expect(page.locator("#review-state")).to_have_text("✓ Reviewed")
    assert "Reviewed by Zoë" in (folder / "report.html").read_text("utf-8")


def test_a_stretch_is_integrated_unless_another_browser_was_first(page, view, tmp_path):
    url = show(page, view(made_up(tmp_path / "r", ("a", "b"), period_s=None)))
    rows(page).first.click()
    button(page, "Delete").click()
    theirs = {"action": "rename", "peaks": [1], "name": "theirs", "by": "Bo"}
    theirs["revision"] = get(url, "/api/runs/r/review")["revision"]
    assert post(url, "/api/runs/r/review", theirs)[2]["ok"]
    page.excused.append("status of 409")
    send(page, Reason="ghost", Operator="Zoë")
    expect(page.locator("#notice")).to_contain_text("Someone else has changed this result")
    expect(names(page)).to_have_text(["theirs", "b"])

    button(page, "Integrate").click()
    drag(page, (9.6, None), (8.4, None))
    send(page, Reason="by hand")
    # A Gaussian of height 1 with a standard deviation of 0.08 s.
    assert peaks_of(tmp_path / "r")[1].area == pytest.approx(0.2005, rel=0.02)


def test_a_peak_is_learnt_and_names_itself_when_the_run_is_reprocessed(page, view, folder):
    libraries = folder.with_name("libraries")
    show(page, view(folder, catalogue=Catalogue(None, libraries)))
    button(page, "Class totals").click()
    [total] = [t for t in read_result(folder).result.classes if t.compound_class == "monoaromatic"]
    expect(dialog(page).locator("tr", has_text="monoaromatic").first).to_contain_text(
        f"{total.mass_pct:.2f}"
    )
    expect(dialog(page)).to_contain_text("in named peaks")
    expect(dialog(page).locator("th").nth(1)).to_have_text("Mass % of sample")
    expect(dialog(page)).to_contain_text("Left out as added to the sample: PEG-2")
    expect(dialog(page).locator("figure svg")).to_have_count(2)
    expect(dialog(page).locator("tr", has_text="Whole sample")).to_contain_text("151")
    page.keyboard.press("Escape")

    rows(page, "m-xylene").click()
    button(page, "Add to library").click()
    dialog(page).get_by_label("Library").select_option("my-library")
    send(page, Compound="my aromatic")
    assert [e.name for e in read_library(libraries / "my-library").entries] == ["my aromatic"]

    button(page, "Reprocess").click()
    dialog(page).get_by_label("Library").select_option("my-library")
    dialog(page).get_by_label("Threshold").fill("high")
    dialog(page).locator(".primary").click()
    expect(dialog(page).get_by_role("alert")).to_have_text("Give a threshold above 0.")
    send(page, Threshold="12,5")
    expect(page.get_by_label("Progress of reprocessing")).to_be_visible()
    expect(page.locator("#notice")).to_contain_text("Reprocessed result.")
    assert read_result(folder).summary["provenance"]["settings"]["detection_snr"] == 12.5

    rows(page, "my aromatic").click()
    button(page, "Export").click()
    dialog(page).get_by_label("Format").select_option("jcamp")
    dialog(page).get_by_label("Of", exact=True).select_option(label="my aromatic")
    with page.expect_download() as download:
        send(page)
    [peak] = peaks_of(folder, "my aromatic")
    assert download.value.suggested_filename == f"result-peak-{peak.id}.jdx"
    assert download.value.path().read_text("utf-8").startswith("##TITLE=my aromatic\n")


def test_the_name_is_asked_for_once_and_goes_with_a_run(page, tmp_path):
    with rig_with_page(tmp_path) as rig:
        page.goto(rig.url)
        page.get_by_role("button", name="Start…").click()
        page.locator("#start-dialog").get_by_label("Operator").fill("Zoë")
        page.get_by_role("button", name="Start", exact=True).click()
        assert until(lambda: rig.on("run"))[0]["operator"] == "Zoë"
        page.get_by_role("button", name="Sequence…").click()
        expect(page.get_by_role("button", name="Run the sequence")).to_be_visible()
        expect(page.locator("#sequence-dialog").get_by_label("Operator")).to_be_hidden()
        page.goto("about:blank")


def test_a_region_is_drawn_and_totalled_and_a_blank_is_chosen(page, view, folder):
    shutil.copytree(folder, folder.with_name("blank"))
    show(page, view(folder.parent))
    page.locator(".pane select").first.select_option("result")
    (m,), (p,) = peaks_of(folder, "m-xylene"), peaks_of(folder, "p-xylene")
    button(page, "Regions").click()
    send(page)
    corners = [(-20, -0.25), (20, -0.25), (20, 0.4), (-20, 0.4), (-20, -0.25)]
    for across_s, up_s in corners:
        page.mouse.click(*page.evaluate(_PLACE, [m.t1_s + across_s, m.t2_s + up_s]))
    send(page, Name="<b>xylenes")
    (total,) = until(lambda: read_result(folder).result.regions)
    assert (total.region.axes, total.area) == ("indices", pytest.approx(m.area + p.area, 0.02))
    until(lambda: page.evaluate("pane.run.about.regions.length"))

    button(page, "Reprocess").click()
    dialog(page).get_by_label("Blank").select_option(index=1)
    send(page)
    until(lambda: read_result(folder).result.blank)
    until(lambda: page.evaluate("!pane.run.analytes().length"))
    button(page, "Regions").click()
    expect(dialog(page).get_by_role("cell", name="<b>xylenes")).to_be_visible()
    assert read_result(folder).result.regions[0].area == pytest.approx(0, abs=0.01 * m.area)
