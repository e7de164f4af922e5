"""Fit the shapes and spectra of a few overlapping peaks, and share their signal among them.

Each profile is its shape plus a departure that is free within the peak's misfit. The misfit is
learnt from the same data. A faint peak, or one that has the expected shape, thus gets the matched
filter, and a strong one its own integral. Where spectra differ they decide whose signal it is, and
where they are alike the shapes do.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.fitting.bins import Bins
from processing.deconvolution.fitting.descent import descend
from processing.deconvolution.fitting.equations import Data, State
from processing.deconvolution.fitting.linear import spanning
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import PARAMETERS, SLOPES, WIDTH, reaches, with_spare
from processing.simd import padded

CORRELATED = 2.0
"""Departures of neighbouring bins go together, which raises errors by this factor."""
DISAGREEMENT = 0.3
"""The share of the difference between the shape's area and the signal's that counts as doubt."""
ALIKE, ALIKE_UNMODULATED, ALIKE_KNOWN = 0.1, 0.01, 0.3
"""The share of the usual scatter by which the shapes of compounds that elute together differ.
With one dimension, little else decides how a peak of two unknowns is shared out; with
library spectra, little is left for the shapes to decide."""
TOGETHER, TOGETHER_UNMODULATED = 0.74, 0.25
"""How well two peaks must reach each other for that: about one width apart, and about three."""
SHARPNESS = 30
"""The power with which the likeness is given up beyond that."""
UNLIKE = 0.6
"""The difference in log width from which two peaks are taken to be of different kinds."""
STEPS_IN_A_SPAN = 6
"""After so many steps, the spectra may leave the directions that they spanned before."""


@dataclass(frozen=True, eq=False)
class Known:
    """Library spectra for some of the peaks."""

    directions: Floats
    """Peaks × basis, of unit length."""
    errors: Floats
    """How far each may be off in any one direction, as a share of its size; ∞ if unknown."""


def fit(
    bins: Bins, peaks: Peaks, bands: Floats, misfit: float, steps: int, known: Known | None = None
) -> "Fit":
    """`bands` turn a spectrum into absorbances; `misfit` is the run's usual one."""
    columns = _Columns(bins)
    result = Fit(columns, peaks, bands, misfit, min(steps, STEPS_IN_A_SPAN), known)
    for done in range(STEPS_IN_A_SPAN, steps, STEPS_IN_A_SPAN):
        if result.has_converged:
            break
        more = min(steps - done, STEPS_IN_A_SPAN)
        result = Fit(columns, result.peaks, bands, misfit, more, known)
    return result


def warm_up_the_fit() -> None:
    """Compile its kernels, which take as long as all others, or load them from the cache."""
    cells, nothing = np.arange(8), np.zeros((8, 1), np.float32)
    shapes = np.zeros((1, PARAMETERS))
    peaks = Peaks(shapes, np.ones((1, 1)), np.ones(1), shapes, shapes + 1, np.ones(1, bool))
    fit(Bins(0, cells, cells * 0 + 1, nothing, nothing, np.ones(8)), peaks, np.ones((1, 1)), 0.1, 0)


def _dots(these: Floats, those: Floats) -> Floats:
    """Of each column with its fellow."""
    return np.asarray(np.einsum("an,an->n", these, those))


def _ties(peaks: Peaks, per_row: int, known: Known | None) -> Floats:
    """Compounds that elute together have met the same column, and have much the same shape.

    That is called upon only where they nearly coincide.
    """
    if len(peaks) == 1:
        return np.zeros((len(peaks), len(peaks)))
    near = reaches(peaks.cells(per_row), peaks.shapes, per_row)
    together, alike = (TOGETHER, ALIKE) if per_row else (TOGETHER_UNMODULATED, ALIKE_UNMODULATED)
    if known:
        alike = ALIKE_KNOWN
    coincide = (1 - np.eye(len(near))) / (1 + (together / np.minimum(near, near.T)) ** SHARPNESS)
    unlike = (peaks.shapes[:, WIDTH, None] - peaks.shapes[:, WIDTH]) / UNLIKE
    return np.asarray(coincide * np.exp(-(unlike**4)) / alike**2)


class _Columns:
    """Bins as the kernels take them: along the last axis, and padded with some of no weight."""

    def __init__(self, bins: Bins) -> None:
        count, basis = bins.white.shape
        self.bins, self.middle = bins, with_spare(bins.middle)
        self.weight, both = np.zeros(padded(count)), np.zeros((2, padded(count), basis))
        self.weight[:count], both[0, :count], both[1, :count] = bins.weight, bins.white, bins.doubt
        self.white, self.both = both[0], both.swapaxes(1, 2)
        """Bins × basis; and the signal and its doubt × basis × bins."""
        self.whites, self.doubts = np.vecdot(both, both)
        self.crossed = np.vecdot(both[0], both[1])


