"""The routes that compare two runs."""

import numpy as np
import pytest

from tests.daq.showpieces import ODD_SHAPES, made_up
from tests.daq.web.driving import ask, get
from tests.daq.web.pairs import CHANGED, PLACES_S, run_of

COMPARE = "/api/runs/a/compare/b"
DRIFTS = {
    "both dimensions": {"drift": (6, 1.01, 0.1, 1.03)},
    "another phase, in which some wrap": {"drift": (3, 1, 1.7, 1)},
    "another rate": {"drift": (-5, 1, -0.1, 1), "rate_hz": 80},
    "another period": {"drift": (5, 1, 0.1, 1), "period_s": 5.0},
    "one dimension": {"drift": (7, 1.01, 0, 1), "period_s": None},
}


def planes(url, slices):
    paths = ("/api/runs/a", COMPARE)
    floats = (np.frombuffer(get(url, f"{path}/slices?filter=mean"), "<f4") for path in paths)
    return (each.reshape(slices, -1)[:, 2:] for each in floats)


@pytest.mark.parametrize("kind", DRIFTS)
def test_drift_is_taken_out_and_changes_are_left(view, tmp_path, kind):
    options = DRIFTS[kind]
    modulated = options.get("period_s", 4.0) is not None
    a = run_of(tmp_path / "a", {5: 0.0}, 4.0 if modulated else None)
    url = view(a, run_of(tmp_path / "b", CHANGED | {5: 2.0}, **options))
    answer = get(url, COMPARE)
    top = [(c["a"], c["b"], c["only_in"], c["ratio"], c["difference"]) for c in answer["changes"]]
    assert top[:4] == [
        *((3, 3, None, 4, 3), (None, 5, "B", None, 2)),
        *((7, None, "A", None, -1), (11, 11, None, 0.6, -0.4)),
    ]
    assert [row[3] for row in top[4:]] == [1] * 12
    new = answer["changes"][1]
    assert new["t1_s"] == pytest.approx(PLACES_S[5, 0], abs=0.1)
    assert new["t2_s"] == (pytest.approx(PLACES_S[5, 1], abs=0.01) if modulated else None)
    assert answer["anchors"] == 14
    assert answer["residual_s"] == pytest.approx([0] * (1 + modulated), abs=0.01)
    assert ("periods differ" in " ".join(answer["warnings"])) == (kind == "another period")

    own, aligned = planes(url, 165 if modulated else 33)
    time_s = np.linspace(0, 660, own.size, endpoint=False).reshape(own.shape)
    unchanged = abs(time_s[..., None] - PLACES_S[[5, *CHANGED], 0]).min(axis=-1) > 22
    assert np.nanmax(abs(aligned - own)[unchanged]) < 0.06 * own.max()
    assert np.nanmax(aligned) == pytest.approx(4 * own.max(), rel=0.1)


def test_wrapped_peaks_drift_as_late_ones(view, tmp_path):
    a = run_of(tmp_path / "a", drift=(0, 1, 1.2, 1))
    url = view(a, run_of(tmp_path / "b", drift=(0, 1, 1.2 * 1.04, 1.04)))
    own, aligned = planes(url, 165)
    assert own[:, :40].max() > own.max() / 2
    assert np.nanmax(abs(aligned - own)) < 0.06 * own.max()


def test_peaks_after_the_end_of_the_shorter_run_are_not_called_missing(view, tmp_path):
    url = view(run_of(tmp_path / "a"), run_of(tmp_path / "b", end_s=320))
    answer = get(url, COMPARE)
    assert [change["only_in"] for change in answer["changes"]] == [None] * 8
    assert answer["warnings"] == [
        "Only the stretch from 0.0 to 5.3 min is in both runs. "
        "The list leaves out the peaks outside it (8)."
    ]
    _, aligned = planes(url, 165)
    assert np.isfinite(aligned[1:79]).all()
    assert np.isnan(aligned[81:]).all()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"unit": "pA"}, "Run A is in AU and run B in pA"),
        ({"period_s": None}, "Run A is modulated and run B is one-dimensional"),
    ],
)
def test_what_cannot_be_compared_is_refused(view, tmp_path, options, reason):
    url = view(run_of(tmp_path / "a"), run_of(tmp_path / "b", **options))
    for path in (COMPARE, f"{COMPARE}/slices?filter=mean"):
        status, _, answer = ask(url, path)
        assert (status, answer["error"][: len(reason)]) == (422, reason)
    assert ask(url, "/api/runs/a/compare/c")[0] == 404
    assert ask(url, "/api/runs/a/compare/a/slices?filter=UV")[0] == 404


def test_runs_that_follow_each_other_have_nothing_to_compare(view, tmp_path):
    made_up(tmp_path / "a", (), slices=range(30))
    made_up(tmp_path / "b", (), slices=range(60, 90))
    assert "no time in common" in ask(view(tmp_path), COMPARE)[2]["error"]


@pytest.mark.parametrize("shape", ODD_SHAPES)
def test_every_shape_of_run_equals_itself(view, tmp_path, shape):
    url = view(*(made_up(tmp_path / name, **ODD_SHAPES[shape]) for name in "ab"))
    if shape == "no spectra":
        assert ask(url, COMPARE)[2] == {"error": "Run A has no spectra."}
        return
    answer, about = get(url, COMPARE), get(url, "/api/runs/a")
    assert answer["alignment"].startswith("Not aligned")
    assert [change["ratio"] for change in answer["changes"]] == [1] * len(about["peaks"])
    own, aligned = planes(url, about["extent"]["slices"])
    assert aligned == pytest.approx(own, abs=1e-6)
