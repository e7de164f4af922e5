"""The compounds of the runs so far, each at the mean of its peaks."""

import numpy as np

from processing.alignment.spots import T1, Spots, separation
from processing.arrays import Ints

_LEAST_NOISE = 1e-4
"""Caps the weight of a strong peak's spectrum, whose error is no longer noise."""


class Consensus:
    """`spots` is what the next run is compared with."""

    def __init__(self, bands: int) -> None:
        self.spots = Spots([], np.empty((0, 4)), np.empty((0, bands)), np.empty(0), np.empty(0))
        self._counts = np.empty((0, 4))
        self._weights = np.empty((0, bands))

    def add(self, run: Spots, columns: Ints, period_s: float | None) -> Ints:
        """Take in a run's peaks, of which those with column -1 are new. Gives their compounds."""
        new = columns < 0
        columns = np.where(new, len(self.spots.names) + np.cumsum(new) - 1, columns)
        more = int(new.sum())
        old, names = self.spots, [*self.spots.names, *[""] * more]
        for column, name in zip(columns.tolist(), run.names, strict=True):
            names[column] = names[column] or name
        places = np.vstack([old.places, run.places[new]])
        spectra = np.vstack([old.spectra, run.spectra[new]])
        noise = np.r_[old.noise, np.full(more, np.inf)]
        strength = np.r_[old.strength, np.zeros(more)]
        self._counts = np.pad(self._counts, ((0, more), (0, 0)))
        self._weights = np.pad(self._weights, ((0, more), (0, 0)))

        self._counts[columns] += np.isfinite(run.places)
        before = np.where(np.isnan(places[columns]), run.places, places[columns])
        step = np.nan_to_num(separation(run.places, before, period_s))
        places[columns] = before + step / np.maximum(self._counts[columns], 1)

        weights = np.isfinite(run.spectra) / (run.noise[:, None] + _LEAST_NOISE)
        self._weights[columns] += weights
        share = weights / np.maximum(self._weights[columns], np.finfo(float).tiny)
        before = np.where(np.isnan(spectra[columns]), run.spectra, spectra[columns])
        spectra[columns] = before + share * np.nan_to_num(run.spectra - before)

        noise[columns] = np.minimum(noise[columns], run.noise)
        strength[columns] += run.strength
        self.spots = Spots(names, places, spectra, noise, strength)
        return columns

    def runs_with(self, columns: Ints) -> Ints:
        """In how many runs each of these compounds has been seen."""
        return np.asarray(self._counts[columns, T1], np.int64)
