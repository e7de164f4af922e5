"""A stretch of the run with its background taken off: what peaks are fitted to."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Ints, Singles
from processing.conditioning.detector import Detector
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.integration.geometry import Axis
from processing.deconvolution.window import Cells

Value = TypeVar("Value", bound=np.generic)

SETTLED_DOUBT = 0.05
"""The share by which a peak that an earlier fit has taken off may be wrong."""


@dataclass(frozen=True, eq=False)
class Signal:
    """Arrays are cells × coordinates, in units of `noise`."""

    detector: Detector
    cells: Cells
    axis: Axis
    per_row: int
    """Cells in a modulation; 0 with no modulator."""
    links: Ints
    """From a cell to those of the next modulation that may hold the same peak."""
    noise: float
    """The standard deviation of one cell, in the whitened basis."""
    net: Singles
    """What is no background and no settled peak's."""
    settled: Singles
    doubt: Singles
    """One standard deviation of what has been taken off."""
    weight: Singles
    """Of each cell: 1 where there is only the usual noise."""
    crowded: Bools
    """Whether each cell lies in a band that never comes down to the background."""
    baseline_sd: float
    """Of the baseline under a peak, in each coordinate."""
    courses: Singles
    """Cells × the time courses that the fine detail of the background's spectrum may follow."""

    def at(self, values: NDArray[Value], peaks: Peaks) -> NDArray[Value]:
        """The values of the cells at the peaks' apexes."""
        return np.asarray(values[peaks.cells(self.per_row).astype(int).clip(0, len(values) - 1)])
