"""What the server tells the page, without a browser."""

import io
import shutil
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
from openpyxl import Workbook

from daq.mqtt.message import Message, Topic
from processing.peak import Peak
from processing.results import PeakUpdate
from tests.daq.processes import ending, gcvuv, launch
from tests.daq.rig import PATIENCE_S, rig_in, until
from tests.daq.showpieces import made_up
from tests.daq.web.driving import ask, attached, get, printed_url, rig_with_page

pytestmark = pytest.mark.slow


def slices(url, run, first=0):
    content = get(url, f"/api/runs/{run}/slices?filter=mean&from={first}")
    return np.frombuffer(content, "<f4").reshape(-1, 42)


def test_a_page_that_comes_late_has_the_whole_run_and_then_its_result(tmp_path):
    with rig_in(tmp_path) as rig:
        run = rig.under_way(seconds=10)
        with attached(rig) as url:
            rig.wait("slice", where=lambda body: body["run_time_s"] > 30)
            live = until(lambda: len(found := slices(url, run)) > 12 and [found])[0]
            assert live[:, 0].tolist() == list(range(len(live)))
            assert slices(url, run, 5)[0, 0] == 5
            assert not get(url, f"/api/runs/{run}")["stored"]
            rig.command("stop")
            rig.end()
            until(lambda: get(url, f"/api/runs/{run}")["stored"])
            np.testing.assert_array_equal(slices(url, run)[: len(live)], live)
            assert [each["id"] for each in get(url, "/api/runs")] == [run]


def test_only_changed_peaks_are_sent_again_and_withdrawn_ones_go(tmp_path):
    with rig_with_page(tmp_path) as rig:
        run = rig.under_way()

        def publish(id_, **state):
            event = PeakUpdate(Peak(id_), 1, 0.0, **state)
            fields = {"run": run, "id": id_, "withdrawn": event.withdrawn}
            rig.daemon.hub.publish(Message(Topic.PEAK, fields, event))

        publish(-1)
        before = get(rig.url, f"/api/runs/{run}")
        publish(-2)
        publish(-1, withdrawn=True)
        after = get(
            rig.url, f"/api/runs/{run}?edition={before['edition']}&since={before['revision']}"
        )
    assert {peak["id"] for peak in after["peaks"]} == set(after["ids"]) - set(before["ids"])
    assert (-1 in before["ids"], -1 in after["ids"], -2 in after["ids"]) == (True, False, True)


def test_a_browser_that_stalls_holds_up_neither_the_run_nor_the_end(tmp_path):
    with socket.socket() as stalled, rig_with_page(tmp_path) as rig:
        stalled.connect(("127.0.0.1", urlsplit(rig.url).port))
        stalled.sendall(b"GET /api/instrument HTTP/1.1\r\nHost: 127.0.0.1\r\n")
        end = rig.end(rig.start())
        assert (end["outcome"], end["missing_spectra"]) == ("completed", 0)
        assert get(rig.url, "/api/instrument")["name"] == "sim"


def test_a_sequence_is_read_from_a_workbook_and_not_yet_run(tmp_path):
    book = Workbook()
    for row in (("Vial", "Sample", "Method"), (1, "lot 7", "short")):
        book.active.append(row)
    book.save(content := io.BytesIO())
    with rig_with_page(tmp_path) as rig:
        kind = "application/octet-stream"
        answer = ask(rig.url, "/api/sequence-file", content.getvalue(), Content_Type=kind)[2]
        assert answer["rows"] == [{"sample": "lot 7", "method": "short"}]
        assert get(rig.url, "/api/instrument")["sequence"]["rows"] == []


def test_results_may_come_change_and_go_while_they_are_viewed(view, tmp_path):
    made_up(tmp_path / "a" / "out", sample="first")
    url = view(tmp_path)
    assert get(url, "/api/runs/out")["title"] == "first"
    made_up(tmp_path / "a" / "out", sample="again")
    (made_up(tmp_path / "b" / "out") / "result.hdf").write_bytes(b"cut off")
    assert get(url, "/api/runs/out")["title"] == "again"
    status, _, answer = ask(url, "/api/runs/out%20(2)")
    assert (status, "damaged or cut off" in answer["error"]) == (422, True)
    shutil.rmtree(tmp_path / "a")
    assert ask(url, "/api/runs/out")[0] == 404


@pytest.mark.parametrize("path", ["slices?filter=x", "slices?filter=mean&from=-1", "peaks/99"])
def test_a_bad_request_is_refused_in_words(view, tmp_path, path):
    status, _, answer = ask(view(made_up(tmp_path / "r")), f"/api/runs/r/{path}")
    assert (status in (400, 404), bool(answer["error"])) == (True, True)


def test_view_shows_a_result_beside_a_run_that_has_none(xylenes, tmp_path):
    arguments = ("view", xylenes.folder, xylenes.run, "--headless", "--web", "127.0.0.1:0")
    with (
        (tmp_path / "out").open("w") as out,
        ending(launch(*arguments, real=True, stdout=out)) as process,
    ):
        url = printed_url(tmp_path / "out")
        assert get(url, "/api/instrument")["compare"]
        shown = [get(url, f"/api/runs/{each['id']}") for each in get(url, "/api/runs")]
        process.terminate()
        assert process.communicate(timeout=PATIENCE_S)[1] == ""
    assert ["m-xylene" in {peak["name"] for peak in run["peaks"]} for run in shown] == [True, False]


def test_view_of_a_folder_with_no_results_says_so(tmp_path):
    assert "holds no results" in gcvuv(
        "view", tmp_path, "--web", "127.0.0.1:0", status=1, real=True
    )
