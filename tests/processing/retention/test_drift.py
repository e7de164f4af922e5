from dataclasses import replace

import numpy as np
import pytest

from processing.retention.drift import Isomer, Observed, UntrustedFitError, assign
from tests.processing.retention.dioxins import CUT, REPLACED, drifted, reference


def runs(seed=0, change=CUT, **options):
    rng = np.random.default_rng(seed)
    isomers = reference(rng, **options)
    return isomers, drifted(isomers, change, rng)


def standards(isomers):
    return [i for i, isomer in enumerate(isomers) if isomer.standard]


def given(result):
    return [match.peak for match in result.matches]


@pytest.mark.parametrize("own_channels", [False, True])
@pytest.mark.parametrize("change", [CUT, REPLACED])
def test_all_99_isomers_are_assigned_at_the_published_drifts(change, own_channels):
    for seed in range(8):
        result = assign(*runs(seed, change, own_channels=own_channels))
        assert given(result) == list(range(105))
        assert result.drift.a == pytest.approx(change[0], abs=0.004)
        assert result.rms_error_s == pytest.approx(change[2], rel=0.6)


@pytest.mark.parametrize("missing", range(6))
def test_a_missing_standard_and_a_small_false_one_do_not_derail_it(missing):
    isomers, peaks = runs(missing, own_channels=bool(missing % 2))
    lost = standards(isomers)[missing]
    peaks[lost] = replace(peaks[lost], area=20)
    other = peaks[standards(isomers)[missing - 1]]
    peaks.append(replace(other, t1_s=other.t1_s - 2, area=100))
    assert given(assign(isomers, peaks)) == [None if i == lost else i for i in range(105)]


def test_natives_larger_than_the_standards_do_not_derail_it():
    isomers, peaks = runs()
    for i in range(0, 105, 7):
        peaks[i] = peaks[i] if isomers[i].standard else replace(peaks[i], area=4000)
    assert given(assign(isomers, peaks)) == list(range(105))


def test_no_peak_is_used_twice_and_totals_leave_out_the_standards():
    isomers = [Isomer(f"IS{t}", t, "IS", True) for t in (100, 300, 700)]
    isomers += [Isomer("a", 200, "G"), Isomer("b", 204, "G"), Isomer("c", 250, "G")]
    peaks = [Observed(t + 10, 1000, "IS") for t in (100, 300, 700)]
    peaks += [Observed(213, 7, "G"), Observed(267, 9, "G"), Observed(210, 5, "other")]
    result = assign(isomers, peaks)
    assert given(result) == [0, 1, 2, None, 3, None]
    assert result.group_totals() == {"G": 7}


def test_the_second_dimension_is_corrected_and_tells_isomers_apart():
    isomers = [Isomer(f"IS{t}", t, "IS", True, t / 200) for t in (200, 500, 900)]
    isomers += [Isomer("a", 400, "G", t2_s=2), Isomer("b", 401, "G", t2_s=2.5)]
    peaks = [Observed(i.t1_s, 900, i.group, 1.1 * i.t2_s + 0.3) for i in isomers[:3]]
    peaks += [Observed(400, 1, "G", 3.05), Observed(401, 1, "G", 2.5)]
    result = assign(isomers, peaks)
    assert (result.drift2.a, result.drift2.b_s) == pytest.approx((0.1, 0.3))
    assert given(result)[3:] == [4, 3]


def refused(isomers, peaks):
    with pytest.raises(UntrustedFitError) as caught:
        assign(isomers, peaks)
    return str(caught.value)


def test_too_few_standards_are_refused():
    isomers, peaks = runs(own_channels=True)
    kept = [peak for i, peak in enumerate(peaks) if i not in standards(isomers)[2:]]
    assert "only 2 of the 6" in refused(isomers, kept)
    assert "only 0 of the 6" in refused(isomers, [])
    assert "at least two standards" in refused([i for i in isomers if not i.standard], peaks)


@pytest.mark.parametrize("own_channels", [False, True])
def test_an_unrelated_run_is_refused(own_channels):
    for seed in range(6):
        isomers, peaks = runs(seed, own_channels=own_channels)
        shifts_s = np.random.default_rng(seed).uniform(-150, 150, 105)
        assert refused(
            isomers, [replace(p, t1_s=p.t1_s + s) for p, s in zip(peaks, shifts_s, strict=True)]
        )


def test_a_sample_without_its_standards_is_not_named_from_natives():
    isomers, peaks = runs()
    assert refused(isomers, [p for i, p in enumerate(peaks) if i not in standards(isomers)])


def test_evenly_spaced_standards_with_an_end_missing_are_ambiguous():
    isomers = [Isomer(f"IS{t}", t, "IS", True) for t in range(100, 700, 100)]
    assert "two ways" in refused(isomers, [Observed(i.t1_s, 1, "IS") for i in isomers[1:]])


def test_standards_in_one_corner_of_the_run_are_refused():
    isomers = [Isomer(f"IS{t}", t, "IS", True) for t in (100, 130, 190)] + [Isomer("a", 3000)]
    peaks = [Observed(t, 1, "IS") for t in (100, 131.5, 190)]
    assert "cover too little" in refused(isomers, peaks)


def test_the_2378_isomers_are_known_by_name():
    toxic = (
        "2,3,7,8-TCDD; 2378-TeCDF; 1,2,3,7,8-PeCDD; 23478-PeCDF; 2,3,4,6,7,8-HxCDF; OCDD; "
        "1,2,3,4,7,8,9-HpCDF; OCDF; 1,2,3,4,8/1,2,3,7,8-PeCDF; 2, 3, 7, 8-T4CDD; TCDD 2378"
    )
    others = "1,3,6,8-TCDD; 1,2,3,4,6,7,9-HpCDD; 13C12-2,3,7,8-TCDD; 1237/1238-TCDD; TCDD 7"
    assert all(Isomer(name, 0).is_2378 for name in toxic.split("; "))
    assert not any(Isomer(name, 0).is_2378 for name in others.split("; "))
