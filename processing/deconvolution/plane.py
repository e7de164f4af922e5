"""The recent modulations side by side: their baseline, their noise, and where there is signal."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.conditioning.conditioner import DETECTION_BASIS, Stretch
from processing.conditioning.framing import Grid
from processing.conditioning.noise import Noise
from processing.deconvolution.levelling import join_up
from processing.deconvolution.sums import add_rows, mark_boxes
from processing.statistics import chi2_quantile

HISTORY = 40
"""Modulations that are kept."""
MOST_CELLS = 256
PARTS = 24
"""A modulation is cut into this many parts to find the quiet ones."""
FALSE_ALARM_SDS = 4.6


@dataclass(frozen=True, eq=False)
class Modulation:
    stretch: Stretch
    cells: Ints
    """The cell of each frame."""
    white: Floats
    """Cells × detection basis, less the baseline; zero where there is no frame."""
    variance: float
    """Of one frame's white values, judged at the width of peaks."""
    quiet_s: float
    baseline: Floats
    """The spectrum of the quiet frames, whose mean time is `quiet_s`."""
    quiet_frames: int


class Plane:
    """Cell j of modulation k has the number k × `cells` + j, so the seam joins up."""

    def __init__(self, grid: Grid, noise: Noise) -> None:
        self.grid, self._noise = grid, noise
        frames = max(int(grid.length_s / grid.frame_s), 1)
        self.cells = frames // -(-frames // MOST_CELLS)
        self.cell_s = grid.length_s / self.cells
        self.modulations: deque[Modulation] = deque(maxlen=HISTORY)
        self._basis = min(DETECTION_BASIS, noise.projection.shape[1])
        self._scatter: deque[Floats] = deque(maxlen=8)
        self._reaches = [reach for reach in (0, 1, 3, 7) if 20 * reach <= self.cells]
        self._threshold = chi2_quantile(self._basis, FALSE_ALARM_SDS)
        self._parts = min(PARTS, max(self.cells // 4, 1))
        self._upward = noise.upward[: self._basis].copy()
        self._level = np.zeros(self._basis)
        """The last baseline, whitened."""

    def add(self, stretch: Stretch) -> Bools:
        """Take in a modulation and tell which of its cells hold signal."""
        offsets_s = stretch.time_s - self.grid.start_s(stretch.number)
        cells = np.minimum((offsets_s / self.cell_s).astype(np.int64), self.cells - 1)
        frames = np.arange(len(cells))
        totals = np.zeros((self.cells + 1, self._basis))
        add_rows(stretch.white, frames, cells + 1, np.ones(len(cells)), totals)
        sums = totals.cumsum(axis=0)
        ends = np.searchsorted(cells, np.arange(self.cells + 1))
        elapsed_s = np.concatenate([[0], offsets_s.cumsum()])[ends]

        bounds = np.arange(self._parts + 1) * self.cells // self._parts
        used = ends[bounds[1:]] > ends[bounds[:-1]]
        low, high = bounds[:-1][used], bounds[1:][used]
        counts = ends[high] - ends[low]
        white = (sums[high] - sums[low]) / counts[:, None]
        times_s = (elapsed_s[high] - elapsed_s[low]) / counts + self.grid.start_s(stretch.number)
        variance = self._variance(white, counts)
        quiet = self._quiet(white, times_s, counts, variance)

        rows = frames[np.repeat(quiet, counts)]
        baseline = np.zeros((1, stretch.absorbance.shape[1]))
        add_rows(stretch.absorbance, rows, 0 * rows, np.full(len(rows), 1 / len(rows)), baseline)
        weights = counts * quiet / len(rows)
        level, quiet_s = weights @ white, float(weights @ times_s)
        elapsed_s -= ends * (quiet_s - self.grid.start_s(stretch.number))
        sums -= ends[:, None] * level + elapsed_s[:, None] * self._drift(quiet_s, level)
        means = (sums[1:] - sums[:-1]) / np.maximum(ends[1:] - ends[:-1], 1)[:, None]
        self._level = level
        self.modulations.append(
            Modulation(stretch, cells, means, variance, quiet_s, baseline[0], len(rows))
        )

        active = np.zeros(self.cells, bool)
        for reach in self._reaches:
            mark_boxes(sums, ends, reach, self._threshold * variance, self._upward, active)
        return active

    def baseline(self, time_s: Floats) -> Floats:
        """Times × channels: straight lines between the modulations' quiet frames."""
        knots_s = np.array([m.quiet_s for m in self.modulations])
        levels = np.array([m.baseline for m in self.modulations])
        return join_up(knots_s, levels, time_s)

    def tallest_slice(self, spans: list[tuple[int, int]]) -> tuple[float, float]:
        """Its standard deviation in seconds, and its height over the noise."""
        first = min(spans)[0] // self.cells
        kept = [m for m in self.modulations if m.stretch.number >= first]
        folded = np.zeros(((kept[-1].stretch.number + 1 - first), self.cells, self._basis))
        for m in kept:
            folded[m.stretch.number - first] = m.white
        white = folded.reshape(-1, self._basis)
        inside = np.concatenate([np.arange(*span) for span in spans]) - first * self.cells
        top = inside[np.argmax((white[inside] ** 2).sum(axis=1))]
        direction = white[max(top - 1, 0) : top + 2].sum(axis=0)
        heights = white @ direction / (np.linalg.norm(direction) + 1e-300)
        low = np.flatnonzero(np.concatenate([[True], heights < heights[top] / 2, [True]])) - 1
        after = min(max(int(np.searchsorted(low, top)), 1), len(low) - 1)
        cells = np.clip(low[after] - low[after - 1] - 1, 2, self.cells / 4)
        noise = np.sqrt(kept[-1].variance * self.grid.frame_s / self.cell_s)
        return float(cells * self.cell_s / 2.355), float(heights[top] / noise)

    def _variance(self, white: Floats, counts: Ints) -> float:
        """From steps between neighbouring parts, so that noise correlated in time counts fully."""
        steps = ((white[1:] - white[:-1]) ** 2).sum(axis=1) / (1 / counts[1:] + 1 / counts[:-1])
        self._scatter.append(steps[steps > 1e-9])
        steps = np.sort(np.concatenate(self._scatter))
        if len(steps) < 4:
            return 1.0
        # Peaks spoil the larger steps: take the median of those near the smallest third.
        rough = steps[len(steps) // 3] / chi2_quantile(self._basis, -0.43)
        steps = steps[steps < rough * chi2_quantile(self._basis, 3)]
        return float(steps[len(steps) // 2] / chi2_quantile(self._basis, 0))

    def _quiet(self, white: Floats, times_s: Floats, counts: Ints, variance: float) -> Bools:
        """The parts that agree with the lowest ones."""
        order = np.argsort(white @ self._upward, kind="stable")
        quiet = np.zeros(len(white), bool)
        quiet[order[len(order) // 12 : len(order) // 4 + 1]] = True
        for _ in range(2):
            frames = counts @ quiet
            weights = counts * quiet / frames
            level, when_s = weights @ white, float(weights @ times_s)
            off = white - level - (times_s - when_s)[:, None] * self._drift(when_s, level)
            distance = (off**2).sum(axis=1) / (variance * (1 / counts + 1 / frames))
            least = np.sort(distance)[len(distance) // 6]
            quiet = distance <= max(chi2_quantile(self._basis, 2.3), least)
        # The tail of a peak reaches into the next part.
        clear = quiet & quiet[np.arange(-1, len(quiet) - 1)]
        return clear if clear.sum() >= max(len(clear) // 6, 1) else quiet

    def _drift(self, when_s: float, level: Floats) -> Floats:
        if not self.modulations:
            return np.zeros(self._basis)
        since_s = max(when_s - self.modulations[-1].quiet_s, self.grid.length_s / 2)
        return (level - self._level) / since_s
