"""Tell bleed and solvent tails from peaks: they come back, the same, in every modulation."""

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.plane import Plane
from processing.statistics import chi2_quantile, median, medians

LOOK_BACK = 20
FEWEST = 7
DIPS = 3
TILTS = np.sinh(np.linspace(-2.8, 1.4, 19)) / 6
"""Slice widths per modulation."""
PLACES = np.array([0, -0.7, 0.7])
HEIGHT_SCATTER, PLACE_SCATTER = 0.17, 0.22


def streak_tilt_s(
    plane: Plane, time_s: float, width_s: float, direction: Floats, steady_share: float
) -> float | None:
    """The slope of a streak with this spectrum through this time; None if there is none.

    `steady_share` of its recent slices must agree in height and place. A band of many
    overlapping peaks is also always there, but wanders in both.
    """
    number = plane.grid.number(time_s)
    near = [m for m in plane.modulations if abs(m.stretch.number - number) < LOOK_BACK]
    near = sorted(near, key=lambda m: abs(m.stretch.number - number))[:LOOK_BACK]
    if len(near) < FEWEST:
        return None
    near.sort(key=lambda m: m.stretch.number)
    steps = np.array([m.stretch.number - number for m in near])
    white = np.concatenate([m.white for m in near])
    width = max(width_s / plane.cell_s, 0.7)
    reach = np.arange(-int(2 * width), int(2 * width) + 1)
    gains = np.exp(-0.5 * (reach / width) ** 2)
    noise = np.sqrt(near[-1].variance * plane.grid.frame_s / plane.cell_s * (gains @ gains))
    cell = (time_s - plane.grid.start_s(number)) / plane.cell_s - 0.5
    lines = (PLACES[:, None, None] + np.outer(TILTS, steps)).reshape(-1, len(steps))
    tracks = cell + plane.cells * np.arange(len(near)) + width * lines

    def along(cells: Floats) -> Floats:
        cells = np.minimum(np.maximum(cells, 0), len(signal) - 1 - 1e-9)
        whole = cells.astype(np.int64)
        return np.asarray(signal[whole] + (cells - whole) * (signal[whole + 1] - signal[whole]))

    seen = direction = direction[: white.shape[1]] / np.linalg.norm(direction[: white.shape[1]])
    for _ in range(2):
        signal = np.convolve(white @ direction, gains, "same")
        best = int(np.sort(along(tracks), axis=1)[:, : 3 * len(near) // 5].sum(axis=1).argmax())
        track = tracks[best]
        heights = np.sort(along(track))
        if (
            heights[len(near) // 2] < 0.7 * noise
            or heights[len(near) // 4] < 0.3 * heights[len(near) // 2] - 2 * noise
        ):
            return None
        # One faint slice gives a noisy spectrum; all of them together give a better one.
        cells = np.clip(np.rint(track[:, None] + reach).astype(int), 0, len(white) - 1)
        slices = gains @ white[cells]
        direction = medians(slices)
        direction = direction / (np.linalg.norm(direction) + 1e-300)
    heights = slices @ direction
    typical, here = median(heights), slices[np.abs(steps).argmin()]
    if typical < max(2 * noise, 0.4 * (here @ seen) - 2 * noise):
        return None
    if seen @ direction < 0.75 / np.sqrt(1 + 2 * len(seen) * (noise / typical) ** 2):
        return None
    if _breaks_off(heights, typical, noise):
        return None
    offsets = along(track + width) - along(track - width)
    # A slice that lies under a peak, or against one, says nothing about the streak.
    clear = (heights < 2 * typical + 3 * noise) & (np.abs(offsets) < 1.2 * typical + 3 * noise)
    foreign = (slices**2).sum(axis=1) - heights**2 - noise**2 * chi2_quantile(len(seen), 3)
    clear &= foreign < (0.2 * typical) ** 2
    if clear.sum() < max(FEWEST, 0.35 * len(clear)):
        return None
    steps, heights, offsets = steps[clear], heights[clear], offsets[clear]
    steady = np.abs(_off_line(steps, heights)) < HEIGHT_SCATTER * typical + 2.3 * noise
    steady &= np.abs(_off_line(steps, offsets)) < PLACE_SCATTER * typical + 2.8 * noise
    if steady.mean() < steady_share:
        return None
    return float(TILTS[best % len(TILTS)] * width * plane.cell_s)


def _breaks_off(heights: Floats, typical: float, noise: float) -> bool:
    """A row of like peaks can be as steady as a streak at its tops, but sinks between them."""
    present = np.flatnonzero(heights >= typical)
    lowest = np.sort(heights[present[0] : present[-1]])[:DIPS]
    # Peaks on a true streak raise the typical height, but leave its own level between them.
    gone = min(max(3.5 * noise, 0.15 * typical), 0.35 * typical, typical - 2.5 * noise)
    return bool(len(lowest) == DIPS and lowest.mean() < gone)


def _off_line(x: Floats, y: Floats) -> Floats:
    """Residuals from a line that outliers do not move."""
    half = len(x) // 2
    slope = median((y[half : 2 * half] - y[:half]) / (x[half : 2 * half] - x[:half]))
    level = y - slope * x
    return np.asarray(level - median(level))
