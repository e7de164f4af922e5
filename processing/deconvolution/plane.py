"""The recent modulations side by side: their baseline, their noise, and where there is signal."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.conditioning.conditioner import Stretch
from processing.conditioning.framing import Grid
from processing.conditioning.noise import Noise
from processing.deconvolution.levelling import join_up
from processing.statistics import chi2_quantile

HISTORY = 40
"""Modulations that are kept."""
MOST_CELLS = 256
DETECTION_BASIS = 16
"""Smooth spectra have their energy in the first coordinates; more would only add noise."""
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
        self._boxes = [size for size in (1, 3, 7, 15) if size == 1 or size <= self.cells / 10]
        self._threshold = chi2_quantile(self._basis, FALSE_ALARM_SDS)

    def add(self, stretch: Stretch) -> Bools:
        """Take in a modulation and tell which of its cells hold signal."""
        offsets_s = stretch.time_s - self.grid.start_s(stretch.number)
        cells = np.clip((offsets_s / self.cell_s).astype(np.int64), 0, self.cells - 1)
        parts = _Parts(stretch, cells * min(PARTS, max(self.cells // 4, 1)) // self.cells)
        white = parts.mean(stretch.white[:, : self._basis])
        variance = self._variance(white, parts.counts)
        quiet = self._quiet(parts, white, variance)

        weights = np.repeat(quiet, parts.counts) / parts.counts[quiet].sum()
        quiet_s = float(weights @ stretch.time_s)
        # In single precision, a large offset would leave its rounding in the baseline.
        level = stretch.absorbance[int(weights.argmax())]
        baseline = level + (weights.astype(np.float32) @ (stretch.absorbance - level)).astype(float)
        here = (baseline @ self._noise.projection)[: self._basis]
        drift = self._drift(quiet_s, here)
        lifted = stretch.white[:, : self._basis] - here - np.outer(stretch.time_s - quiet_s, drift)

        ends = np.searchsorted(cells, np.arange(self.cells + 1))
        sums = np.vstack([np.zeros(self._basis), np.cumsum(lifted, axis=0)])[ends]
        means = np.diff(sums, axis=0) / np.maximum(np.diff(ends), 1)[:, None]
        self.modulations.append(
            Modulation(
                stretch, cells, means, variance, quiet_s, baseline, int(parts.counts[quiet].sum())
            )
        )
        return self._active(sums, ends, variance)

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
        steps = (np.diff(white, axis=0) ** 2).sum(axis=1) / (1 / counts[1:] + 1 / counts[:-1])
        self._scatter.append(steps[steps > 1e-9])
        steps = np.sort(np.concatenate(self._scatter))
        if len(steps) < 4:
            return 1.0
        # Peaks spoil the larger steps: take the median of those near the smallest third.
        rough = steps[len(steps) // 3] / chi2_quantile(self._basis, -0.43)
        steps = steps[steps < rough * chi2_quantile(self._basis, 3)]
        return float(steps[len(steps) // 2] / chi2_quantile(self._basis, 0))

    def _quiet(self, parts: "_Parts", white: Floats, variance: float) -> Bools:
        """The parts that agree with one of the lowest."""
        rise = white @ self._noise.upward[: self._basis]
        order = np.argsort(rise, kind="stable")
        quiet = np.zeros(len(white), bool)
        quiet[order[len(order) // 12 : len(order) // 4 + 1]] = True
        for _ in range(2):
            weights = parts.counts * quiet / parts.counts[quiet].sum()
            level, when_s = weights @ white, float(weights @ parts.time_s)
            off = white - level - np.outer(parts.time_s - when_s, self._drift(when_s, level))
            scale = variance * (1 / parts.counts + 1 / parts.counts[quiet].sum())
            distance = (off**2).sum(axis=1) / scale
            least = np.sort(distance)[len(distance) // 6]
            quiet = distance <= max(chi2_quantile(self._basis, 2.3), least)
        # The tail of a peak reaches into the next part.
        clear = quiet & np.roll(quiet, 1)
        return clear if clear.sum() >= max(len(clear) // 6, 1) else quiet

    def _drift(self, when_s: float, level: Floats) -> Floats:
        if not self.modulations:
            return np.zeros(self._basis)
        last = self.modulations[-1]
        change = level - last.baseline @ self._noise.projection[:, : self._basis]
        return np.asarray(change / max(when_s - last.quiet_s, self.grid.length_s / 2))

    def _active(self, sums: Floats, ends: Ints, variance: float) -> Bools:
        active = np.zeros(self.cells, bool)
        centres = np.arange(self.cells)
        upward = self._noise.upward[: self._basis]
        for size in self._boxes:
            low = np.maximum(centres - size // 2, 0)
            high = np.minimum(centres + size // 2 + 1, self.cells)
            box = sums[high] - sums[low]
            frames = ends[high] - ends[low]
            limit = self._threshold * variance * frames * (1 + 2 * frames / ends[-1])
            active |= (np.einsum("ij,ij->i", box, box) > limit) & (box @ upward > 0)
        return active


class _Parts:
    """Runs of a stretch's frames that have the same label."""

    def __init__(self, stretch: Stretch, labels: Ints) -> None:
        self._starts = np.flatnonzero(np.diff(labels, prepend=-1))
        self.counts = np.diff(self._starts, append=len(labels))
        self.time_s = np.add.reduceat(stretch.time_s, self._starts) / self.counts

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, self._starts) / self.counts[:, None])
