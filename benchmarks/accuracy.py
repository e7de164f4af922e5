"""The analysis against the simulator's truth, and the manual's figure of a co-elution.

Run: python -m benchmarks.accuracy
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.speed.runs import absorbance_blocks
from daq.formats.library import read_library
from daq.paths import shipped_config
from daq.settings.method import load_method
from daq.simulation import simulate
from processing import Acquisition, Pipeline
from simulator import SHAPES, WORN, Analyte, Conditions, Sample, SimulatedRun, alkanes, pegs

FIGURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "coelution.png"
SHORT = Conditions(duration_s=450)
MARKERS = (*alkanes(7, 10), *pegs(2, 2))
XYLENES = (
    Analyte("m-xylene", 0.8, 869, 24, "monoaromatic", "C8H10"),
    Analyte("p-xylene", 0.4, 869.3, 24, "monoaromatic", "C8H10"),
)
FAINT = (
    Analyte("toluene", 0.03, 765, 22, "monoaromatic", "C7H8"),
    Analyte("butyl acetate", 0.15, 812, 19, "ester", "C6H12O2"),
    Analyte("1-octene", 0.1, 840, 5, "alkene", "C8H16"),
    Analyte("chlorobenzene", 0.04, 930, 33, "haloaromatic", "C6H5Cl"),
)
REPEATS = 20


def analysed(run, library, start_s=0.0):
    how = run.conditions
    acquisition = Acquisition(
        run.wavelength_nm, how.period_s, 0, how.path_length_cm, how.cell_flow_ml_min
    )
    pipeline = Pipeline(acquisition, library=library)
    last_s = -1.0
    for time_s, absorbance in absorbance_blocks(run, start_s):
        new = np.diff(time_s, prepend=last_s) > 0  # A worn detector repeats frames.
        pipeline.feed(time_s[new], absorbance[new])
        last_s = time_s[-1]
    pipeline.finish()
    return pipeline.result()


def shipped(name, **changes):
    method = load_method(shipped_config() / "methods" / f"{name}.toml")
    library = read_library(method.library_path)
    run = simulate(method, library, seed=1)
    run = run.under(replace(run.conditions, **changes))
    return {peak.name: peak for peak in run.truth()}, analysed(run, library)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def named_row(label, truth, result):
    peaks = [peak for peak in result.peaks if "background" not in peak.flags]
    pairs = [(peak, truth[peak.name]) for peak in peaks if peak.name in truth]
    errors = np.abs([100 * (peak.amount_ng / true.amount_ng - 1) for peak, true in pairs])
    indexed = [(peak, true) for peak, true in pairs if None not in (peak.peg2i, true.peg2i)]
    lri = rms([peak.lri - true.lri for peak, true in indexed] or [np.nan])
    peg2i = rms([peak.peg2i - true.peg2i for peak, true in indexed] or [np.nan])
    print(
        f"{label:18} named {len(pairs)} of {len(truth)}, {len(peaks) - len(pairs)} other peaks; "
        f"amounts off by {np.median(errors):.2f} % (median), {errors.max():.1f} % (most); "
        f"LRI {lri:.2f}, PEG-²I {peg2i:.2f}"
    )


def fuel_row():
    truth, result = shipped("diesel")
    true = Counter()
    for peak in truth.values():
        true[peak.compound_class] += peak.amount_ng
    found = {total.compound_class: total.mass_pct for total in result.classes}
    worst = max(abs(found.get(kind, 0) - 100 * ng / true.total()) for kind, ng in true.items())
    total = sum(total.amount_ng for total in result.classes) / true.total() - 1
    print(f"diesel, {len(truth)} compounds: classes within {worst:.1f} points, total {total:+.1%}")
    named = [peak for peak in result.peaks if peak.name and not peak.name.startswith(("n-", "PEG"))]
    right = [
        abs(peak.t1_s - true.t1_s) < 3 and 2 / 3 < peak.amount_ng / true.amount_ng < 3 / 2
        for peak in named
        if (true := truth.get(peak.name))
    ]
    print(f"  markers aside, {len(named)} named; {sum(right)} within 3 s and a factor of 1.5")


def bound_ng(analyte):
    """The noise in an amount if the peak's place, shape and baseline were all known exactly."""
    blank, alone = (SimulatedRun(SHORT, Sample(sample), seed=1) for sample in ((), (analyte,)))
    first = int(100 * alone.truth()[0].t1_s) - 2000
    signal = alone.true_absorbance(first, first + 4000) - blank.true_absorbance(first, first + 4000)
    _, frames = next(absorbance_blocks(blank, first / 100))
    sd = np.diff(frames, axis=0).std(axis=0) / np.sqrt(2)
    return analyte.amount_ng / np.linalg.norm(signal / sd)


