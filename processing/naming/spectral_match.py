"""How well each library entry, and each pair of entries, explains a component's spectrum.

A library from another instrument is off by smooth gains, offsets, a shift and a resolution. How
far is not known in advance, so each likelihood is worked out for several sizes of that error.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.channels import Channels
from processing.deconvolution.component import Component
from processing.jit import kernel
from processing.naming.references import References

LIBRARY_ERRORS = np.array([0.0001, 0.001, 0.003, 0.01, 0.03, 0.1])
"""Root mean square of the error in gain."""
GAIN_MODES, OFFSET_MODES = 12, 4
OFFSET, SHIFT_NM, BLUR_NM2, ROUGHNESS = 0.3, 5.0, 10.0, 0.1
"""The other errors, for a gain error of 1."""
BENDING = 0.005
"""Stray light and a CCD's nonlinearity flatten the tallest bands by about this, per AU."""
REBUILT_ERROR = 0.01
"""Added to the library's error for a peak that saturated the detector."""
LEAK_MARGIN = 6.0
"""The leaks come from a linear model of a fit that is far from linear."""
PAIR_SDS = 4.0
"""Each of two compounds in one peak must stand this far above nothing."""


@dataclass(frozen=True, eq=False)
class SpectralMatch:
    """The first axis is the size of the library's error, the second the hypothesis."""

    entries: Ints
    """Hypotheses × 2; the second is −1 for a single entry."""
    log_likelihood: Floats
    """Relative to a perfect library that fits to the noise."""
    sizes: Floats
    """… × 2: the multiple of each entry's reference spectrum."""
    sds: Floats
    """… × 2: their standard deviations from noise."""
    unseen: Floats
    """… × 2: the multiple up to which each could be there and not stand clear of nothing."""
    errors: Floats
    """The sizes of error, with what saturation adds."""
    roughness: float
    """The variance of the fine detail that no entry explains, that of the noise being 1."""
    neighbours: tuple[int, ...]
    shift_nm: Floats
    match: Floats
    """By hypothesis: the cosine with the spectrum, beyond what noise and neighbours explain."""
    mismatch: Floats
    """1 − cosine² of the smooth parts alone, where noise is least and laboratories agree best."""
    bare_mismatch: Floats
    """The same if none of the spectrum is taken to be a neighbour's."""
    doubt: float
    """The standard deviation of both mismatches."""


def match_spectrum(
    component: Component,
    references: References,
    candidates: Ints,
    neighbours: Mapping[int, Component],
) -> SpectralMatch:
    leak_sds = np.minimum(LEAK_MARGIN * np.array([component.leaks[n] for n in neighbours]), 1)
    # With a share of a neighbour comes a share of its noise.
    borrowed = sum(
        min(2 * leak, 0.5) * n.frames_sd
        for leak, n in zip(leak_sds, neighbours.values(), strict=True)
    )
    sd = (component.frames_sd + borrowed) * references.noise.sd * component.dimming
    seen = component.spectrum / sd
    spectra = completed(references.spectra[candidates], component.spectrum, sd) / sd
    leaking = np.reshape([n.spectrum for n in neighbours.values()], (-1, len(sd))) / sd
    bent = BENDING * seen * (component.dimming**2 - 1)
    flicker = references.noise.common * component.frames_sd / sd
    certain = np.concatenate(
        [leaking * leak_sds[:, None], flicker, [bent, bent * np.log(component.dimming)]]
    )

    pairs = np.array([(a, b) for a in range(len(spectra)) for b in range(-1, a)])
    whitened, both = _whitener(certain), np.concatenate([spectra, [seen]])
    plain = whitened(both)
    plain_gram = (plain @ plain.T)[None]
    sizes, _, left = (result[0] for result in _regress(plain_gram, pairs, len(spectra)))
    best = int(np.where((sizes >= 0).all(axis=1), left, np.inf).argmin())
    errors, shift = _library_errors(sizes[best] @ spectra[pairs[best]] * sd, references)

    to_smooth = references.noise.projection * (sd / component.frames_sd)[:, None]
    smooth = both @ to_smooth
    cleared = _whitener(np.concatenate([certain[: len(neighbours)], [bent]]) @ to_smooth)(smooth)
    smooth_grams = np.array([cleared @ cleared.T, smooth @ smooth.T])
    _, _, smooth_left = _regress(smooth_grams, pairs, len(spectra))
    noise = to_smooth.shape[1] * float(component.dimming @ component.dimming) / len(sd)
    most_noise = noise * (1 + borrowed / component.frames_sd) ** 2
    mismatch, bare_mismatch = np.maximum(smooth_left - noise, 0) / component.snr**2

    vectors = np.concatenate([plain, [whitened(shift / sd)]])
    scales = np.hypot(LIBRARY_ERRORS, REBUILT_ERROR * ("saturated" in component.flags))
    # Lines that the library resolves differently add to the noise, and say nothing of its gain.
    fine = (left[best] - smooth_left[0, best]) / max(len(sd) - to_smooth.shape[1], 1)
    roughness = max(float(fine), 1.0)
    floor = roughness + (ROUGHNESS * scales) ** 2 * (seen @ seen / len(sd))
    gram, log_determinant = _grams(vectors, whitened(errors / sd), scales, floor)
    sizes, sds, chi2 = _regress(gram, pairs, len(spectra))
    pulls = gram[:, -1, len(spectra), None] - (sizes * gram[:, -1, pairs]).sum(axis=2)

    double = pairs[:, 1] >= 0
    clear = (sizes / sds)[:, :, 0] > np.where(double, PAIR_SDS, 0)
    clear &= ~double | ((sizes / sds)[:, :, 1] > PAIR_SDS)
    # A second compound could have had any amount, and pays for that freedom.
    freedom = double * np.log(np.maximum(np.abs(sizes / sds).min(axis=2), 1) * 3)
    likelihood = -0.5 * (chi2 + log_determinant[:, None] - len(sd)) - freedom
    power = max(float(seen @ seen) - len(sd), 1.0)
    return SpectralMatch(
        entries=np.where(pairs >= 0, candidates[pairs], -1),
        log_likelihood=np.where(clear, likelihood, -np.inf),
        sizes=sizes,
        sds=np.broadcast_to(sds[0], sds.shape),
        unseen=np.maximum(sizes, 0) + PAIR_SDS * sds,
        errors=scales,
        roughness=roughness,
        neighbours=tuple(neighbours),
        shift_nm=pulls * (scales[:, None] * SHIFT_NM) ** 2,
        match=np.sqrt(1 - np.clip((left - len(sd)) / power, 0, 1)),
        mismatch=mismatch,
        bare_mismatch=bare_mismatch,
        doubt=((2 * noise) ** 0.5 + 0.05 * noise + 0.3 * (most_noise - noise)) / component.snr**2,
    )


