"""Peaks from real instruments, against what is known of them."""

import numpy as np
import pytest

from daq import open_run
from processing import Acquisition, Pipeline
from tests.outside import shared
from tests.processing.runs import peaks_of_trace

pytestmark = pytest.mark.slow


def spectra(*parts):
    table = open_run(shared("data", *parts)).spectra()
    return table.index.to_numpy(), table.columns.to_numpy(), table.to_numpy()


def area_near(time_s, wavelength_nm, absorbance, *apexes_s):
    pipeline = Pipeline(Acquisition(wavelength_nm.astype(float)))
    pipeline.feed(time_s, absorbance)
    pipeline.finish()
    peaks = [peak for peak in pipeline.result().peaks if "background" not in peak.flags]
    return [max(p.area for p in peaks if abs(p.t1_s - apex_s) < 0.12) for apex_s in apexes_s]


def test_areas_follow_a_dilution():
    (full,), (half,) = (
        area_near(*spectra("absorbance", f"ba_{strength}mM.CSV"), 48.53)
        for strength in (0.9947, 0.4841)
    )
    assert half / full == pytest.approx(0.4841 / 0.9947, rel=0.04)


@pytest.mark.parametrize(("later_s", "share"), [(-0.3, 0.03), (-0.15, 0.05)])
def test_two_standards_added_together_are_parted_with_no_library(later_s, share):
    time_s, nm, _ = spectra("absorbance", "ba_0.9947mM.CSV")
    kept = (nm >= 220) & (nm <= 450)

    def net(name, delay_s):
        runs = (spectra("absorbance", f"{stem}.CSV") for stem in (name, "blank_calibration"))
        sample, blank = (
            np.array([np.interp(time_s, times + delay_s, column) for column in values.T[kept]]).T
            for times, _, values in runs
        )
        return sample - blank

    parts = net("ba_0.9947mM", 0), net("ome_1.3162mM", later_s)
    apexes_s = [time_s[part.mean(axis=1).argmax()] for part in parts]
    alone = [area_near(time_s, nm[kept], *one)[0] for one in zip(parts, apexes_s, strict=True)]
    assert area_near(time_s, nm[kept], sum(parts), *apexes_s) == pytest.approx(alone, rel=share)


def test_streaks_are_background_and_a_tilted_peak_is_one_row():
    time_s, _, trace = spectra("gcxgc", "08GB.cdf")
    peaks = peaks_of_trace(time_s, trace[:, 0], 5.0)
    assert sum(0.85 < peak.t2_s < 1.35 for peak in peaks) <= 5
    for t2_s in (2.29, 3.35):
        assert sum(abs(p.t1_s - 840) < 12 and abs(p.t2_s - t2_s) < 0.1 for p in peaks) == 1


def test_an_overloaded_peak_keeps_its_area_across_the_seam():
    time_s, _, trace = spectra("gcxgc", "mylbd5.CDF")
    early = time_s < 320
    whole, cut = (
        max(p.area for p in peaks if abs(p.t1_s + p.t2_s - 189) < 4)
        for peaks in (peaks_of_trace(time_s[early], trace[early, 0], 5.0, at) for at in (0, 2))
    )
    assert cut == pytest.approx(whole, rel=0.05)
