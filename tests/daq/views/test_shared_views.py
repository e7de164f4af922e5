from itertools import permutations

import numpy as np
import pytest

from daq.storage.result.archive import read_result
from daq.views.labels import place_labels, trace_boxes
from daq.views.peak_evidence import overlaps, own_trace, strip_of
from daq.views.plane_image import alkane_band, levelled, outline_of, picture_of, place_of
from daq.views.wording import significant
from processing.peak import Peak
from processing.results import PeakDetail
from processing.retention import IndexCalibration, Marker
from processing.settings import Acquisition
from tests.daq.showpieces import made_up


def test_levelling_finds_baseline_and_noise_under_a_peak():
    rows = np.random.default_rng(0).normal([[5], [-3], [0]], 0.1, (3, 4000)).astype("f4")
    rows[:, 100:300] += 50
    rows[1, 2000:], rows[2] = np.nan, np.nan
    values, noise = levelled(rows)
    assert np.median(values[:2, 500:2000], axis=1) == pytest.approx([0, 0], abs=0.02)
    assert noise[:2] == pytest.approx([0.1, 0.1], rel=0.15)
    assert np.isnan(values[2]).all()


def test_thinning_loses_no_peak(tmp_path):
    stored = read_result(made_up(tmp_path, slices=range(3000)))
    picture = picture_of(stored, "mean", 2.0, (100, 10))
    assert (picture.values.shape, picture.t1_range_s) == ((100, 10), (-1, 5999))
    assert picture.values[0].max() == pytest.approx(1, abs=0.01)
    time_s, signal = outline_of(stored, "mean", 500)
    assert len(time_s) < 520
    assert (signal.max(), time_s[signal.argmax()]) == (
        stored.plane().values.max(),
        pytest.approx(3, abs=25),
    )


def test_a_wrapped_peak_is_seen_a_modulation_later():
    assert place_of(Peak(1, t1_s=100, t2_s=7), 6) == (106, 1)


def test_the_band_breaks_at_the_seam():
    ladder = (Marker("C8", 100, 3.0, 800, 0.0), Marker("C9", 200, 5.0, 900, 0.0))
    t1_s, t2_s = alkane_band(IndexCalibration(ladder), 4.0)
    assert (t1_s[-1], t2_s[-1], np.isnan(t2_s).sum()) == (204, 1, 1)


def test_slices_stand_side_by_side_and_nothing_is_drawn_between_them():
    time_s = np.array([9.0, 9.1, 9.2, 13.0, 13.1, 13.2])
    own = np.array([1, 2, 1, 1, 4, 1], "f4")
    detail = PeakDetail(
        time_s,
        own,
        {1: own, 2: own / 2, 3: np.array([0.1, 0, 0, 0, 0, 0]), 4: own / 64},
        np.ones(1, "f4"),
    )
    strip = strip_of(detail, Acquisition(np.ones(1), period_s=4.0))
    assert strip.releases_s == (8, 12)
    assert strip.x_s[-1] < 0.5
    assert own_trace(detail, 1, np.array([8, 9.05, 11, 13.1])) == pytest.approx([0, 1.5, 0, 4])
    assert overlaps(detail, 1) == {2: 0.5, 4: 1 / 64}


def test_slices_across_the_seam_are_of_successive_modulations():
    time_s = np.array([3.9, 4.0, 4.1, 4.2, 7.8, 7.9, 8.0])
    detail = PeakDetail(time_s, np.ones(7, "f4"), {}, np.ones(1, "f4"))
    assert strip_of(detail, Acquisition(np.ones(1), period_s=4.0)).releases_s == (4, 8)


def inside(label, points):
    x, y = (points - [label.left, label.bottom]).T
    return ((x > 0) & (x < label.width) & (y > 0) & (y < label.height)).any()


def test_names_hide_no_peak_name_or_line_and_stay_in_the_frame():
    points = np.random.default_rng(0).uniform(0, 300, (100, 2))
    unnamed = np.column_stack([points[50:], np.zeros((50, 2))])
    labels = place_labels([("a compound", x, y) for x, y in points[:50]], (300, 300), 9, unnamed)
    assert len(labels) > 5
    for label in labels:
        assert 0 <= label.left <= 300 - label.width
        assert not inside(label, points)
        centre = np.array([label.left + label.width / 2, label.bottom + label.height / 2])
        assert max(abs(label.end - centre) / (label.width, label.height)) == pytest.approx(0.5)
    for a, b in permutations(labels, 2):
        assert abs(a.left - b.left) >= a.width or abs(a.bottom - b.bottom) >= a.height
        assert not inside(a, np.linspace((b.x, b.y), b.end, 50))


def test_a_name_moves_out_from_a_wide_peak_and_off_a_trace():
    (label,) = place_labels([("C8", 50, 50)], (100, 100), 9, np.array([[50.0, 50, 20, 20]]))
    assert (label.end, label.bottom) == ((50, 77), 77)
    x = np.linspace(0, 100, 1000)
    trace = np.column_stack([x, np.full(1000, 62)])
    (label,) = place_labels([("C8", 50, 50)], (100, 100), 9, trace=trace_boxes(*trace.T))
    assert not inside(label, trace)


@pytest.mark.parametrize(
    ("value", "text"), [(0.012345, "0.0123"), (-5, "-5.00"), (12345.6, "12346"), (2e-9, "2.00e-09")]
)
def test_significant_digits(value, text):
    assert significant(value) == text
