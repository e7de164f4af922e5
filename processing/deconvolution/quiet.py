"""Find the quiet parts of a modulation, and from them its baseline and its noise."""

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.jit import kernel, subroutine
from processing.statistics import chi2_quantile

PARTS = 24
"""A modulation is cut into this many parts to find the quiet ones."""
SCATTER_KEPT = 8
"""Modulations from which the noise is judged."""
_QUANTILE_SDS = (-0.43, 0.0, 2.3, 3.0)


class Leveller:
    """Follows the baseline and the noise from one modulation to the next."""

    def __init__(self, upward: Floats, cells: int, period_s: float) -> None:
        self._upward, self._cells, self._period_s = upward, cells, period_s
        self._quantiles = np.array([chi2_quantile(len(upward), sds) for sds in _QUANTILE_SDS])
        self._scatter = np.zeros((SCATTER_KEPT, PARTS))
        self._level, self._level_s = np.zeros(len(upward)), -np.inf
        self._seen = 0

    def __call__(
        self, white: Singles, offsets_s: Floats, cells: Ints, start_s: float
    ) -> tuple[Floats, Ints, Ints, float, float]:
        """Level a modulation, given the time of each frame after `start_s`, and its cell.

        Returns running totals over the cells of the values less the baseline and of the frames,
        the quiet frames, their mean time, and the variance of one frame.
        """
        sums, ends, rows, quiet_s, variance = _level(
            white,
            offsets_s,
            cells,
            self._cells,
            self._upward,
            self._quantiles,
            self._scatter,
            self._seen % SCATTER_KEPT,
            self._level,
            self._level_s - start_s,
            self._period_s / 2,
        )
        self._level_s, self._seen = start_s + quiet_s, self._seen + 1
        return sums, ends, rows, self._level_s, variance


