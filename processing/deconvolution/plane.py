"""The recent modulations side by side: their baseline, their noise, and where there is signal."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.conditioner import DETECTION_BASIS, Stretch
from processing.conditioning.framing import Grid
from processing.conditioning.noise import Noise
from processing.deconvolution.quiet import Leveller
from processing.deconvolution.region import Knots
from processing.deconvolution.sums import add_rows, rising_spans
from processing.statistics import chi2_quantile

HISTORY = 40
"""Modulations that are kept."""
MOST_CELLS = 256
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
        self.grid = grid
        frames = max(int(grid.length_s / grid.frame_s), 1)
        self.cells = frames // -(-frames // MOST_CELLS)
        self.cell_s = grid.length_s / self.cells
        self.modulations: deque[Modulation] = deque(maxlen=HISTORY)
        self._basis = min(DETECTION_BASIS, noise.projection.shape[1])
        self._reaches = np.array([reach for reach in (0, 1, 3, 7) if 20 * reach <= self.cells])
        self._threshold = chi2_quantile(self._basis, FALSE_ALARM_SDS)
        self._upward = noise.upward[: self._basis].copy()
        self._leveller = Leveller(self._upward, self.cells, float(grid.length_s))

    def add(self, stretch: Stretch) -> Ints:
        """Take in a modulation, and tell from and to which of its cells there is signal."""
        start_s = self.grid.start_s(stretch.number)
        offsets_s = stretch.time_s - start_s
        cells = np.minimum((offsets_s / self.cell_s).astype(np.int64), self.cells - 1)
        sums, ends, rows, quiet_s, variance = self._leveller(
            stretch.white, offsets_s, cells, start_s
        )
        baseline = np.zeros((1, stretch.absorbance.shape[1]))
        add_rows(stretch.absorbance, rows, 0 * rows, baseline)
        means, spans = rising_spans(
            sums, ends, self._reaches, self._threshold * variance, self._upward
        )
        self.modulations.append(
            Modulation(stretch, cells, means, variance, quiet_s, baseline[0] / len(rows), len(rows))
        )
        return spans

    def baseline(self) -> Knots:
        """Through the modulations' quiet frames."""
        knots_s = np.array([m.quiet_s for m in self.modulations])
        return Knots(knots_s, np.array([m.baseline for m in self.modulations]))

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
