"""The baseline under a cluster of an unmodulated run."""

from bisect import bisect
from dataclasses import replace
from itertools import pairwise

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.detector import Detector
from processing.deconvolution.background.bumps import Bump
from processing.deconvolution.background.clusters import Cluster, stands_apart
from processing.deconvolution.background.riders import tail_under
from processing.deconvolution.detection.smoothing import block_means
from processing.deconvolution.integration.geometry import Axis
from processing.deconvolution.signal import SETTLED_DOUBT, Signal
from processing.deconvolution.window import Cells

VALLEY_SDS, CLOSE_SDS = 3.0, 0.1
"""Of the mean over one width: the noise that a valley is allowed, and a miss that is no matter."""
MOST_KNOTS = 32
"""In one baseline, which bounds the time that it takes."""
STRAYING = 2
"""The baseline is this many times less sure under a cluster than in margins that are as long."""
BY_CELL = "cells", "net", "settled", "doubt", "weight", "crowded", "courses"
"""The fields of a signal that have a row for each cell."""
FEWEST_BLOCKS = 4
"""Into which the margins are cut, to see how they wander."""


def levelled(cells: Cells, cluster: Cluster, detector: Detector) -> Signal:
    """A cluster's cells, less the baseline through its margins."""
    cells, every = cells[cluster.start : cluster.stop], np.arange(cluster.stop - cluster.start)
    before, after = every[: cluster.margins[0]], every[-cluster.margins[1] :]
    quiet, upward = np.append(before, after), detector.upward.astype(float)
    white = (cells.white - cells.settled).astype(float)
    if cluster.is_rider:
        net = white - tail_under(white, quiet, upward, cluster.tallest.noise)
    else:
        net = white - baseline(white, before, after, upward, cluster.own_bumps)
    noise, wander = _noise_and_wander(net[quiet], cluster)
    time = np.linspace(-1, 1, len(cells), dtype=np.float32)
    return Signal(
        detector=detector,
        cells=cells,
        axis=Axis(cells.start_s, cells.step_s, 0.0, 0.0),
        per_row=0,
        links=every[:0],
        noise=noise,
        net=(net / noise).astype(np.float32),
        settled=np.zeros_like(cells.settled),
        doubt=((wander + SETTLED_DOUBT * cells.settled) / noise).astype(np.float32),
        weight=cells.weight,
        crowded=np.zeros(len(cells), bool),
        baseline_sd=(1 / len(before) + 1 / len(after)) ** 0.5 / 2,
        courses=np.column_stack([time**0, time, time**2]),
    )


def cut(signal: Signal, bumps: list[Bump], firsts: list[float]) -> list[tuple[Signal, list[Bump]]]:
    """In parts, by a perpendicular drop at the valley before each of some apexes."""
    trace = (signal.net @ signal.detector.upward).astype(float)
    valleys = _valleys(trace, np.arange(len(trace), dtype=float), bumps, firsts)
    parts = []
    for start, stop in pairwise([0, *valleys, len(trace)]):
        part = {name: getattr(signal, name)[start:stop] for name in BY_CELL}
        axis = replace(signal.axis, start_s=signal.axis.time_s(start))
        own = [replace(b, cell=b.cell - start) for b in bumps if start <= b.cell < stop]
        parts.append((replace(signal, axis=axis, **part), own))
    return parts


def baseline(white: Floats, before: Ints, after: Ints, upward: Floats, bumps: list[Bump]) -> Floats:
    """A taut string between the means of two margins.

    It passes under the signal, but no further under a valley than tails could account for.
    """
    tallest = max(bumps, key=lambda bump: bump.height)
    knots = [before.mean(), after.mean()]
    levels = [white[before].mean(axis=0), white[after].mean(axis=0)]
    box = max(round(tallest.width), 1)
    sums = white.cumsum(axis=0)[before[-1] : after[0]]
    means = (sums[box:] - sums[:-box]) / box
    places = before[-1] + (box + 1) / 2 + np.arange(len(means))
    trace, noise = means @ upward, tallest.noise / box**0.5
    highest = trace + VALLEY_SDS * noise
    lowest = trace - VALLEY_SDS * noise - _tails_in_valleys(places, trace, bumps, upward)
    while len(means) and len(knots) < MOST_KNOTS:
        line = np.interp(places, knots, levels @ upward)
        moves = line.clip(lowest, highest) - line
        worst = np.abs(moves).argmax()
        if abs(moves[worst]) < CLOSE_SDS * noise:
            break
        (level,) = _through(places[[worst]], knots, levels)
        share = moves[worst] / (trace[worst] - line[worst])
        at = bisect(knots, places[worst])
        knots.insert(at, places[worst])
        levels.insert(at, level + share * (means[worst] - level))
    return _through(np.arange(len(white), dtype=float), knots, levels)


def _tails_in_valleys(places: Floats, trace: Floats, bumps: list[Bump], upward: Floats) -> Floats:
    """The most that the bumps add to each valley between those that stand apart; elsewhere ∞."""
    apexes = [bump.cell for bump in bumps if stands_apart(bump, bumps)]
    valleys = _valleys(trace, places, bumps, apexes)
    tails = np.full(len(trace), np.inf)
    tails[valleys] = sum(
        bump.most_signal(places[valleys]) * (bump.spectrum @ upward[: len(bump.spectrum)])
        for bump in bumps
    )
    return tails


def _valleys(trace: Floats, places: Floats, bumps: list[Bump], apexes: list[float]) -> list[int]:
    """The lowest point between each of some apexes and the bump before it."""
    valleys = []
    for last, apex in pairwise(sorted(bump.cell for bump in bumps)):
        start, stop = places.searchsorted([last + 1, apex - 1])
        if apex in apexes and stop > start:
            valleys.append(int(start + trace[start:stop].argmin()))
    return valleys


def _through(places: Floats, knots: list[float], levels: list[Floats]) -> Floats:
    """Straight lines between knots, which go on beyond the first and the last."""
    at, spectra = np.array(knots), np.array(levels)
    left = at[1:-1].searchsorted(places)
    shares = (places - at[left]) / np.diff(at)[left]
    return np.asarray(spectra[left] + shares[:, None] * np.diff(spectra, axis=0)[left])


def _noise_and_wander(margins: Floats, cluster: Cluster) -> tuple[float, Floats]:
    """The noise of a cell; and the spectrum by which the margins stray most from the baseline.

    What they stray by in other directions counts as noise.
    """
    block = max(min(round(cluster.tallest.width), len(margins) // FEWEST_BLOCKS), 1)
    strays = block_means(margins.astype(np.float32), block)
    _, sizes, directions = np.linalg.svd(strays / len(strays) ** 0.5, full_matrices=False)
    noise, basis = float(np.median([bump.noise for bump in cluster.bumps])), margins.shape[1]
    if len(sizes) == 1:
        return noise, np.zeros(basis)
    # Like a random walk, it strays with the root of the time.
    further = STRAYING * ((cluster.stop - cluster.start) / len(margins)) ** 0.5
    return max(noise, further * sizes[1] * (block / basis) ** 0.5), sizes[0] * directions[0]
