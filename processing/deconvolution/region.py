"""The data of one cluster of peaks, ready to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.conditioner import Stretch
from processing.deconvolution.component import Component, Remains, profiles_of

BINS_PER_WIDTH = 2.2
"""Frames are averaged to this many points per standard deviation, which costs no precision."""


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
        pieces: Sequence[tuple[Stretch, Ints | slice, float]],
        frame_s: float,
        width_s: float,
        upward: Floats,
        period_s: float = 0.0,
        phase_s: float = 0.0,
    ) -> "Region":
        """From chosen frames of some stretches, each with the variance of its white values."""
        time_s = np.concatenate([stretch.time_s[rows] for stretch, rows, _ in pieces])
        size = max(int(width_s / BINS_PER_WIDTH / frame_s), 1)
        places = np.rint((time_s - time_s[0]) / frame_s).astype(np.int64) // size
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        counts = np.diff(starts, append=len(places))

        def mean(parts: list[Floats]) -> Floats:
            sums = np.add.reduceat(np.concatenate(parts), starts, axis=0)
            return np.asarray((sums.T / counts).T, order="C")

        variances = [np.full(len(s.time_s[rows]), variance) for s, rows, variance in pieces]
        return cls(
            period_s=period_s,
            phase_s=phase_s,
            width_s=width_s,
            bin_s=size * frame_s,
            bins=places[starts],
            time_s=mean([time_s]),
            absorbance=mean([s.absorbance[rows].astype(float) for s, rows, _ in pieces]),
            white=mean([s.white[rows] for s, rows, _ in pieces]),
            variance=mean(variances) / counts,
            top_au=mean([s.top_au[rows] for s, rows, _ in pieces]),
            upward=upward,
            saturated_s=np.concatenate([s.saturated_s for s, _, _ in pieces]),
            gaps_s=np.concatenate([s.gaps_s for s, _, _ in pieces]),
            settled=(),
            settled_profiles=np.zeros((0, len(starts))),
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

    @property
    def noise_variance(self) -> Floats:
        """Shot noise grows as a peak dims the light, most at the wavelengths that it takes."""
        return np.asarray(self.variance * 10 ** (0.8 * self.top_au))
