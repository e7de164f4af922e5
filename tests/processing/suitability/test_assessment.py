from dataclasses import replace

import pytest

from processing.peak import Peak
from processing.retention import calibrate, identify_marker
from processing.suitability import SuitabilitySettings, assess


def peak(name, t1_s, t2_s):
    return Peak(0, name, t1_s=t1_s, t2_s=t2_s, width1_s=10, width2_s=0.1, asymmetry1=1.0,
                asymmetry2=1.2, tenth_width1_s=18, tenth_width2_s=0.2, slices=4)  # fmt: skip


PEAKS = [peak("C8", 400, 2), peak("PEG-2", 480, 4), peak("C9", 500, 2), peak("PEG-3", 700, 4.4)]
CALIBRATION = calibrate(identify_marker(p.name).at(p.name, p.t1_s, p.t2_s) for p in PEAKS)


def breaches(peaks=PEAKS, **settings):
    return assess(peaks, CALIBRATION, SuitabilitySettings(**settings)).breaches


def test_each_marker_has_figures_in_both_dimensions():
    settings = SuitabilitySettings(length1_m=30, length2_m=1.5, hold_up1_s=100, hold_up2_s=1)
    result = assess([*PEAKS, peak("toluene", 450, 3)], CALIBRATION, settings)
    assert [marker.name for marker in result.markers] == ["C8", "PEG-2", "C9", "PEG-3"]
    first, second = result.markers[2].first, result.markers[2].second
    assert (first.plates, second.plates) == pytest.approx((5.545 * 2500, 5.545 * 400), rel=1e-4)
    assert first.plate_height_mm == pytest.approx(2.164, rel=1e-3)
    assert (first.retention_factor, second.retention_factor) == (4, 1)
    assert (first.resolution, second.resolution) == pytest.approx((5.887, 11.77), rel=1e-3)
    assert result.markers[2].slices == 4
    assert not result.breaches


def test_tailing_glycols_point_to_the_column():
    peaks = [replace(p, asymmetry2=p.t2_s - 1) if "PEG" in p.name else p for p in PEAKS]
    (breach,) = breaches(peaks, max_asymmetry2=2, min_slices=3)
    assert breach.markers == ("PEG-3", "PEG-2")
    assert str(breach).startswith("max_asymmetry2 is 2, but the run has 3.4 at PEG-3")
    assert "old column" in breach.advice


def test_general_tailing_and_fronting_have_other_causes():
    assert "cold spots" in breaches(max_asymmetry2=1.1)[0].advice
    fronting = [replace(p, asymmetry1=0.4) for p in PEAKS]
    assert "overloaded" in breaches(fronting, max_asymmetry1=2)[0].advice


def test_lower_limits_name_the_worst_marker():
    found = breaches(min_plates1=10_000, min_slices=5, min_resolution1=6)
    assert [(b.limit, b.markers[0]) for b in found] == [
        ("min_plates1", "C8"),
        ("min_resolution1", "C9"),
        ("min_slices", "C8"),
    ]


def test_a_limit_is_never_passed_for_want_of_data():
    assert breaches([]) == ()
    assert breaches([], min_slices=3)[0].limit == "min_markers"
    assert breaches(min_markers=5)[0].worst == 4
    flat = [replace(p, t2_s=None) for p in PEAKS]
    assert "could not be checked" in str(breaches(flat, min_plates2=100)[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_slices": -1}, "above 0"),
        ({"max_asymmetry1": 0.5}, "at least 1"),
        ({"min_retention_factor2": 1}, "without hold_up2_s"),
    ],
)
def test_senseless_limits_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        SuitabilitySettings(**settings)
