from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from processing.alignment import RunPeaks, align
from processing.peak import Peak

NM = np.linspace(127, 238, 32)
PERIOD_S = 5.0


def spectrum(kind):
    rng = np.random.default_rng(kind)
    return sum(rng.random() * np.exp(-(((NM - at) / 9) ** 2)) for at in rng.uniform(120, 220, 5))


def run_of(*spots, period_s=PERIOD_S):
    """Each spot is the kind of its spectrum, and the fields of its peak."""
    usual = {"area": 1.0, "snr": 500.0, "width1_s": 8.0, "width2_s": 0.12, "t2_s": 2.0}
    peaks = tuple(Peak(**{"id": n} | usual | fields) for n, (_, fields) in enumerate(spots))
    spectra = np.array([spectrum(kind) for kind, _ in spots]).reshape(-1, len(NM))
    return RunPeaks(peaks, NM, spectra, period_s)


def groups(runs, **options):
    return [{n: p.id for n, p in each.peaks.items()} for each in align(runs, **options).compounds]


def drifting_run(seed, drift, indexed, period_s=PERIOD_S, compounds=300):
    """Nine in ten of the same compounds, with twelve kinds of spectrum. Ids are the truth."""
    truth, rng = np.random.default_rng(0), np.random.default_rng(seed)
    t1_s, t2_s = truth.uniform(200, 3000, compounds), truth.uniform(1, 5.5, compounds)
    kinds, snr = truth.integers(12, size=compounds), 10 ** truth.uniform(1.3, 3, compounds)
    spots, present = [], np.flatnonzero(rng.random(compounds) < 0.9)
    for n in present:
        fields = {
            "id": int(n),
            "t1_s": t1_s[n] + drift * (15 + 0.015 * t1_s[n] + 12 * np.sin(t1_s[n] / 600)),
            "t2_s": (t2_s[n] * (1 + 0.06 * drift) + rng.normal(0, 0.01)) if period_s else None,
            "snr": snr[n],
            "area": snr[n] * rng.lognormal(0, 0.5),
        }
        fields["t1_s"] += rng.normal(0, 0.5)
        if indexed:
            fields["lri"] = 600 + 0.8 * t1_s[n] + 3 * drift + rng.normal(0, 0.6)
            fields["peg2i"] = 30 * (t2_s[n] - 1) * (1 + 0.03 * drift) + rng.normal(0, 0.4)
        elif period_s:
            wraps, fields["t2_s"] = divmod(fields["t2_s"], period_s)
            fields["t1_s"] += wraps * period_s
        spots.append((kinds[n], fields))
    run = run_of(*spots, period_s=period_s)
    noise = rng.normal(size=run.spectra.shape) / snr[present, None]
    return replace(run, spectra=run.spectra + noise * np.linalg.norm(run.spectra, axis=1)[:, None])


@pytest.mark.parametrize(
    ("indexed", "period_s", "compounds"),
    [
        ("yyyyyy", PERIOD_S, 300),
        ("nnnnnn", PERIOD_S, 300),
        ("ynynyn", PERIOD_S, 300),
        ("nnnnnn", None, 60),
    ],
    ids=["indices", "times", "both", "one dimension"],
)
def test_unknowns_are_followed_through_drift(indexed, period_s, compounds):
    runs = [
        drifting_run(n + 1, drift, indexed[n] == "y", period_s, compounds)
        for n, drift in enumerate(np.linspace(-0.8, 0.8, 6))
    ]
    rows = [tuple(row.values()) for row in groups(runs)]
    counts = Counter(peak.id for run in runs for peak in run.peaks)
    assert sum(map(len, rows)) == counts.total()
    whole = [row for row in rows if row == (row[0],) * counts[row[0]]]
    assert len(whole) >= 0.97 * len(counts)


def test_a_ladder_of_like_spectra_is_not_matched_one_rung_along():
    runs = [run_of(*((1, {"t1_s": 600 + 50 * n + late}) for n in range(12))) for late in (0, 21)]
    assert groups(runs) == [{0: n, 1: n} for n in range(12)]
    assert align(runs).drifts[1].t1_s == pytest.approx(21)


def test_another_spectrum_in_the_same_place_is_another_compound():
    assert len(groups([run_of((kind, {"t1_s": 100})) for kind in (1, 2)])) == 2


def test_indices_count_before_times_and_the_tolerance_widens_them():
    first = run_of((1, {"t1_s": 100, "lri": 900, "peg2i": 20}))
    assert len(groups([first, run_of((1, {"t1_s": 700, "lri": 902, "peg2i": 20.5}))])) == 1
    assert len(groups([first, run_of((1, {"t1_s": 100, "lri": 900, "peg2i": 40}))])) == 2
    further = run_of((1, {"t1_s": 100, "lri": 912, "peg2i": 20}))
    assert [len(groups([first, further], tolerance=x)) for x in (1, 2)] == [2, 1]


def test_names_join_and_part_peaks_and_an_unnamed_one_may_take_a_name():
    fields = [(100, ""), (100, "a"), (300, "a"), (100, "b")]
    runs = [run_of((1, {"t1_s": t1_s, "name": name})) for t1_s, name in fields]
    assert {c.name: list(c.peaks) for c in align(runs).compounds} == {"a": [0, 1, 2], "b": [3]}


def test_blanks_single_channels_and_no_runs_at_all():
    trace = replace(run_of((1, {"t1_s": 100})), band_nm=np.array([np.nan]), spectra=np.ones((1, 1)))
    assert groups([run_of(), trace, run_of((2, {"t1_s": 101}))]) == [{1: 0, 2: 0}]
    assert groups([trace, trace]) == [{0: 0, 1: 0}]
    assert groups([run_of()]) == groups([]) == []
