import shutil
from pathlib import Path
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from daq.settings.web import WebSettings
from daq.web.daemon_routes import live_page
from daq.web.server import claiming
from tests.daq.rig import rig_in
from tests.daq.trends.made_up import write_run, write_runs

pytestmark = pytest.mark.slow
A_RESULT = Path(__file__).parents[1] / "storage/result/version-1/result.hdf"


def test_the_page_leads_to_the_charts_and_their_table(page, view, tmp_path):
    shutil.copy(A_RESULT, write_runs(tmp_path)[0])
    write_run(tmp_path, 8, sample="<b>lot</b>", change={"PEG-2": {"area": -1}})
    page.goto(view(tmp_path))
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Trends").click()
    charts = opened.value
    expect(charts.locator("strong")).to_contain_text("The latest run, <b>lot</b>")
    expect(charts.locator("figcaption:visible")).to_have_text(["PEG-2: area"])
    charts.locator("summary", has_text="Lamp level").click()
    expect(charts.locator("figcaption:visible")).to_have_text(["PEG-2: area", "Lamp level"])
    with charts.expect_download() as saved:
        charts.get_by_role("link", name="trends.csv").click()
    assert saved.value.path().read_text("utf-8").count(",below") == 1


def test_a_daemon_charts_all_the_results_in_its_data_folder(tmp_path):
    with (
        rig_in(tmp_path) as rig,
        claiming(WebSettings(listen="127.0.0.1:0")) as port,
        live_page(rig.daemon, port),
    ):

        def charts():
            with urlopen(f"{port.url.rstrip('/')}/trends") as answer:
                return answer.read().decode()

        assert "no results to chart yet" in charts()
        write_runs(rig.data / "elsewhere", acquired_from="stated")
        assert "Method fuel, imported runs" in charts()
