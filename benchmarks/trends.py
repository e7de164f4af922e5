"""How often the control charts raise a false alarm, and how soon they catch a change.

    python benchmarks/trends.py [--series N]

The figures are drawn from normal distributions, independently, with spreads so large that the
narrowest limits never apply. A change affects one figure of one marker.
"""

import argparse

import numpy as np

from processing.trends.judging import MarkerPeak, Measured, TrendSettings, judge

CENTRES = np.array([600.0, 2.0, 100.0, 1.0, 100.0])
SDS = np.array([2.0, 0.05, 8.0, 0.08, 5.0])
FIRST, LATER = 25, 40


def runs_of(rng, markers, shifts):
    """`shifts` moves the first marker's first-dimension time, in standard deviations."""
    draws = rng.normal(size=(len(shifts), markers, len(SDS)))
    draws[:, 0, 0] += shifts
    return [
        Measured([MarkerPeak(f"m{n}", True, *row) for n, row in enumerate(run)], rng.normal(70, 3))
        for run in (CENTRES + SDS * draws).tolist()
    ]


def false_alarms_pct(rng, series, markers, settings):
    alarms = [
        any(point.status.is_out for point in points.values())
        for _ in range(series)
        for points in judge(runs_of(rng, markers, np.zeros(FIRST + LATER)), settings)
        if any(point.limits for point in points.values())
    ]
    return 100 * np.mean(alarms)


def runs_until_caught(rng, series, shifts):
    counts = []
    for _ in range(series):
        judged = judge(runs_of(rng, 20, np.r_[np.zeros(FIRST), shifts]), TrendSettings())
        out = [points["m0", "t1_s"].status.is_out for points in judged[FIRST:]]
        counts.append(out.index(True) + 1 if any(out) else np.inf)
    median, late = np.percentile(counts, [50, 90], method="higher")
    return f"median {median:g}, nine in ten within {late:g} (inf: not in {LATER} runs)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200)
    series, rng = parser.parse_args().series, np.random.default_rng(0)
    for markers in (3, 20, 40):
        share = false_alarms_pct(rng, series, markers, TrendSettings())
        print(f"{markers} markers: false alarms in {share:.2f} % of runs")
    share = false_alarms_pct(rng, series, 20, TrendSettings(sds=3))
    print(f"20 markers, limit_sd = 3: false alarms in {share:.0f} % of runs")
    for step in (2, 3, 4, 6, 8):
        print(f"step of {step} sd:", runs_until_caught(rng, series, np.full(LATER, step)))
    for slope in (0.2, 0.5):
        ramp = slope * np.arange(1, LATER + 1)
        print(f"drift of {slope} sd a run:", runs_until_caught(rng, series, ramp))


if __name__ == "__main__":
    main()
