"""Sudden steps in the baseline of an unmodulated run, as when a valve switches.

A step alone makes no peak, but a peak beside one would take the level between them for its tail.
"""

from collections.abc import Iterator

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.window import Cells

LONGEST_S = 5.0
"""What changes more slowly is drift, and may have peaks on it."""
LEAST_SDS = 8.0
SIDES, FEWEST_CELLS, MOST_CELLS = (0.25, 1, 4, 16), 8, 1000
"""Lengths of level baseline that are tried on both sides, as multiples of the step's own."""
MOST_SLOPE = 0.02
"""The share of its height by which a side may change over the step's own length. The tail after a
peak's sharp front falls faster."""
SLOPE_SDS = 5.0
ROUGHER = 1.7
"""A side may scatter so much more than is usual for the baseline. The top of an overloaded peak
does, and so does a side that still holds the step's foot."""
BACKWARDS_SDS = 7.0
"""By more than this a step does not turn back, so it hides no peak."""


def level_steps(cells: Cells, upward: Singles) -> None:
    """Move all that lies before each step to the level after it, in place."""
    if len(cells) < 4 * FEWEST_CELLS:
        return
    trace = cells.white.astype(float) @ upward
    blocks = trace[len(trace) % (2 * FEWEST_CELLS) :].reshape(-1, 2 * FEWEST_CELLS)
    noise = max(float(np.median(_about_line(blocks).std(axis=1))), 1.0)
    for start, stop in _steps(cells, trace, noise):
        before = np.arange(start - _level_cells(trace[:start][::-1], noise), start)
        after = np.arange(stop, stop + _level_cells(trace[stop:], noise))
        # Both sides share one slope, which the longer side knows better.
        places = np.concatenate([before, after]) - start
        design = np.column_stack([places >= 0, places < 0, places]).astype(float)
        for values in (cells.white, cells.absorbance):
            new, old, slope = np.linalg.lstsq(design, values[places + start].astype(float))[0]
            values[:start] += new - old
            values[start:stop] = new + np.outer(np.arange(stop - start), slope)


def _level_cells(outwards: Floats, noise: float) -> int:
    """How far from a step the baseline is as straight as noise leaves it."""
    cells = FEWEST_CELLS
    while (more := cells * 5 // 4) <= min(len(outwards), MOST_CELLS):
        residuals = _about_line(outwards[:more])
        ends = residuals[: more // 4].mean(), residuals[cells:].mean()
        if np.abs(ends).max() > noise * (0.2 + SLOPE_SDS / more**0.5):
            break
        cells = more
    return max(cells * 4 // 5, FEWEST_CELLS)


def _steps(cells: Cells, trace: Floats, noise: float) -> Iterator[tuple[int, int]]:
    """The first cell of each, and the first after it."""
    sums = np.append(0, trace.cumsum())
    taken = (cells.saturated > 0) | (cells.missing > 0) | cells.settled.any(axis=1)
    length = 2
    while length * cells.step_s <= LONGEST_S or length == 2:
        for side in dict.fromkeys(max(int(length * each), FEWEST_CELLS) for each in SIDES):
            starts = np.arange(side, len(trace) - length - side + 1, max(length // 8, 1))
            stops = starts + length
            rises = (sums[stops + side] - sums[stops] - sums[starts] + sums[starts - side]) / side
            own = trace[stops] - trace[starts - 1]
            heights = np.abs(rises)
            (tried,) = ((heights > LEAST_SDS) & (np.abs(own - rises) < heights / 2)).nonzero()
            starts, steepest = starts[tried], MOST_SLOPE * heights[tried] / length
            sides = np.array([starts - side, starts + length])
            starts = starts[_may_be_level(sums, sides, side, steepest, noise).all(axis=0)]
            for start in _clean(trace, starts, length, side, noise).tolist():
                if not taken[start - side : start + length + side].any():
                    taken[start : start + length] = True
                    yield start, start + length
        length = length * 3 // 2


def _may_be_level(sums: Floats, firsts: Ints, side: int, steepest: Floats, noise: float) -> Bools:
    """False only for sides that `_clean` would refuse, but from the means of their thirds alone."""
    third = side // 3
    early, middle, late = np.diff([sums[firsts + n * third] for n in range(4)], axis=0) / third
    # The most that the mean of a third can differ from the line through a side that is smooth.
    stray = ROUGHER * noise * (side / third) ** 0.5
    is_straight = np.abs(early - 2 * middle + late) < 6**0.5 * stray
    return np.asarray(is_straight & (np.abs(late - early) < 2 * third * steepest + 2**0.5 * stray))


def _clean(trace: Floats, starts: Ints, length: int, side: int, noise: float) -> Ints:
    """Those of some places that are a step between two level sides, the most level first."""
    if not len(starts):
        return starts
    sides = trace[np.stack([starts - side, starts + length])[..., None] + np.arange(side)]
    levels, slopes = sides.mean(axis=2), _slope(sides)
    residuals = _about_line(sides)
    scatters = residuals.std(axis=2)
    jumps = levels[1] - levels[0]
    heights = np.abs(jumps)
    slope_sd = noise * (12 / side**3) ** 0.5
    tilts = (np.abs(slopes).max(axis=0) + SLOPE_SDS * slope_sd) * length
    across = np.sign(jumps)[:, None] * trace[starts[:, None] + np.arange(-1, length + 1)]
    backwards = (np.maximum.accumulate(across, axis=1) - across).max(axis=1)
    is_step = (
        (heights > LEAST_SDS * noise)
        & (tilts < MOST_SLOPE * heights)
        & (scatters.max(axis=0) < ROUGHER * noise)
        & (backwards < BACKWARDS_SDS * noise)
        & (np.abs([residuals[0, :, -1], residuals[1, :, 0]]).max(axis=0) < ROUGHER * noise)
    )
    order = np.argsort((scatters.sum(axis=0) + tilts)[is_step], kind="stable")
    return np.asarray(starts[is_step][order])


def _about_line(values: Floats) -> Floats:
    places = np.arange(values.shape[-1]) - (values.shape[-1] - 1) / 2
    return np.asarray(values - values.mean(axis=-1)[..., None] - _slope(values)[..., None] * places)


def _slope(values: Floats) -> Floats:
    """Along the last axis."""
    places = np.arange(values.shape[-1]) - (values.shape[-1] - 1) / 2
    return np.asarray(values @ places / (places @ places))
