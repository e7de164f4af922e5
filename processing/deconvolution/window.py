"""The recent past of a run, on an even grid of cells along its own time axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Floats, Singles
from processing.conditioning.conditioner import Stretch
from processing.conditioning.framing import Grid
from processing.conditioning.noise import Noise
from processing.jit import kernel

WIDEST_FRAME = 0.75
"""Frame intervals to either side for which a frame may stand. Beyond that lies a gap."""
SEAM_CELLS = 2
"""On either side of the boundary between two stretches, which frames of both may reach."""
SHOT_NOISE = 0.8
"""Decades by which the variance of a spectrum grows for each AU of its tallest band."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Consecutive cells. Cell i is centred on `start_s + i × step_s`."""

    start_s: float
    step_s: float
    absorbance: Singles
    """Cells × channels, less the peaks that have been settled."""
    white: Singles
    """Cells × the whitened basis, as measured."""
    settled: Singles
    """The part of `white` that belongs to peaks that have been settled."""
    streaks: Singles
    """The part of it that has been reported as streaks."""
    weight: Singles
    """1 in full light; less under shot noise; 0 in a gap, where the values are interpolated."""
    top_au: Singles
    saturated: Singles
    missing: Singles

    def __len__(self) -> int:
        return len(self.white)

    def __getitem__(self, part: slice) -> "Cells":
        """A view."""
        start_s = self.start_s + part.indices(len(self))[0] * self.step_s
        return Cells(start_s, self.step_s, *(array[part] for array in self.arrays))

    @property
    def arrays(self) -> list[Singles]:
        return list(vars(self).values())[2:]


class Window:
    """Holds up to `capacity` stretches of `per_row` cells each. The oldest has number `first`."""

    def __init__(self, grid: Grid, noise: Noise, per_row: int, capacity: int) -> None:
        self.per_row, self.first, self.rows = per_row, 0, 0
        self._grid, self._step_s = grid, grid.length_s / per_row
        self._projection = noise.projection.astype(np.float32)
        channels, basis = noise.projection.shape
        shapes = (channels,), (basis,), (basis,), (basis,), (), (), (), ()
        arrays = (np.empty((capacity * per_row, *shape), np.float32) for shape in shapes)
        self._all = Cells(0.0, self._step_s, *arrays)
        self._offset_s: float | None = None
        self._last: tuple[Any, ...] = ()

    @property
    def cells(self) -> Cells:
        start_s = self._edge_s(self.first) + self._step_s / 2
        return Cells(start_s, self._step_s, *self._all[: self.rows * self.per_row].arrays)

    def add(self, stretch: Stretch) -> None:
        """Append a stretch; those that were skipped before it become gaps."""
        frame_s = self._grid.frame_s
        if self._offset_s is None:
            # Cells that begin where frames do are plain means, and blur nothing.
            since_s = stretch.time_s[0] - self._grid.start_s(stretch.number)
            self._offset_s = (since_s + frame_s / 1000) % frame_s - 0.501 * frame_s
        if not self.rows:
            self.first = stretch.number
        start = (stretch.number - self.first) * self.per_row
        skipped = self._all[self.rows * self.per_row : start]
        row = self._all[start : start + self.per_row]
        self.rows = stretch.number - self.first + 1
        edge_s = self._edge_s(stretch.number)
        at = (stretch.time_s - edge_s) / self._step_s
        self._fill(row, at, stretch.absorbance, stretch.top_au)
        near = min(2 * SEAM_CELLS * int(self._step_s / frame_s + 1), len(at))
        if start and not len(skipped):
            # A frame may reach across the boundary between two stretches.
            own: tuple[Any, ...] = at + SEAM_CELLS, stretch.absorbance, stretch.top_au
            both = (
                np.concatenate([last, first[:near]])
                for last, first in zip(self._last, own, strict=True)
            )
            self._fill(self._all[start - SEAM_CELLS : start + SEAM_CELLS], *both)
        self._last = (
            at[-near:] + SEAM_CELLS - len(row),
            stretch.absorbance[-near:],
            stretch.top_au[-near:],
        )
        row.settled[:] = row.streaks[:] = row.saturated[:] = row.missing[:] = 0
        for marks, times_s in ((row.saturated, stretch.saturated_s), (row.missing, stretch.gaps_s)):
            if times_s.size:
                marks[((times_s - edge_s) / self._step_s).astype(int).clip(0, len(row) - 1)] = 1
        if len(skipped):
            for array, later in zip(skipped.arrays, row.arrays, strict=True):
                array[:] = np.median(later, axis=0)
            skipped.weight[:], skipped.missing[:] = 0, 1

    def _fill(self, cells: Cells, at: Floats, frames: Singles, top_au: Floats) -> None:
        reach = WIDEST_FRAME * self._grid.frame_s / self._step_s
        covered = resample(at, reach, frames, cells.absorbance)
        np.matmul(cells.absorbance, self._projection, out=cells.white)
        cells.top_au[:] = np.interp(np.arange(len(cells)) + 0.5, at, top_au)
        cells.weight[:] = covered * 10 ** (-SHOT_NOISE * cells.top_au)

    def drop(self, rows: int) -> None:
        """Forget the oldest."""
        for array in self.cells.arrays:
            array[: len(array) - rows * self.per_row] = array[rows * self.per_row :]
        self.first, self.rows = self.first + rows, self.rows - rows

    def _edge_s(self, number: int) -> float:
        return self._grid.start_s(number) + (self._offset_s or 0.0)


@kernel
def resample(at: Floats, reach: float, frames: Singles, out: Singles) -> Floats:
    """Average frames into cells so that areas are kept; return the share of each that they cover.

    Cell i runs from i to i + 1 on the scale of `at`. A frame stands for the time up to half way
    to its neighbours, but no further than `reach`. Cells in a gap are interpolated.
    """
    cells, last = len(out), len(at) - 1
    covered = np.empty(cells)
    frame = 0
    for cell in range(cells):
        row, covered[cell] = out[cell], 0
        for j in range(len(row)):
            row[j] = 0
        while frame < last and (at[frame] + at[frame + 1]) / 2 <= cell:
            frame += 1
        for i in range(frame, last + 1):
            low = max(at[i] - reach, (at[i - 1] + at[i]) / 2 if i else -np.inf)
            high = min(at[i] + reach, (at[i] + at[i + 1]) / 2 if i < last else np.inf)
            if low >= cell + 1:
                break
            share = np.float32(min(high, cell + 1) - max(low, cell))
            if share > 1e-4:
                covered[cell] += share
                for j in range(len(row)):
                    row[j] += share * frames[i, j]
        if covered[cell] > 0:
            scale = np.float32(1 / covered[cell])
            for j in range(len(row)):
                row[j] *= scale
        else:
            before = max(frame - (at[frame] > cell), 0)
            after = min(before + 1, last)
            span = at[after] - at[before]
            share = np.float32(min(max((cell + 0.5 - at[before]) / span, 0), 1) if span else 0)
            for j in range(len(row)):
                row[j] = frames[before, j] + share * (frames[after, j] - frames[before, j])
    return covered
