"""Which fitted components are one compound whose shape needed more than one profile."""

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.expectation import CROWD, FAINT_SNR
from processing.deconvolution.profiles import ENVELOPE, SHAPE, T1, T2, TILT
from processing.deconvolution.region import Region
from processing.deconvolution.scan import SPECTRUM_TOLERANCE, STRAY_TOLERANCE
from processing.deconvolution.shape import Outline
from processing.deconvolution.solver import Fit

TRAP = np.linspace(-0.75, 0.75, 7)
"""Slices a period apart show no finer detail of an envelope than this mean does."""
SAME_SPECTRUM = 0.02
"""The angle within which two spectra of one run count as the same, noise aside."""


def owners(region: Region, fit: Fit) -> Ints:
    """For each component, the one whose compound it is part of: itself, if it is a compound.

    It is part of a taller one if it has the same spectrum and the sum shows no peak or shoulder
    of its own there.
    """
    count = len(fit)
    owner = np.arange(count)
    spectra, profiles = fit.spectra, fit.profiles
    sizes = np.linalg.norm(spectra, axis=1)
    signal = profiles * sizes[:, None]
    apexes = signal.argmax(axis=1)
    heights = signal.max(axis=1)
    under = signal[:, apexes].T
    """[i, j]: the height of j at the apex of i."""
    cosines = spectra @ spectra.T / np.outer(sizes, sizes)
    noise = np.sqrt(np.diag(fit.covariance) * (spectra.shape[1] + 25)) / sizes
    bending = SPECTRUM_TOLERANCE + STRAY_TOLERANCE * region.top_au[apexes] ** 2
    errors = SAME_SPECTRUM + 2 * bending * (1 + under / heights[:, None])
    allowed = np.sqrt(errors**2 + noise[:, None] ** 2 + noise**2)
    alike = cosines > np.cos(np.minimum(allowed, 0.5))
    alike &= (under > 0.05 * heights[:, None]) & (heights > heights[:, None])
    alike &= ~fit.streak[:, None] & ~fit.streak
    if region.period_s and spectra.shape[1] > 1 and count <= CROWD:
        # One profile is enough for any faint peak.
        alike &= sizes > FAINT_SNR * np.sqrt(np.diag(fit.covariance))
    for i in np.argsort(-heights, kind="stable"):
        for j in sorted(np.flatnonzero(alike[i]), key=lambda j: -under[i, j]):
            if not _stands_out(
                fit.parameters[[i, j]],
                sizes[[i, j]],
                region.period_s,
                spectra.shape[1] > 1 and count <= CROWD,
            ):
                owner[i] = owner[j]
                break
    return owner


def _stands_out(pair: Floats, areas: Floats, period_s: float, needs_valley: bool) -> bool:
    """Whether the sum has a shoulder at the first's apex, or even a valley between the two."""
    if period_s:
        turns = period_s * round((pair[0, T2] - pair[1, T2]) / period_s)
        pair[0, T1], pair[0, T2] = pair[0, T1] + turns, pair[0, T2] - turns
    way = np.linspace(-0.1, 1, 23)[:, None]
    t1_s, t2_s = ((1 - way) * pair[0, [T1, T2]] + way * pair[1, [T1, T2]]).T
    total = np.zeros(len(way))
    for p, area in zip(pair, areas, strict=True):
        shape = Outline(p[SHAPE:T1])
        if period_s:
            envelope = Outline(p[ENVELOPE:])
            across = shape.heights(t2_s - p[T2] - p[TILT] * (t1_s - p[T1]) / period_s)
            trapped = envelope.heights(t1_s - p[T1] + period_s * TRAP[:, None]).mean(axis=0)
            total += area / shape.area / envelope.area * across * trapped
        else:
            total += area / shape.area * shape.heights(t2_s - p[T2])
    if needs_valley:
        return bool((total < 0.9 * np.maximum.accumulate(total)).any())
    curvature = total[:-4] - 2 * total[2:-2] + total[4:]
    return bool(curvature[:4].min() < 0 < curvature[3:].max())
