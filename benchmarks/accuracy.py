"""The analysis against the simulator's truth.

Run: python -m benchmarks.accuracy
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.speed.runs import absorbance_blocks
from daq.formats.library import read_library
from daq.instrument.simulation import simulate
from daq.runtime.paths import shipped_config
from daq.settings.method import load_method
from processing import Acquisition, Pipeline
from simulator import (
    SHAPES,
    WORN,
    Analyte,
    Conditions,
    Hump,
    Sample,
    SimulatedRun,
    Wear,
    alkanes,
    pegs,
)

SHORT = Conditions(duration_s=450)
MARKERS = (*alkanes(7, 10), *pegs(2, 2))
FAINT = (
    Analyte("toluene", 0.03, 765, 22, "monoaromatic", "C7H8"),
    Analyte("butyl acetate", 0.15, 812, 19, "ester", "C6H12O2"),
    Analyte("1-octene", 0.1, 840, 5, "alkene", "C8H16"),
    Analyte("chlorobenzene", 0.04, 930, 33, "haloaromatic", "C6H5Cl"),
)
REPEATS = 20
CORRELATED = Wear(noise_correlation_s=0.05, flicker=5e-4, flicker_correlation_s=2)
HUMPS = (
    Hump("isoalkane", 3000, lri=(900, 1600)),
    Hump("monoaromatic", 600, lri=(1000, 1600), peg2i=(20, 40)),
)


def analysed(run, library, start_s=0.0):
    how = run.conditions
    acquisition = Acquisition(
        run.wavelength_nm, how.period_s, 0, how.path_length_cm, how.cell_flow_ml_min
    )
    pipeline = Pipeline(acquisition, library=library, live=False)
    last_s = -1.0
    for time_s, absorbance in absorbance_blocks(run, start_s):
        new = np.diff(time_s, prepend=last_s) > 0  # A worn detector repeats frames.
        pipeline.feed(time_s[new], absorbance[new])
        last_s = time_s[-1]
    pipeline.finish()
    return pipeline.result()


def simulated(name):
    method = load_method(shipped_config() / "methods" / f"{name}.toml")
    library = read_library(method.library_path)
    return simulate(method, library, seed=1), library


def shipped(name, **changes):
    run, library = simulated(name)
    run = run.under(replace(run.conditions, **changes))
    return {peak.name: peak for peak in run.truth()}, analysed(run, library)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def named_row(label, truth, result):
    peaks = [peak for peak in result.peaks if "background" not in peak.flags]
    pairs = [(peak, truth[peak.name]) for peak in peaks if peak.name in truth]
    weighed = [(peak, true) for peak, true in pairs if peak.amount_ng is not None]
    errors = np.abs([100 * (p.amount_ng / true.amount_ng - 1) for p, true in weighed] or [np.nan])
    covered = sum(abs(p.amount_ng - true.amount_ng) < 2 * p.amount_sd_ng for p, true in weighed)
    indexed = [(peak, true) for peak, true in pairs if None not in (peak.peg2i, true.peg2i)]
    lri = rms([peak.lri - true.lri for peak, true in indexed] or [np.nan])
    peg2i = rms([peak.peg2i - true.peg2i for peak, true in indexed] or [np.nan])
    print(
        f"{label:18} named {len(pairs)} of {len(truth)}, {len(peaks) - len(pairs)} other peaks; "
        f"amounts off by {np.median(errors):.2f} % (median), {errors.max():.1f} % (most); "
        f"{covered} within 2 × amount_sd_ng; LRI {lri:.2f}, PEG-²I {peg2i:.2f}"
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


def hump_row():
    """The mass of each class, where most of it is in no peak."""
    demo, _ = simulated("demo")
    run = SimulatedRun(demo.conditions, Sample((*alkanes(7, 20), *pegs(2, 5)), HUMPS), seed=1)
    result = analysed(run, simulated("diesel")[1])
    true = Counter()
    for part in (*run.truth(), *run.true_humps()):
        true[part.compound_class] += part.amount_ng
    found = {total.compound_class: total for total in result.classes}
    total = sum(each.amount_ng for each in result.classes) / true.total() - 1
    print(f"two humps among markers, with the diesel's library: total {total:+.1%}")
    for kind in sorted({*true, *found}):
        ng, rest_ng = (
            (found[kind].amount_ng, found[kind].unresolved_ng) if kind in found else (0, 0)
        )
        print(f"  {kind:14} {ng:6.0f} ng for {true[kind]:6.0f}; {rest_ng:6.0f} of it unresolved")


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


if __name__ == "__main__":
    for name in ("demo", "megamix", "gases"):
        named_row(name, *shipped(name))
    for family in ("tailing", "fronting", "overloaded", "tilted", "curved", "rippled"):
        named_row(f"demo, {family}", *shipped("demo", shape=SHAPES[family]))
    named_row("demo, worn", *shipped("demo", wear=WORN))
    named_row("demo, correlated", *shipped("demo", wear=CORRELATED))
    fuel_row()
    hump_row()
    faint_row()
