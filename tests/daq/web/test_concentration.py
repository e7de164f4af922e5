"""A peak's concentration in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.daq.showpieces import made_up
from tests.daq.web.driving import rows

pytestmark = pytest.mark.slow


def test_the_detail_gives_the_concentration_beside_the_amount(page, view, tmp_path):
    known = {"concentration": 12.5, "concentration_sd": 0.25, "concentration_unit": "mg/L"}
    page.goto(view(made_up(tmp_path / "result", **known)))
    rows(page).first.click()
    expect(page.locator("#facts")).to_contain_text("Amount1.000 ng")
    expect(page.locator("#facts")).to_contain_text("Concentration12.50 ± 0.25 mg/L, as injected")
