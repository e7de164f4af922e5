"""The rows that compare our fits with those of pyMCR and MOCCA2."""

import json
import statistics
import subprocess
import sys
import time
import venv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.speed.bench import Figure
from benchmarks.speed.runs import CCD, absorbance_blocks
from processing.pipeline import Pipeline
from processing.settings import Acquisition
from simulator import Analyte, Conditions, Sample, SimulatedRun

PEERS = {"pymcr": "pyMCR==0.5.1", "mocca2": "mocca2==0.1.18"}
CLUSTERS = 8
KINDS = (
    ("monoaromatic", "C9H12"), ("alkene", "C10H20"), ("diaromatic", "C11H10"),
    ("isoalkane", "C12H26"),
)  # fmt: skip
PERIOD_S, MARGIN_S, BAND_S = 4.0, 12.0, 0.45


@dataclass(frozen=True)
class Cluster:
    """Two or three compounds that overlap in both dimensions."""

    truth: tuple
    box: np.ndarray
    """Modulations × frames × wavelengths around it, less the background."""


@cache
def clustered_run():
    rng, analytes = np.random.default_rng(1), []
    for cluster in range(CLUSTERS):
        for member in range(2 + cluster % 2):
            kind, formula = KINDS[(cluster + member) % len(KINDS)]
            lri, peg2i = 1000 + 80 * cluster + 4 * member, 25 + 2.5 * member
            analytes.append(
                Analyte(f"{cluster} {member}", rng.uniform(10, 40), lri, peg2i, kind, formula)
            )
    run = SimulatedRun(Conditions(period_s=PERIOD_S, ccd=CCD), Sample(tuple(analytes)), seed=1)
    start_s, end_s = (
        (run.truth()[end].t1_s + side * 2 * MARGIN_S) // PERIOD_S * PERIOD_S
        for end, side in ((0, -1), (-1, 1))
    )
    time_s, absorbance = map(
        np.concatenate, zip(*absorbance_blocks(run, start_s, end_s), strict=True)
    )
    clusters = []
    for cluster in range(CLUSTERS):
        truth = tuple(peak for peak in run.truth() if peak.name.startswith(f"{cluster} "))
        clusters.append(Cluster(truth, _box(truth, time_s, absorbance, run.frame_s)))
    return run, time_s, absorbance, clusters


def _box(truth, time_s, absorbance, frame_s):
    t1_s, t2_s = [peak.t1_s for peak in truth], [peak.t2_s for peak in truth]
    first_s = (min(t1_s) - MARGIN_S) // PERIOD_S * PERIOD_S + PERIOD_S
    starts = np.searchsorted(
        time_s, np.arange(first_s, max(t1_s) + MARGIN_S, PERIOD_S) + min(t2_s) - BAND_S
    )
    frames = round((np.ptp(t2_s) + 2 * BAND_S) / frame_s)
    box = absorbance[starts[:, None] + np.arange(frames)].astype(np.float64)
    return box - box[:, np.r_[:10, -10:0]].mean(axis=1, keepdims=True)


def our_fits():
    """CPU seconds for the whole stretch, and each cluster's areas."""
    run, time_s, absorbance, clusters = clustered_run()
    times_s = []
    for _ in range(4):
        started = time.process_time()
        pipeline = Pipeline(Acquisition(run.wavelength_nm, PERIOD_S), live=False)
        pipeline.feed(time_s, absorbance)
        pipeline.finish()
        times_s.append(time.process_time() - started)
    peaks = [peak for peak in pipeline.result().peaks if "background" not in peak.flags]
    areas = [
        [
            p.area
            for p in peaks
            if min(abs(p.t1_s + p.t2_s - t.t1_s - t.t2_s) for t in each.truth) < MARGIN_S
        ]
        for each in clusters
    ]
    return statistics.median(times_s[1:]), areas


def peer_fits(bench, name, clusters):
    """The peer's CPU seconds and areas for each cluster, from a process in its own environment."""
    python = bench.peers / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(bench.peers, with_pip=True)
    install = [
        python,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        PEERS[name],
    ]
    subprocess.run(install, check=True, stderr=subprocess.DEVNULL)
    file = bench.scratch / "clusters.npz"
    boxes = {f"box{n}": each.box for n, each in enumerate(clusters)}
    np.savez(file, counts=[len(each.truth) for each in clusters], **boxes)
    script = Path(__file__).with_name("peer_fits.py")
    subprocess.run([python, script, name, file, file.with_suffix(".json")], check=True)
    return json.loads(file.with_suffix(".json").read_text())


def errors_pct(clusters, areas):
    """Of each true area, under the kindest pairing. One that is not found counts as 100."""
    errors = []
    for cluster, found in zip(clusters, areas, strict=True):
        true = np.array([peak.area for peak in cluster.truth])
        table = 100 * np.abs(np.r_[found, np.zeros(len(true))] / true[:, None] - 1)
        errors += table[linear_sum_assignment(table)].tolist()
    return errors


def _compared(bench, name, count, least):
    run, _, _, every = clustered_run()
    clusters = every[:count]
    ours_s, our_areas = our_fits()
    ours_ms, our_errors = 1e3 * ours_s / len(run.truth()), errors_pct(clusters, our_areas[:count])
    yield Figure(f"ours: {ours_ms:.1f} ms a peak; {_spread(our_errors)}")
    outcomes = []
    for setting, fits in peer_fits(bench, name, clusters).items():
        errors = errors_pct(clusters, [np.array(fit["sums"]) * run.frame_s for fit in fits])
        theirs_ms = 1e3 * sum(fit["cpu_s"] for fit in fits) / len(errors)
        outcomes.append((statistics.fmean(errors), theirs_ms, setting))
        yield Figure(f"{PEERS[name]}, {setting}: {theirs_ms:.1f} ms a peak; {_spread(errors)}")
    # The fastest setting that is about as accurate as the peer's best.
    best = min(outcomes)[0]
    theirs_ms, setting = min(each[1:] for each in outcomes if each[0] <= 1.1 * best)
    ratio, as_good = theirs_ms / ours_ms, statistics.fmean(our_errors) <= best
    yield Figure(
        f"{ratio:.1f} × as fast as with {setting}, at {'no more' if as_good else 'MORE'} error",
        f"at least {least}",
        ratio >= least and as_good,
    )


def _spread(errors):
    mean = statistics.fmean(errors)
    return f"{len(errors)} areas off by {mean:.1f} % on average, {max(errors):.1f} % at most"


def pymcr(bench):
    """CPU time on one thread for eight clusters of two or three compounds, without a library. Ours
    is the whole pipeline on the raw stretch: background, detection and fits. pyMCR is handed each
    cluster cut out and levelled, its number of compounds and starting spectra, all untimed."""
    return _compared(bench, "pymcr", CLUSTERS, 10)


def mocca2(bench):
    """The same for the first cluster. MOCCA2 knows one dimension, so it is handed each
    modulation of a cluster that holds signal, and the number of compounds."""
    return _compared(bench, "mocca2", 1, 500)
