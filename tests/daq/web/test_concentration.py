"""A peak's concentration, and the report of a sample sheet, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.daq.showpieces import made_up
from tests.daq.web.driving import ask, get, rig_with_page, rows

pytestmark = pytest.mark.slow


def test_the_detail_gives_the_concentration_beside_the_amount(page, view, tmp_path):
    known = {"concentration": 12.5, "concentration_sd": 0.25, "concentration_unit": "mg/L"}
    page.goto(view(made_up(tmp_path / "result", **known)))
    rows(page).first.click()
    expect(page.locator("#facts")).to_contain_text("Amount1.000 ng")
    expect(page.locator("#facts")).to_contain_text("Concentration12.50 ± 0.25 mg/L, as injected")


def test_the_page_leads_to_the_report_of_a_sheet_once_there_is_one(page, view, tmp_path):
    made_up(tmp_path / "runs/a")
    page.goto(view(tmp_path))
    link = page.get_by_role("link", name="Concentrations")
    expect(rows(page).first).to_be_visible()
    expect(link).to_be_hidden()
    (tmp_path / "concentrations.html").write_text("<h1>lot 7</h1>", "utf-8")
    with page.expect_popup() as opened:
        link.click()
    expect(opened.value.locator("h1")).to_have_text("lot 7")


def test_a_daemon_shows_the_report_in_its_data_folder(tmp_path):
    with rig_with_page(tmp_path) as rig:
        assert ask(rig.url, "/concentrations")[0] == 404
        assert not get(rig.url, "/api/instrument")["concentrations"]
        (rig.data / "concentrations.html").write_text("lot 7", "utf-8")
        _, headers, content = ask(rig.url, "/concentrations")
        assert (content, get(rig.url, "/api/instrument")["concentrations"]) == (b"lot 7", True)
        assert "default-src 'none'" in headers["Content-Security-Policy"]
