"""Streaks: slices that come back in modulation after modulation, along a smooth track.

Column bleed and a solvent's tail do. Their tracks may be steep, and may cross the seam.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.deconvolution.background.steady import STEADY
from processing.deconvolution.detection.maxima import find_maxima, heights
from processing.deconvolution.detection.smoothing import LEADING, lengths, smooth
from processing.jit import kernel

FEWEST_SLICES = 14
"""No peak stays level for so many modulations."""
FAINTEST_SDS = 4.0
"""Of a smoothed slice. A fainter streak is left to the steady background."""
STEEPEST_WIDTHS, OFF_TRACK_WIDTHS = 4.0, 0.6
"""By how much a slice may be earlier than the last, and may miss where the track leads."""
MOST_GROWTH, MOST_SCATTER = 0.1, 0.25
"""In log height: from one modulation to the next on average, and of a single slice."""
LONGEST_HIDDEN = 16
"""Modulations for which a streak may run under peaks."""
LUMPY = 0.06
"""The scatter about a common profile, as a share of it, from which a row of slices is less and
less a streak; at twice this it is none."""
FADED = 0.2
"""The share of its expected height below which a streak has ended."""
FRONT_WIDTHS, BACK_WIDTHS = 5, 12
"""The band around a track from which a streak's cross section is taken."""


@dataclass(frozen=True, eq=False)
class Streak:
    track: Floats
    """The cell of its apex in each modulation that it runs through."""
    width: float
    cells: Ints
    white: Singles
    """Its signal in those cells."""


def take_streaks(
    net: Singles, doubt: Singles, upward: Singles, per_row: int, width: float
) -> list[Streak]:
    """Find the streaks, the tallest first, and subtract them from `net`.

    `doubt` is by how much each cell may be off, where peaks have been taken away.
    """
    height = heights(smooth(net[:, :LEADING], width / 2), upward[:LEADING])
    slices = find_maxima(height, FAINTEST_SDS)
    blur = smooth(doubt, width / 2)
    slices = slices[blur[slices.cell] < MOST_SCATTER * slices.height]
    slices = slices[np.argsort(slices.cell)]
    before, at, after = (height[(slices.cell + step).clip(0, len(net) - 1)] for step in (-1, 0, 1))
    apexes = slices.cell + (after - before) / (2 * (2 * at - before - after) + 1e-9)
    widths = slices.width.clip(0.5 * width, 3 * width)
    labels = follow(
        apexes,
        slices.height,
        widths,
        height,
        blur,
        per_row,
        np.argsort(-slices.height, kind="stable"),
    )
    streaks = []
    for label in range(labels.max(initial=-1) + 1):
        own = labels == label
        streak = _cross_section(
            net, doubt, apexes[own], slices.height[own], float(np.median(widths[own])), per_row
        )
        net[streak.cells] -= streak.white
        streaks += [streak] * (len(streak.track) >= FEWEST_SLICES / 2)
    return streaks


def fullest(earlier: list[Streak], later: list[Streak]) -> list[Streak]:
    """The streaks of two searches. Of two accounts of one, that which holds more signal."""
    kept = list(earlier)
    for new in later:
        same = [old for old in earlier if old in kept and _share_a_track(old, new)]
        if lengths(new.white).sum() > sum(lengths(old.white).sum() for old in same):
            kept = [old for old in kept if old not in same] + [new]
    return kept


def _share_a_track(one: Streak, other: Streak) -> bool:
    return bool(np.abs(one.track[:, None] - other.track).min() < 2 * min(one.width, other.width))


