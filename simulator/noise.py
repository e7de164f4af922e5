"""Noise that is correlated in time, and is the same wherever the reader begins."""

import math
from functools import lru_cache

import numpy as np

from processing.arrays import Singles

_MEMORY = 12.0
"""Time constants after which what went before is forgotten: it is then 6e-6 of the noise."""


class CorrelatedNoise:
    """Columns of unit variance, each white noise behind a first-order low-pass filter."""

    def __init__(
        self, seed: tuple[int, ...], time_constant_frames: float, chunk_shape: tuple[int, int]
    ) -> None:
        self._seed, self._shape = seed, chunk_shape
        self._kept = math.exp(-1 / time_constant_frames)
        self._earlier = math.ceil(_MEMORY * time_constant_frames / chunk_shape[0])
        self._from_rest = lru_cache(maxsize=2)(self._filtered)
        self._last_frame = lru_cache(maxsize=self._earlier + 2)(
            lambda chunk: self._from_rest(chunk)[-1].copy()
        )

    def chunk(self, number: int) -> Singles:
        """The filter is linear, so this is its own noise and what is left of each earlier one's."""
        frames, columns = self._shape
        before = np.zeros(columns)
        for earlier in range(number - self._earlier, number):
            before = self._kept**frames * before + self._last_frame(earlier)
        left = self._kept ** np.arange(1, frames + 1)[:, None] * before
        return np.asarray(self._from_rest(number) + left, np.float32)

    def _filtered(self, chunk: int) -> Singles:
        rng = np.random.default_rng([chunk + self._earlier, *self._seed])
        noise = rng.standard_normal(self._shape, np.float32)
        noise *= math.sqrt(1 - self._kept**2)
        for frame in range(1, len(noise)):  # scipy.signal is slow to import
            noise[frame] += self._kept * noise[frame - 1]
        return noise
