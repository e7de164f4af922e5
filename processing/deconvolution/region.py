"""The data of one cluster of peaks, ready to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.conditioner import Stretch
from processing.conditioning.noise import Noise
from processing.deconvolution.component import Component, Remains, profiles_of
from processing.deconvolution.sums import add_rows, take_away
from processing.jit import kernel

BINS_PER_WIDTH = 2.2
"""Frames are averaged to this many points per standard deviation, which costs no precision."""
BANDS = 24


class Piece(NamedTuple):
    """Some frames of a stretch, and the variance of their white values."""

    stretch: Stretch
    rows: Ints
    variance: float


class Knots(NamedTuple):
    """A baseline of straight lines through spectra at some times, continued a little beyond."""

    time_s: Floats
    levels: Floats

    def shares(self, time_s: Floats) -> Floats:
        """Knots × times: how much of each level there is in the baseline."""
        knots_s, columns = self.time_s, np.arange(len(time_s))
        if len(knots_s) == 1:
            return np.ones((1, len(time_s)))
        left = knots_s[1:-1].searchsorted(time_s)
        share = ((time_s - knots_s[left]) / (knots_s[1:] - knots_s[:-1])[left]).clip(-1, 2)
        shares = np.zeros((len(knots_s), len(time_s)))
        shares[left, columns], shares[left + 1, columns] = 1 - share, share
        return shares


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
        earlier: Sequence[Component],
        baseline: Knots | None = None,
    ) -> "Region":
        """Unmodulated; less a baseline and the components of earlier fits."""
        time_s = np.concatenate([piece.stretch.time_s[piece.rows] for piece in pieces])
        size = max(int(width_s / BINS_PER_WIDTH / frame_s), 1)
        places = np.rint((time_s - time_s[0]) / frame_s).astype(np.int64) // size
        is_first = np.concatenate([[True], places[1:] > places[:-1]])
        bins, targets = places[is_first], is_first.cumsum() - 1
        counts = np.bincount(targets)
        time_s = np.bincount(targets, time_s) / counts
        absorbance = np.zeros((len(bins), len(noise.sd)))
        done = 0
        for stretch, rows, _ in pieces:
            add_rows(
                stretch.absorbance, rows, targets[done : (done := done + len(rows))], absorbance
            )
        if len(bins) < len(targets):
            absorbance *= 1 / counts[:, None]
        if baseline:
            take_away(baseline.shares(time_s), baseline.levels, absorbance)
        parts = [part for c in earlier for part in c.halves or (c,)]
        profiles = profiles_of(parts, time_s)
        reach = np.flatnonzero(profiles.any(axis=1))
        settled, profiles = tuple(parts[i] for i in reach.tolist()), profiles[reach]
        if settled:
            take_away(profiles, np.array([c.spectrum for c in settled]), absorbance)
        variances = np.repeat([p.variance for p in pieces], [len(p.rows) for p in pieces])
        top_au = np.concatenate([piece.stretch.top_au[piece.rows] for piece in pieces])
        return cls(
            period_s=0.0,
            phase_s=0.0,
            width_s=width_s,
            bin_s=size * frame_s,
            bins=bins,
            time_s=time_s,
            absorbance=absorbance,
            white=absorbance @ noise.projection,
            variance=np.bincount(targets, variances) / counts**2,
            top_au=np.bincount(targets, top_au) / counts,
            upward=noise.upward,
            saturated_s=np.concatenate([piece.stretch.saturated_s for piece in pieces]),
            gaps_s=np.concatenate([piece.stretch.gaps_s for piece in pieces]),
            settled=settled,
            settled_profiles=profiles,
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

    def beside(self, rows: Ints, offsets: Ints) -> Ints:
        """Rows × offsets: the row of the bin so many places away on the grid, or −1.

        The offsets are one row for all, or a row for each.
        """
        return _beside(self.bins, rows, np.atleast_2d(offsets))

    @cached_property
    def settled_white(self) -> Floats:
        """The spectra of `settled` in the whitened basis."""
        return np.reshape([c.white for c in self.settled], (-1, self.white.shape[1]))

    @cached_property
    def settled_signal(self) -> Floats:
        """For each bin, the sum of the sizes of `settled`."""
        sizes = np.sqrt(np.vecdot(self.settled_white, self.settled_white))
        return np.asarray(sizes @ self.settled_profiles)

    @cached_property
    def bands(self) -> Floats:
        """Bins × the mean absorbance in each of `BANDS`."""
        channels = self.absorbance.shape[1]
        edges, numbers = np.arange(BANDS + 1) * channels // BANDS, np.arange(channels)[:, None]
        inside = (edges[:-1] <= numbers) & (numbers < edges[1:])
        return np.asarray(self.absorbance @ (inside / np.diff(edges)))

    @property
    def noise_variance(self) -> Floats:
        """Shot noise grows as a peak dims the light, most at the wavelengths that it takes."""
        return np.asarray(self.variance * 10 ** (0.8 * self.top_au))


@kernel
def _beside(bins: Ints, rows: Ints, offsets: Ints) -> Ints:
    after = np.zeros(bins[-1] + 1, np.int64)
    for row in range(len(bins)):
        after[bins[row]] = row + 1
    out = np.empty((len(rows), offsets.shape[1]), np.int64)
    for i in range(len(rows)):
        own = min(i, len(offsets) - 1)
        for j in range(offsets.shape[1]):
            place = bins[rows[i]] + offsets[own, j]
            out[i, j] = after[place] - 1 if 0 <= place < len(after) else -1
    return out
