"""The routes that correct a result, as a script would use them."""

import json
import shutil

import pytest

from tests.daq.web.driving import ask, get
from tests.daq.web.test_access import FROM_ELSEWHERE


@pytest.fixture
def served(view, xylenes, tmp_path):
    url = view(shutil.copytree(xylenes.folder, tmp_path / "out"))
    path = f"/api/runs/{get(url, '/api/runs')[0]['id']}"
    ids = {peak["name"]: peak["id"] for peak in get(url, path)["peaks"]}
    return url, path, ids


def send(url, path, step, **headers):
    headers = {"Content_Type": "application/json"} | headers
    return ask(url, f"{path}/review", json.dumps(step), **headers)


def test_a_step_made_on_an_outdated_view_is_refused(served):
    url, path, ids = served
    seen = get(url, f"{path}/review")["revision"]
    step = {"action": "rename", "peaks": [ids["p-xylene"]], "by": "A", "revision": seen}
    assert send(url, path, step | {"name": "first"})[0] == 200
    assert send(url, path, step | {"name": "second"})[0] == 409
    assert "first" in [peak["name"] for peak in get(url, path)["peaks"]]
    assert [each["by"] for each in get(url, f"{path}/review")["steps"]] == ["A"]


def test_only_a_whole_step_from_the_page_itself_is_taken(served, tmp_path):
    url, path, _ = served
    step = {"action": "approve", "by": "A", "revision": get(url, f"{path}/review")["revision"]}
    for headers in FROM_ELSEWHERE:
        assert send(url, path, step, **headers)[0] == 403, headers
    assert send(url, path, step, Content_Type="text/plain")[0] == 415
    for wrong in ([], step | {"revision": None}, step | {"by": ""}, step | {"library": "/"}):
        assert send(url, path, wrong)[0] == 422, wrong
    assert send(url, "/api/runs/absent", step)[0] == 404
    assert not (tmp_path / "out/review.json").exists()


def test_the_matches_come_with_their_spectra_and_say_which_peak_has_the_name(served):
    url, path, ids = served
    best = get(url, f"{path}/peaks/{ids['m-xylene']}/matches")["matches"][0]
    assert (best["name"], best["held_by"]) == ("m-xylene", ids["m-xylene"])
    assert len(best["spectrum"]) == 125