@kernel
def follow(
    apexes: Floats,
    tops: Floats,
    widths: Floats,
    height: Singles,
    blur: Singles,
    per_row: int,
    order: Ints,
) -> Ints:
    """For each slice, in order of time, the number of its streak or −1."""
    labels = np.empty(len(apexes), np.int64)
    members = np.empty(len(height) // per_row * 2 + 4, np.int64)
    for i in range(len(labels)):
        labels[i] = -1
    streaks = 0
    for first in order:
        second = first
        while labels[first] < 0 and second + 1 < len(apexes):
            second += 1
            slope = apexes[second] - apexes[first] - per_row
            if slope > widths[first]:
                break
            unlike = abs(np.log(tops[second] / tops[first])) > MOST_SCATTER + 3 / tops[first]
            if (
                slope < -min(STEEPEST_WIDTHS * widths[first], per_row / 8)
                or unlike
                or labels[second] >= 0
            ):
                continue
            members[0], members[1], count, span = first, second, 2, 2
            for way in (1, -1):
                last = second if way > 0 else first
                at, level, step, hidden, hits = apexes[last], tops[last], per_row + slope, 0, 1
                while hidden < LONGEST_HIDDEN and 0 <= at + way * step < len(height) - 1:
                    at += way * step
                    while 0 <= last + way < len(apexes) and abs(apexes[last + way] - at) < abs(
                        apexes[last] - at
                    ):
                        last += way
                    off, growth = apexes[last] - at, np.log(tops[last] / level)
                    loose = OFF_TRACK_WIDTHS + 0.1 * hidden + 3 / level
                    scatter = MOST_SCATTER + 0.03 * hidden + 3 / level
                    if (
                        labels[last] < 0
                        and abs(off) < loose * widths[first]
                        and abs(growth) < scatter
                    ):
                        hits += 1
                        at += off * max(2 / (hits + 1), 0.6)
                        step += way * off * max(1 / hits, 0.3) / (hidden + 1)
                        level *= np.exp(
                            min(max(growth / 2, -MOST_GROWTH), MOST_GROWTH) * (1 + hidden / 2)
                        )
                        members[count], count, span, hidden = last, count + 1, span + hidden + 1, 0
                    elif blur[int(at + 0.5)] > MOST_SCATTER * level:
                        hidden, span = hidden + 1, span - 1
                    elif height[int(at + 0.5)] < level / 2 - 3:
                        break
                    else:
                        hidden += 1
            if count >= max(FEWEST_SLICES, span / 2):
                for i in range(count):
                    labels[members[i]] = streaks
                streaks += 1
    return labels


def _cross_section(
    net: Singles, doubt: Singles, apexes: Floats, tops: Floats, width: float, per_row: int
) -> Streak:
    """A smooth track and height through some slices, and the profile that they have in common."""
    rows = np.append(0, np.rint(np.diff(apexes) / per_row).cumsum())
    every = np.arange(-LONGEST_HIDDEN, rows[-1] + LONGEST_HIDDEN + 1)
    track = _curve_through(rows, apexes - rows * per_row, every, 0.1 * width) + every * per_row
    inside = (track >= 0) & (track <= len(net) - 1)
    every, track = every[inside], track[inside]
    levels = np.exp(_curve_through(rows, np.log(tops), every, STEADY)).astype(np.float32)

    front, back = (
        int(min(widths * width, per_row / 2.2)) for widths in (FRONT_WIDTHS, BACK_WIDTHS)
    )
    around = (track.astype(int)[:, None] + np.arange(-front, back + 2)).clip(0, len(net) - 1)
    late = (track % 1).astype(np.float32)[:, None]
    aligned = net[around[:, :-1]] * (1 - late[:, :, None]) + net[around[:, 1:]] * late[:, :, None]
    seen = np.isin(every, rows)
    spectrum = np.median(aligned[seen, front] / levels[seen, None], axis=0)
    along = aligned @ spectrum / (spectrum @ spectrum + 1e-9) / levels[:, None]
    # Whatever rises again to either side is not this streak.
    section = np.median(along[seen], axis=0)
    sides = np.minimum.accumulate(section[front::-1]), np.minimum.accumulate(section[front:])
    section = np.append(sides[0][:0:-1], sides[1]).clip(0)

    # It is nowhere taller than the signal, and beyond its last clear slices does not come back.
    core = section**2 / (section**2 @ section + 1e-9)
    noise = np.linalg.norm(core) / (levels * np.linalg.norm(spectrum) + 1e-9)
    unsure = doubt[around[:, :-1]] @ core / (levels * np.linalg.norm(spectrum) + 1e-9)
    most = (along @ core + STEADY + 2 * (noise + 2 * unsure)).clip(0, 1)
    most[every > rows[-1]] = np.minimum.accumulate(most[every > rows[-1]])
    most[every < 0] = np.minimum.accumulate(most[every < 0][::-1])[::-1]
    # A band of unresolved compounds is lumpy, and a streak is not.
    lumps = np.sqrt((along - section) ** 2 @ (core * section)) - noise / np.linalg.norm(core) * 1.2
    lumps -= unsure
    most *= np.clip(2 - np.median(lumps[(every >= 0) & (every <= rows[-1])]) / LUMPY, 0, 1)
    kept = most > FADED
    profile = (section[1:] * (1 - late) + section[:-1] * late) * (levels * most)[:, None]
    cells, once = np.unique(around[kept, 1:-1], return_index=True)
    white = np.outer(profile[kept].ravel()[once], spectrum).astype(np.float32)
    return Streak(track[kept], width, cells, white)


def _curve_through(x: Floats, y: Floats, at: Floats, scatter: float) -> Floats:
    """A polynomial that outliers do not bend, continued straight beyond the ends."""
    middle, half, degree = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2, 2 + (len(x) > 20)
    powers, weights = np.vander((x - middle) / half, degree + 1), np.ones(len(x))
    for _ in range(3):
        weighted = powers.T * weights
        terms = np.linalg.solve(weighted @ powers, weighted @ y)
        weights = 1 / (1 + ((y - powers @ terms) / scatter) ** 2)
    inside = at.clip(x[0], x[-1])
    powers = np.vander((inside - middle) / half, degree + 1)
    slopes = powers[:, 1:] @ (terms[:-1] * np.arange(degree, 0, -1)) / half
    return np.asarray(powers @ terms + slopes * (at - inside))
