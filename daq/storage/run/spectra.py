"""Raw spectra on their way from the detector to the disk and back."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Spectra:
    time_s: Floats
    frame: Ints
    """The detector's counter, carried on past its wrap."""
    counts: NDArray[Any]

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Bools | Ints) -> "Spectra":
        return Spectra(self.time_s[rows], self.frame[rows], self.counts[rows])
