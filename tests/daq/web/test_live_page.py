"""The page of a daemon, in Chromium."""

import pytest
from playwright.sync_api import expect

from daq.runtime.paths import shipped_config
from tests.daq.processes import free_port
from tests.daq.rig import until, write_config
from tests.daq.web.driving import (
    filled_pixels,
    printed_url,
    rig_with_page,
    rows,
    slices_shown,
)

pytestmark = pytest.mark.slow

# The long hold keeps the run going until the test stops it, however slow the machine is.
XYLENES = f"""
library = '{shipped_config() / "libraries" / "demo"}'
[oven]
start_c = 40
hold_s = 30
ramps = [{{ rate_c_min = 14, to_c = 150, hold_s = 6000 }}]
second_offset_c = 4
equilibrate_s = 0
[modulator]
period_s = 4
hot_jet_s = 0.5
[detector]
rate_hz = 40
cell_flow_ml_min = 60
[simulation]
sample = '{shipped_config() / "samples" / "demo.csv"}'
"""


def start(page, method, sample=""):
    page.get_by_role("button", name="Start…").click()
    page.locator("#start-dialog").get_by_label("Sample").fill(sample)
    page.locator("#start-dialog").get_by_label("Method").select_option(method)
    page.get_by_role("button", name="Start", exact=True).click()


def end(page, how):
    page.get_by_role("button", name=how.title(), exact=True).click()
    page.get_by_role("button", name=f"Yes, {how}").click()


def test_a_run_from_its_start_to_its_report(page, lab):
    write_config(lab.folder, xylenes=XYLENES)
    listen = ("--listen", f"127.0.0.1:{free_port()}", "--web", "127.0.0.1:0")
    daemon = lab.serve(*listen, speed=40, real=True)
    page.goto(printed_url(lab.output))
    start(page, "xylenes", "<b>lot 7</b>")
    expect(page.locator("#state")).to_have_text("running")
    expect(page.locator("#readings")).to_contain_text("Missing spectra0")

    until(lambda: slices_shown(page), "the first slice")
    early = filled_pixels(page)
    until(lambda: filled_pixels(page) > early + 5, "the plane to grow")

    rows(page, "m-xylene").click()
    expect(page.locator("#slices .component")).to_have_text(["m-xylene", "p-xylene"])
    expect(page.locator("#spectrum .legend")).to_contain_text("library")
    expect(page.locator("#facts")).to_contain_text("provisional")

    before = filled_pixels(page)
    page.reload()
    expect(rows(page, "p-xylene")).to_be_visible()
    assert filled_pixels(page) >= before
    expect(page.locator("#state")).to_have_text("running")

    end(page, "stop")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Report").click()
    expect(opened.value.locator("h1")).to_have_text("<b>lot 7</b>")
    expect(opened.value.locator("figure .key", has_text="xylene")).to_contain_text(["m-", "p-"])
    expect(opened.value.locator(".warnings")).to_contain_text("its outcome is stopped")
    opened.value.close()

    page.excused.append("net::ERR_")
    daemon.kill()
    expect(page.locator("#lost")).to_contain_text("Connection lost")
    expect(page.locator("#state")).to_have_text("offline")


def test_refusals_faults_and_alarms_are_in_sight(page, tmp_path):
    with rig_with_page(tmp_path, speed=10, broken="[oven]\nstart = 1") as rig:
        page.goto(rig.url)
        start(page, "broken")
        expect(page.locator("#start-dialog .error")).to_contain_text("oven.start is not a setting")
        page.keyboard.press("Escape")

        start(page, "long")
        page.get_by_role("button", name="Abort", exact=True).click()
        page.get_by_role("button", name="Go back").click()
        until(lambda: slices_shown(page), "the first slice")
        assert rig.states()[-1] == "running"
        rig.sim.oven.fault = "sensor_break"
        expect(page.locator("#state")).to_have_text("fault")
        expect(page.locator("#alarm")).to_contain_text("made safe")
        page.locator("#alarm").get_by_role("button", name="Dismiss").click()
        expect(page.locator("#alarm")).to_contain_text("Fault:")

        rig.sim.oven.fault = None
        page.get_by_role("button", name="Reset").click()
        expect(page.locator("#state")).to_have_text("idle")
        expect(page.locator("#alarm")).to_be_hidden()
        expect(page.locator("#show-alarms")).to_contain_text("1 alarm")
        page.close()


def test_a_sequence_from_a_file_and_its_runs_side_by_side(page, tmp_path):
    table = tmp_path / "sequence.csv"
    with rig_with_page(tmp_path) as rig:
        page.goto(rig.url)
        page.locator("#show-sequence").click()
        dialog = page.locator("#sequence-dialog")
        table.write_text("sample;method\nblank;\n")
        dialog.get_by_label("or read a table").set_input_files(table)
        expect(dialog.locator(".error")).to_contain_text("method is empty")
        table.write_text("Sample;Method\nblank;short\nÖl 2;long\nlast;short\n", "cp1252")
        dialog.get_by_label("or read a table").set_input_files(table)
        expect(dialog.locator("li")).to_have_count(3)
        dialog.get_by_role("button", name="Run the sequence").click()
        expect(dialog.locator("tr").nth(1)).to_have_text("2Öl 2longrunning")
        page.keyboard.press("Escape")

        until(lambda: slices_shown(page), "the first slice")
        page.get_by_label("Compare").check()
        chosen = page.locator(".pane option:checked")
        expect(chosen).to_contain_text(["Live: Öl 2", "blank"])
        expect(page.locator("#changes")).to_contain_text("Peaks in both runs")
        expect(page.locator(".pane canvas:visible")).to_have_count(1)
        page.locator("#compare-mode").select_option("Side by side")
        expect(page.locator(".pane canvas:visible")).to_have_count(2)

        end(page, "abort")
        expect(page.locator("#show-sequence")).to_have_text("Sequence paused")
        page.locator("#show-sequence").click()
        dialog.get_by_role("button", name="Resume", exact=True).click()
        statuses = dialog.locator("td:last-child")
        expect(statuses).to_have_text(["completed", "aborted", "completed"])
        page.close()
