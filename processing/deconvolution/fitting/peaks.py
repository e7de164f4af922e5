"""The peaks of a stretch of the run, while they are being fitted."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.fitting.shapes import APEX, CENTRE

FAINTEST_SDS, LEAST_REACH, MOST_REACH = 0.03, 2e-4, 0.01
"""A peak ends at this many standard deviations, but within these shares of its height."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """Row i of each array belongs to peak i."""

    shapes: Floats
    spectra: Floats
    """In the whitened basis, at a height of the shape of 1."""
    misfits: Floats
    """By what share of its height the real profile departs from the shape."""
    prior_mean: Floats
    prior_sd: Floats
    has_maximum: Bools
    """Whether the signal shows it as a maximum, or it was added for what the others left."""

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Peaks":
        return Peaks(*(values[chosen] for values in vars(self).values()))

    def __add__(self, other: "Peaks") -> "Peaks":
        return Peaks(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def replace(self, members: Ints, others: "Peaks") -> None:
        """In place."""
        for own, new in zip(vars(self).values(), vars(others).values(), strict=True):
            own[members] = new

    @property
    def sizes(self) -> Floats:
        return np.asarray(np.sqrt(np.vecdot(self.spectra, self.spectra)))

    @property
    def surprises(self) -> Floats:
        """The χ² of each shape against what was expected of it, its place aside."""
        away = (self.shapes - self.prior_mean) / self.prior_sd
        away[:, [APEX, CENTRE]] = 0
        return np.asarray(np.vecdot(away, away))

    @property
    def reaches(self) -> Floats:
        """The share of its height down to which each is followed."""
        return np.minimum(np.maximum(FAINTEST_SDS / (self.sizes + 1e-9), LEAST_REACH), MOST_REACH)

    def moved(self, cells: int, scale: float) -> "Peaks":
        """With its cells counted from another start, and in other units."""
        shapes, prior_mean = self.shapes.copy(), self.prior_mean.copy()
        shapes[:, APEX] += cells
        prior_mean[:, APEX] += cells
        return replace(self, shapes=shapes, prior_mean=prior_mean, spectra=scale * self.spectra)

    def plain(self, chosen: Bools) -> "Peaks":
        """With the chosen ones in their places, but of the shape that was expected."""
        shapes = np.where(chosen[:, None], self.prior_mean, self.shapes)
        shapes[:, [APEX, CENTRE]] = self.shapes[:, [APEX, CENTRE]]
        return replace(self, shapes=shapes)

    def cells(self, per_row: int) -> Floats:
        """Where the tallest slice of each has its apex."""
        return np.asarray(self.shapes[:, APEX] + per_row * np.rint(self.shapes[:, CENTRE]))

    def in_order(self, chosen: Bools, per_row: int) -> Ints:
        """The indices of the chosen ones, as they elute."""
        return np.flatnonzero(chosen)[np.argsort(self.cells(per_row)[chosen], kind="stable")]
