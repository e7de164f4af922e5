"""The data of one cluster of peaks, ready to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.conditioner import Stretch
from processing.conditioning.noise import Noise
from processing.deconvolution.component import Component, Remains, profiles_of
from processing.deconvolution.sums import add_rows

BINS_PER_WIDTH = 2.2
"""Frames are averaged to this many points per standard deviation, which costs no precision."""


class Piece(NamedTuple):
    """Some frames of a stretch, and the variance of their white values."""

    stretch: Stretch
    rows: Ints
    variance: float


@dataclass(frozen=True, eq=False)
class Region:
    """Bins of frames, in order of time but not all adjacent."""

    period_s: float
    """Zero with no modulator."""
    phase_s: float
    width_s: float
    """Standard deviation of a slice here, roughly."""
    bin_s: float
    bins: Ints
    """The place of each bin on an even grid of step `bin_s`."""
    time_s: Floats
    absorbance: Floats
    white: Floats
    variance: Floats
    """Of each white value, in full light."""
    top_au: Floats
    upward: Floats
    saturated_s: Floats
    gaps_s: Floats
    settled: tuple[Component, ...]
    """Components of earlier fits that reach into these bins, and have been subtracted."""
    settled_profiles: Floats
    chosen_noise: float = 0.0
    """χ² that is added because the basis was chosen from the noisy data."""
    widest_s: float | None = None
    """No peak here is wider than this."""
    baseline_variance: float = 0.0
    """Of the white values of a baseline that has been subtracted."""

    @classmethod
    def gather(
        cls,
        pieces: Sequence[Piece],
        frame_s: float,
        width_s: float,
        noise: Noise,
        period_s: float = 0.0,
        phase_s: float = 0.0,
    ) -> "Region":
        time_s = np.concatenate([piece.stretch.time_s[piece.rows] for piece in pieces])
        size = max(int(width_s / BINS_PER_WIDTH / frame_s), 1)
        places = np.rint((time_s - time_s[0]) / frame_s).astype(np.int64) // size
        bins, targets, counts = np.unique(places, return_inverse=True, return_counts=True)
        weights = 1 / counts[targets]
        absorbance = np.zeros((len(bins), len(noise.sd)))
        done = 0
        for stretch, rows, _ in pieces:
            part = slice(done, done := done + len(rows))
            add_rows(stretch.absorbance, rows, targets[part], weights[part], absorbance)
        variances = np.repeat([p.variance for p in pieces], [len(p.rows) for p in pieces])
        top_au = np.concatenate([piece.stretch.top_au[piece.rows] for piece in pieces])
        return cls(
            period_s=period_s,
            phase_s=phase_s,
            width_s=width_s,
            bin_s=size * frame_s,
            bins=bins,
            time_s=np.bincount(targets, time_s) / counts,
            absorbance=absorbance,
            white=absorbance @ noise.projection,
            variance=np.bincount(targets, variances) / counts**2,
            top_au=np.bincount(targets, top_au) / counts,
            upward=noise.upward,
            saturated_s=np.concatenate([piece.stretch.saturated_s for piece in pieces]),
            gaps_s=np.concatenate([piece.stretch.gaps_s for piece in pieces]),
            settled=(),
            settled_profiles=np.zeros((0, len(bins))),
        )

    @classmethod
    def rebuilt(
        cls, like: Remains, time_s: Floats, white: Floats, variance: Floats, width_s: float
    ) -> "Region":
        """From whitened values alone, which is enough for a `Solver`."""
        nothing, no_rows = np.zeros(0), np.zeros((0, len(time_s)))
        return cls(
            period_s=like.expectation.period_s,
            phase_s=like.phase_s,
            width_s=width_s,
            bin_s=like.bin_s,
            bins=np.zeros(0, np.int64),
            time_s=time_s,
            absorbance=no_rows.T,
            white=white,
            variance=variance,
            top_au=np.zeros(len(time_s)),
            upward=nothing,
            saturated_s=nothing,
            gaps_s=nothing,
            settled=(),
            settled_profiles=no_rows,
        )

    def less(self, absorbance: Floats, projection: Floats) -> "Region":
        """With something that is known taken away."""
        white = self.white - absorbance @ projection
        return replace(self, absorbance=self.absorbance - absorbance, white=white)

    def without(self, components: Sequence[Component], projection: Floats) -> "Region":
        """With the components of earlier fits taken away."""
        components = [part for c in components for part in c.halves or (c,)]
        profiles = profiles_of(components, self.time_s)
        reach = np.flatnonzero(profiles.any(axis=1))
        if not reach.size:
            return self
        settled = tuple(components[i] for i in reach.tolist())
        known = profiles[reach].T @ np.array([c.spectrum for c in settled])
        return replace(
            self.less(known, projection), settled=settled, settled_profiles=profiles[reach]
        )

    def rows_at(self, places: Ints) -> Ints:
        """The rows of the bins at these places on the grid; −1 where there is none."""
        rows = np.full(self.bins[-1] + 2, -1, np.int64)
        rows[self.bins] = np.arange(len(self.bins))
        return rows[np.clip(places, -1, len(rows) - 1)]

    @property
    def noise_variance(self) -> Floats:
        """Shot noise grows as a peak dims the light, most at the wavelengths that it takes."""
        return np.asarray(self.variance * 10 ** (0.8 * self.top_au))
