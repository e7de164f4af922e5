"""Tell bleed and solvent tails from peaks: they come back, the same, in every modulation."""

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.plane import Plane

LOOK_BACK = 16
FEWEST = 7
TILTS = np.linspace(-1.5, 0.4, 20)
"""Slice widths per modulation."""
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
    direction = direction[: near[0].white.shape[1]]
    direction = direction / np.linalg.norm(direction)
    width = max(width_s / plane.cell_s, 0.7)
    gains = np.exp(-0.5 * (np.arange(-int(2 * width), int(2 * width) + 1) / width) ** 2)
    signal = np.convolve(np.concatenate([m.white @ direction for m in near]), gains, "same")
    frames = plane.cell_s / plane.grid.frame_s
    noise = np.sqrt(near[-1].variance / frames * (gains @ gains))

    cell = (time_s - plane.grid.start_s(number)) / plane.cell_s - 0.5
    tracks = cell + plane.cells * np.arange(len(near)) + width * np.outer(TILTS, steps)

    def along(cells: Floats) -> Floats:
        return np.asarray(np.interp(cells, np.arange(len(signal)), signal))

    lines = np.sort(along(tracks), axis=1)
    best = int(lines[:, : 3 * len(near) // 4].mean(axis=1).argmax())
    track = tracks[best]
    heights = along(track)
    typical = float(np.median(heights))
    if typical < max(1.5 * noise, 0.4 * heights[np.abs(steps).argmin()] - 2 * noise):
        return None
    offsets = along(track + width) - along(track - width)
    steady = np.abs(_off_line(steps, heights)) < HEIGHT_SCATTER * typical + 2 * noise
    steady &= np.abs(_off_line(steps, offsets)) < PLACE_SCATTER * typical + 2.5 * noise
    return float(TILTS[best] * width * plane.cell_s) if steady.mean() >= steady_share else None


def _off_line(x: Floats, y: Floats) -> Floats:
    """Residuals from a line that outliers do not move."""
    half = len(x) // 2
    slope = np.median((y[half : 2 * half] - y[:half]) / (x[half : 2 * half] - x[:half]))
    level = y - slope * x
    return np.asarray(level - np.median(level))