class Fit:
    """Some steps within the spectral directions that the peaks span, and one out of them."""

    def __init__(
        self,
        columns: _Columns,
        peaks: Peaks,
        bands: Floats,
        misfit: float,
        steps: int,
        known: Known | None,
    ) -> None:
        bins, weight, count, rows = columns.bins, columns.weight, len(peaks), peaks.spectra
        if known:
            rows = np.vstack([rows, known.directions[np.isfinite(known.errors)]])
        span = spanning(np.ascontiguousarray(rows)).T
        rank = span.shape[1]
        library = np.zeros((count, rank, rank))
        if known:
            directions = known.directions @ span
            across = np.eye(rank) - directions[:, :, None] * directions[:, None]
            library = across / (known.errors * peaks.sizes)[:, None, None] ** 2

        # What the doubtful background does outside the span tells what it does inside.
        white, doubt = span.T @ columns.both
        kept = 1 / (1 + weight * np.maximum(columns.doubts - _dots(doubt, doubt), 0))
        seen = weight * (columns.crossed - _dots(doubt, white))
        self._data = data = Data(
            bins.per_row, columns.middle, white - doubt * (kept * seen), doubt * np.sqrt(kept),
            weight, peaks.reaches, peaks.prior_mean, peaks.prior_sd,
            _ties(peaks, bins.per_row, known), library, bands @ span, float(misfit),
        )  # fmt: skip
        self._state = state = State.of(data, peaks.shapes, peaks.spectra @ span, peaks.misfits)
        inside, self.has_converged = descend(data, state, steps, False)
        outside = weight @ (columns.whites - _dots(white, white))

        self.bins, own = bins, slice(len(bins))
        self.means, self.departures = state.curves[:, 0, own], state.departures[:, own]
        self.profiles = self.means + self.departures
        """Peaks × bins: each one's share of the signal, as a multiple of its spectrum."""
        weighted = self.profiles * (weight / (1 + weight * columns.doubts / len(span)))[own]
        normal = weighted @ self.profiles.T
        noise = np.linalg.inv(normal + np.diag(1e-4 * normal.diagonal() + 1e-9))
        self.spectrum_sds = np.sqrt(noise.diagonal())
        """The noise in each coordinate of each spectrum."""
        self.strengths = np.sqrt(normal.diagonal() * np.vecdot(state.spectra, state.spectra))
        """The signal over the noise that each would have on its own."""
        plain = noise @ (weighted @ columns.white[own])
        spectra = plain + (state.spectra - plain @ span) @ span.T
        self.peaks = replace(peaks, shapes=state.shapes, spectra=spectra, misfits=state.misfits)
        excess = (self.peaks.sizes / self.spectrum_sds) ** 2 - (len(span) - 1)
        self.snrs = np.sqrt(np.maximum(excess, 0))
        self._deviance = inside + outside - kept @ seen**2 - np.log(kept).sum()

    @property
    def deviance(self) -> float:
        """Minus twice the log of the probability of the bins and the shapes, but for a constant."""
        return float(self._deviance + self.peaks.surprises.sum())

    @cached_property
    def areas(self) -> Floats:
        """Of the profiles, in cells."""
        return np.asarray(np.maximum(self.profiles @ self.bins.length, 1e-9))

    @cached_property
    def says(self) -> Floats:
        """For each peak, the number of cells in which the signal rather than the shape decides."""
        return np.asarray(np.vecdot(self._gains.sum(axis=2), self._state.spectra))

    @cached_property
    def _gains(self) -> Floats:
        """Peaks × directions × bins: by how much a departure's area follows the bin's residual."""
        state, own = self._state, slice(len(self.bins))
        scales = state.variances[:, None, own] * self.bins.length
        return np.asarray(state.seen[:, :, own] * scales)

    @cached_property
    def area_sds(self) -> Floats:
        """Relative to each area: the doubt in shape and sharing, beyond the spectrum's noise."""
        state, length, each = self._state, self.bins.length, np.arange(len(self.peaks))
        powers = np.vecdot(state.spectra, state.spectra) + 1e-12
        curves, gains = state.curves[:, :, : len(length)], self._gains
        # How each area moves with each unknown, once the departures have followed.
        left = (np.eye(len(each))[:, :, None] * length - state.spectra @ gains) * (curves[:, 1] > 0)
        by_shape = (curves[:, SLOPES:] @ left.transpose(1, 2, 0)).transpose(2, 0, 1)
        by_spectrum = -self.means @ gains.swapaxes(1, 2)
        by_spectrum[each, each] += state.spectra * (self.areas / powers)[:, None]
        moves = np.concatenate([by_shape, by_spectrum], axis=2).reshape(len(each), -1)
        unsure = left[each, each] * (state.misfits[:, None] * curves[:, 1]) ** 2 @ length
        variances = (np.vecdot(moves @ self._covariance, moves) + unsure) / self.areas**2
        sds = np.sqrt(np.maximum(variances - self.spectrum_sds**2 / powers, 0))
        # Where noise rules, it is known exactly.
        sds *= 1 + (CORRELATED - 1) * self.says / (self.says + self.areas)
        return np.asarray(np.hypot(sds, DISAGREEMENT * (self.departures @ length) / self.areas))

    @cached_property
    def leaks(self) -> Floats:
        """[i, j]: the standard deviation of the share of j's area and spectrum that i holds."""
        spectra, each = self._state.spectra, np.arange(len(self.peaks))
        count, rank = spectra.shape
        blocks = self._covariance.reshape(count, -1, count, len(self._covariance) // count)
        blocks = (
            blocks[each, -rank:, each, -rank:]
            - np.eye(rank) * self.spectrum_sds[:, None, None] ** 2
        )
        sizes = np.sqrt(np.vecdot(spectra, spectra)) + 1e-12
        unit = spectra / sizes[:, None]
        dual = np.linalg.solve(unit @ unit.T + 1e-3 * np.eye(count), unit)
        mixed = np.sqrt(np.maximum(np.vecdot(dual @ blocks, dual), 0))
        return np.asarray(mixed * self.areas[:, None] / (self.areas * sizes))

    @cached_property
    def _covariance(self) -> Floats:
        state, spectra = self._state, self._state.spectra
        descend(self._data, state, 0, True)
        upper = np.triu(state.matrix[:, : len(state.matrix)])
        # No spectrum is less sure than its own size.
        firmness = np.zeros((len(spectra), len(upper) // len(spectra)))
        firmness[:, -spectra.shape[1] :] = 1 / (1 + np.vecdot(spectra, spectra))[:, None]
        return np.asarray(
            np.linalg.inv(upper + upper.T + np.diag(firmness.ravel() - upper.diagonal()))
        )