def completed(spectra: Floats, seen: Floats, sd: Floats) -> Floats:
    """Where a reference is unknown, let it follow the peak, so that it neither gains nor loses."""
    known = np.isfinite(spectra)
    if known.all():
        return spectra
    spectra = np.nan_to_num(spectra)
    scale = (spectra / sd) @ (seen / sd) / ((spectra / sd) ** 2).sum(axis=1)
    return np.where(known, spectra, seen / np.where(scale > 0, scale, np.inf)[:, None])


def _library_errors(spectrum: Floats, references: References) -> tuple[Floats, Floats]:
    """Independent ways in which a library could misstate a spectrum, and its slope."""
    if len(spectrum) < 3:
        return np.zeros((1, len(spectrum))), np.zeros(len(spectrum))
    gains, offsets, differences = _error_shapes(references.channels)

    def derivative(values: Floats) -> Floats:
        padded = np.concatenate([values[:1], values, values[-1:]])
        before, own, after = differences
        return np.asarray(before * padded[:-2] + own * values + after * padded[2:])

    slope = derivative(spectrum)
    rows: Sequence[Floats] = [
        gains * spectrum,
        offsets * np.sqrt(spectrum @ spectrum / len(spectrum)),
        np.array([SHIFT_NM * slope, BLUR_NM2 * derivative(slope)]),
    ]
    return np.concatenate(rows), slope


@lru_cache(1)
def _error_shapes(channels: Channels) -> tuple[Floats, Floats, Floats]:
    """Of the gains and the offsets; and the weights of three neighbours in a derivative."""
    nm, orders = channels.wavelength_nm, np.arange(1, GAIN_MODES + 1)
    waves = np.cos(np.pi * np.outer(np.append(0, orders), (nm - nm[0]) / (nm[-1] - nm[0])))
    weights = 1 / np.hypot(1, orders / 6)
    gains = waves[1:] * (weights / np.linalg.norm(weights) * np.sqrt(2))[:, None]
    matrix = np.pad(np.gradient(np.eye(len(nm)), nm, axis=0), ((0, 0), (1, 1)))
    differences = np.array([matrix.diagonal(offset) for offset in range(3)])
    return gains, waves[:OFFSET_MODES] * OFFSET / np.sqrt(OFFSET_MODES), differences


def _whitener(nuisances: Floats) -> Callable[[Floats], Floats]:
    """Shrinks the directions in which the nuisances, each of size 1, add to the noise."""
    variances, mixes = np.linalg.eigh(nuisances @ nuisances.T)
    root = np.sqrt(1 + np.maximum(variances, 0))
    directions = mixes.T @ nuisances
    shrunk = directions / (root * (1 + root))[:, None]
    return lambda vectors: vectors - vectors @ shrunk.T @ directions


def _grams(vectors: Floats, errors: Floats, scales: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """Inner products under noise plus each size of error, and the log determinants of those."""
    variances, mixes = np.linalg.eigh(errors @ errors.T)
    along = vectors @ (mixes.T @ errors).T
    total = floor[:, None] + np.outer(scales**2, np.maximum(variances, 0))
    taken = (along * (scales[:, None] ** 2 / total)[:, None]) @ along.T
    log_determinant = vectors.shape[1] * np.log(floor) + np.log(total / floor[:, None]).sum(axis=1)
    return (vectors @ vectors.T - taken) / floor[:, None, None], log_determinant


@kernel
def _regress(gram: Floats, pairs: Ints, target: int) -> tuple[Floats, Floats, Floats]:
    """Sizes, their standard deviations and χ² for each hypothesis, under each Gram matrix."""
    sizes, sds = np.empty((len(gram), len(pairs), 2)), np.empty((len(gram), len(pairs), 2))
    chi2 = np.empty((len(gram), len(pairs)))
    for g in range(len(gram)):
        for h in range(len(pairs)):
            a, b = pairs[h, 0], pairs[h, 1]
            aa, ay, bb, ab, by = gram[g, a, a], gram[g, a, target], 1.0, 0.0, 0.0
            if b >= 0:
                bb, ab, by = gram[g, b, b], gram[g, a, b], gram[g, b, target]
            determinant = max(aa * bb - ab * ab, 1e-12 * aa * bb)
            first, second = (bb * ay - ab * by) / determinant, (aa * by - ab * ay) / determinant
            sizes[g, h, 0], sizes[g, h, 1] = first, second
            sds[g, h, 0], sds[g, h, 1] = np.sqrt(bb / determinant), np.sqrt(aa / determinant)
            chi2[g, h] = gram[g, target, target] - first * ay - second * by
    return sizes, sds, chi2
