import pytest

from processing.retention import calibrate, identify_marker


def marker(name, t1_s, t2_s=None):
    return identify_marker(name).at(name, t1_s, t2_s)


ALKANES = [marker(f"C{n}", t1_s, 2.0) for n, t1_s in enumerate((100, 220, 330, 430, 520), 8)]
PEGS = [marker("PEG-2", 200, 4.0), marker("PEG-3", 400, 4.4)]
SAVED = calibrate([*ALKANES, *PEGS, marker("PEG-2-d8", 198, 3.96), marker("PEG-3-d12", 397, 4.36)])


def test_a_run_with_no_markers_takes_the_saved_scales():
    assert calibrate([], saved=SAVED).indices(275, 3.0) == SAVED.indices(275, 3.0)


def test_one_alkane_moves_the_saved_ladder_and_band():
    indices = calibrate([marker("C8", 110, 2.2)], saved=SAVED).indices(485, 3.2)
    assert (indices.lri, indices.peg2i) == pytest.approx((1150, 25))
    assert not indices.extrapolated


def test_a_missing_alkane_is_placed_between_its_neighbours_as_in_the_saved_run():
    own = [marker("C8", 200, 2.0), marker("C12", 1040, 2.0)]
    assert calibrate(own, saved=SAVED).indices(660).lri == pytest.approx(1000)


def test_the_runs_own_pegs_come_before_the_saved_slope():
    assert calibrate([marker("PEG-2", 200, 3.0)], saved=SAVED).slope == pytest.approx(50)


def test_deuterated_pegs_carry_the_scale_to_a_run_whose_analytes_are_pegs():
    assert [m.peg2i for m in SAVED.linked] == pytest.approx([49, 59])
    labelled = [marker("d-PEG-2", 198, 2 + 49 / 20), marker("d-PEG-3", 397, 2 + 59 / 20)]
    calibration = calibrate([*ALKANES, *labelled, marker("PEG-2", 200, 4.0)], saved=SAVED)
    assert calibration.slope == pytest.approx(20)
    assert [m.name for m in calibration.polar] == ["d-PEG-2", "d-PEG-3"]