@kernel
def _level(
    white: Singles,
    offsets_s: Floats,
    cells: Ints,
    cell_count: int,
    upward: Floats,
    quantiles: Floats,
    scatter: Floats,
    turn: int,
    last: Floats,
    last_s: float,
    least_s: float,
) -> tuple[Floats, Ints, Ints, float, float]:
    """`last` is the level at `last_s`. It is replaced, and so is row `turn` of `scatter`."""
    basis = len(upward)
    # Time goes along as one more column.
    sums, ends = np.zeros((cell_count + 1, basis + 1)), np.zeros(cell_count + 1, np.int64)
    for i in range(len(cells)):
        ends[cells[i] + 1] += 1
        sums[cells[i] + 1, basis] += offsets_s[i]
        for j in range(basis):
            sums[cells[i] + 1, j] += white[i, j]
    for cell in range(cell_count):
        ends[cell + 1] += ends[cell]
        for j in range(basis + 1):
            sums[cell + 1, j] += sums[cell, j]

    most, parts = min(PARTS, max(cell_count // 4, 1)), 0
    means, counts = np.empty((most, basis + 1)), np.zeros(most, np.int64)
    for part in range(most):
        low, high = part * cell_count // most, (part + 1) * cell_count // most
        if ends[high] > ends[low]:
            counts[parts] = ends[high] - ends[low]
            for j in range(basis + 1):
                means[parts, j] = (sums[high, j] - sums[low, j]) / counts[parts]
            parts += 1
    means, counts = means[:parts], counts[:parts]
    variance = _variance(means, counts, scatter, turn, quantiles)

    quiet, line = _lowest(means, upward), np.empty((2, basis + 1))
    for _ in range(2):
        frames = _draw_line(means, counts, quiet, last, last_s, least_s, line)
        _agreeing(means, counts, line, variance, frames, quantiles[2], quiet)
    quiet = _clear_of_tails(quiet)
    rows = np.zeros(_draw_line(means, counts, quiet, last, last_s, least_s, line), np.int64)
    frame = taken = 0
    for part in range(parts):
        for i in range(frame, frame + counts[part] * quiet[part]):
            rows[taken], taken = i, taken + 1
        frame += counts[part]
    for cell in range(cell_count + 1):
        elapsed_s = sums[cell, basis] - ends[cell] * line[0, basis]
        for j in range(basis):
            sums[cell, j] -= ends[cell] * line[0, j] + elapsed_s * line[1, j]
    for j in range(basis):
        last[j] = line[0, j]
    return sums, ends, rows, line[0, basis], variance


@subroutine
def _variance(means: Floats, counts: Ints, scatter: Floats, turn: int, quantiles: Floats) -> float:
    """From steps between neighbouring parts, so that noise correlated in time counts fully."""
    for part in range(PARTS):
        scatter[turn, part] = 0.0
    for part in range(1, len(means)):
        for j in range(means.shape[1] - 1):
            scatter[turn, part] += (means[part, j] - means[part - 1, j]) ** 2
        scatter[turn, part] /= 1 / counts[part] + 1 / counts[part - 1]
    steps, count = np.empty(scatter.size), 0
    for row in range(len(scatter)):
        for part in range(PARTS):
            if scatter[row, part] > 1e-9:
                steps[count], count = scatter[row, part], count + 1
    if count < 4:
        return 1.0
    order = _order(steps[:count])
    # Peaks spoil the larger steps: take the median of those near the smallest third.
    limit = steps[order[count // 3]] / quantiles[0] * quantiles[3]
    while count > 1 and steps[order[count - 1]] >= limit:
        count -= 1
    return float(steps[order[count // 2]] / quantiles[1])


@subroutine
def _lowest(means: Floats, upward: Floats) -> Bools:
    """Low parts, but not the very lowest."""
    heights, chosen = np.zeros(len(means)), np.zeros(len(means), np.bool_)
    for part in range(len(means)):
        for j in range(len(upward)):
            heights[part] += means[part, j] * upward[j]
    order = _order(heights)
    for rank in range(len(means) // 12, len(means) // 4 + 1):
        chosen[order[rank]] = True
    return chosen


@subroutine
def _draw_line(
    means: Floats,
    counts: Ints,
    quiet: Bools,
    last: Floats,
    last_s: float,
    least_s: float,
    line: Floats,
) -> int:
    """Fill `line` with the quiet parts' level and time, and its drift; return their frames."""
    frames, basis = 0, len(last)
    for part in range(len(means)):
        frames += counts[part] * quiet[part]
    for j in range(basis + 1):
        line[0, j] = 0.0
        for part in range(len(means)):
            line[0, j] += means[part, j] * counts[part] * quiet[part] / frames
    for j in range(basis):
        line[1, j] = (line[0, j] - last[j]) / max(line[0, basis] - last_s, least_s)
    return frames


@subroutine
def _agreeing(
    means: Floats,
    counts: Ints,
    line: Floats,
    variance: float,
    frames: int,
    limit: float,
    out: Bools,
) -> None:
    """The parts that lie on the line; at least a sixth of them."""
    distances, basis = np.zeros(len(means)), means.shape[1] - 1
    for part in range(len(means)):
        since_s = means[part, basis] - line[0, basis]
        for j in range(basis):
            distances[part] += (means[part, j] - line[0, j] - since_s * line[1, j]) ** 2
        distances[part] /= variance * (1 / counts[part] + 1 / frames)
    limit = max(limit, distances[_order(distances)[len(means) // 6]])
    for part in range(len(means)):
        out[part] = not distances[part] > limit


@subroutine
def _clear_of_tails(quiet: Bools) -> Bools:
    """The tail of a peak reaches into the next part."""
    clear, count = np.zeros(len(quiet), np.bool_), 0
    for part in range(len(quiet)):
        clear[part] = quiet[part] and quiet[part - 1]
        count += clear[part]
    return clear if count >= max(len(quiet) // 6, 1) else quiet


@subroutine
def _order(values: Floats) -> Ints:
    """A stable argsort of a few values. numba's own takes seconds to compile."""
    order = np.zeros(len(values), np.int64)
    for i in range(len(values)):
        place = i
        while place and values[order[place - 1]] > values[i]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = i
    return order
