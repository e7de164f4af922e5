"""How steady the areas of real one-channel GC×GC runs are, under changes that should not matter.

Run: python -m benchmarks.real_runs FILE:PERIOD ...    with each period in seconds
"""

import argparse
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

import daq
from processing import Acquisition, Pipeline

LARGEST, TOLERANCE = 30, 0.05
CUT_MODULATIONS = 7
SAME_MODULATIONS, SAME_SHARE = 1.5, 0.03
"""Two rows are one peak within so many modulations, and this share of a period across them."""
BLOCK = 10_000


@dataclass(frozen=True, eq=False)
class Trace:
    time_s: np.ndarray
    values: np.ndarray
    period_s: float
    phase_s: float = 0.0
    gain: float = 1.0
    """Applied before the analysis and taken out of its results, as is `shift_s`."""
    shift_s: float = 0.0

    def analysed(self):
        acquisition = Acquisition(np.array([np.nan]), self.period_s, self.phase_s)
        pipeline = Pipeline(acquisition, live=False)
        for first in range(0, len(self.time_s), BLOCK):
            part = slice(first, first + BLOCK)
            pipeline.feed(self.time_s[part] + self.shift_s, self.gain * self.values[part, None])
        pipeline.finish()
        return pipeline.result()

    def peaks(self, result):
        """For each peak: its time in the run, its place in the period at phase 0, and its area."""
        rows = [
            (peak.t1_s, peak.t2_s, peak.area / self.gain)
            for peak in result.peaks
            if "background" not in peak.flags
        ]
        t1_s, t2_s, areas = np.reshape(rows, (-1, 3)).T
        across_s = t2_s + self.phase_s - self.shift_s
        return np.column_stack([t1_s + t2_s - self.shift_s, across_s, areas])


def read(path, period_s):
    spectra = daq.open_run(path).spectra()
    if spectra.shape[1] != 1:
        raise daq.UserError(f"{path}: it has {spectra.shape[1]} channels; give a run with one")
    return Trace(spectra.index.to_numpy(), spectra.to_numpy(float)[:, 0], period_s)


def noise_sd(values):
    """From the median second difference, on which peaks have little bearing."""
    bends = np.abs(np.diff(values, 2))
    return np.median(bends[bends > 0]) / 0.6745 / math.sqrt(6)


def changed(trace):
    noise = np.random.default_rng(0).normal(0, noise_sd(trace.values) / 10, len(trace.values))
    kept = trace.time_s >= trace.time_s[0] + CUT_MODULATIONS * trace.period_s
    return {
        "a gain of 1.001": replace(trace, gain=1.001),
        "a tenth of the noise added": replace(trace, values=trace.values + noise),
        f"the first {CUT_MODULATIONS} modulations cut": replace(
            trace, time_s=trace.time_s[kept], values=trace.values[kept]
        ),
        "a phase of 0.4 periods": replace(trace, phase_s=0.4 * trace.period_s),
        "times later by 0.3 periods": replace(trace, shift_s=0.3 * trace.period_s),
    }


def steady(peaks, others, period_s):
    """How many of the peaks keep their area in the nearest of the others."""
    count = 0
    for time_s, across_s, area in peaks if len(others) else ():
        along = (others[:, 0] - time_s) / period_s
        across = ((others[:, 1] - across_s) / period_s + 0.5) % 1 - 0.5
        distances = np.hypot(along / SAME_MODULATIONS, across / SAME_SHARE)
        nearest = distances.argmin()
        count += bool(distances[nearest] < 1 and abs(others[nearest, 2] / area - 1) < TOLERANCE)
    return count


def report(path, period_s):
    trace = read(path, period_s)
    result = trace.analysed()
    peaks = trace.peaks(result)
    print(
        f"{path.name}: {len(result.peaks)} rows, {len(result.peaks) - len(peaks)} of them streaks"
    )
    parts = asdict(result.balance) if result.balance else {}
    if total := sum(parts.values()):
        print(
            "  " + ", ".join(f"{kind} {100 * area / total:.1f} %" for kind, area in parts.items())
        )
    largest = peaks[np.argsort(-peaks[:, 2])[:LARGEST]]
    for label, other in changed(trace).items():
        # A peak that has been cut off cannot stay.
        there = largest[largest[:, 0] >= other.time_s[0]]
        count = steady(there, other.peaks(other.analysed()), period_s)
        print(f"  {label:30} {count} of {len(there)} within {100 * TOLERANCE:.0f} %")


def file_and_period(text):
    path, _, period = text.rpartition(":")
    if not (path and 0 < float(period) < math.inf):
        raise ValueError(text)
    return Path(path), float(period)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="+", type=file_and_period, metavar="FILE:PERIOD")
    try:
        for run in parser.parse_args().runs:
            report(*run)
    except daq.UserError as error:
        parser.exit(1, f"{error}\n")