def faint_row():
    bounds = {analyte.name: bound_ng(analyte) for analyte in FAINT}
    over_bound, over_claim = [], []
    for seed in range(REPEATS):
        run = SimulatedRun(SHORT, Sample((*MARKERS, *FAINT)), seed=seed)
        found = {peak.name: peak for peak in analysed(run, run.library(), 200).peaks}
        for analyte in (analyte for analyte in FAINT if analyte.name in found):
            error_ng = found[analyte.name].amount_ng - analyte.amount_ng
            over_bound.append(error_ng / bounds[analyte.name])
            over_claim.append(error_ng / found[analyte.name].amount_sd_ng)
    sizes = [analyte.amount_ng / bounds[analyte.name] for analyte in FAINT]
    print(
        f"faint peaks, {min(sizes):.0f} to {max(sizes):.0f} × the bound: named {len(over_bound)} "
        f"of {REPEATS * len(FAINT)}; error {rms(over_bound):.2f} × the bound, "
        f"{rms(over_claim):.2f} × amount_sd_ng; {np.mean(np.abs(over_claim) < 2):.0%} within 2"
    )


def draw_coelution():
    run = SimulatedRun(SHORT, Sample((*MARKERS, *XYLENES)), seed=1)
    result = analysed(run, run.library())
    peaks = [next(p for p in result.peaks if p.name == xylene.name) for xylene in XYLENES]
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    slices, spectra = figure.subplots(1, 2, width_ratios=[3, 2])
    detail = result.details[peaks[0].id]
    slices.plot(1e3 * detail.observed, ".", color="0.3", markersize=3, label="measured")
    slices.plot(1e3 * sum(detail.fitted.values()), color="0.6", linewidth=0.8, label="sum of both")
    for peak, true, colour in zip(peaks, XYLENES, ("#0072B2", "#D55E00"), strict=True):
        amount = f"{peak.amount_ng:.3f} ± {peak.amount_sd_ng:.3f} ng"
        label = f"{peak.name}: {amount} (true {true.amount_ng})"
        slices.plot(1e3 * detail.fitted[peak.id], color=colour, label=label)
        spectra.plot(run.wavelength_nm, result.details[peak.id].library_spectrum, color=colour)
    starts = np.flatnonzero(np.diff(detail.time_s, prepend=0) > 1)
    slices.set_xticks(starts, [f"{time_s:.1f}" for time_s in detail.time_s[starts]])
    slices.set(xlabel="start of each slice (s)", ylabel="mean absorbance (mAU)")
    slices.set_ylim(top=1.7e3 * detail.observed.max())
    slices.legend(frameon=False, fontsize=9, loc="upper left")
    spectra.set(xlabel="wavelength (nm)", ylabel="modelled spectrum, mean 1")
    figure.savefig(FIGURE, dpi=90)


if __name__ == "__main__":
    for name in ("demo", "megamix", "gases"):
        named_row(name, *shipped(name))
    for family in ("tailing", "fronting", "overloaded", "tilted"):
        named_row(f"demo, {family}", *shipped("demo", shape=SHAPES[family]))
    named_row("demo, worn", *shipped("demo", wear=WORN))
    fuel_row()
    faint_row()
    draw_coelution()
