"""Fit close neighbours again once the library has said what their spectra are.

With free spectra, profiles that nearly coincide can trade signal almost at no cost. Known spectra
end that, and split in time two compounds that the first fit took for one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.conditioning.noise import Noise
from processing.deconvolution.component import Component, locate, profiles_of
from processing.deconvolution.parameters import SHAPE
from processing.deconvolution.region import Region
from processing.deconvolution.solver import Solver
from processing.deconvolution.step import HeldStep, Known
from processing.statistics import median

ERROR_PER_DIRECTION = 0.4
"""A library's error is spread over several directions, of which the fit sees each."""


@dataclass(frozen=True, eq=False)
class Guess:
    """A compound to be fitted, starting from a component's profile."""

    component: Component
    spectrum: Floats | None = None
    """At about its true size; None leaves the spectrum free."""
    error: float = 0.0
    roughness: float = 1.0
    """By what factor the library's errors add to the variance of the fine detail."""


@dataclass(frozen=True, eq=False)
class Refitted:
    component: Component
    gain: float
    """Its size as a multiple of the guess's spectrum."""
    gain_sd: float


def refit(group: Sequence[Component], guesses: Sequence[Guess], noise: Noise) -> list[Refitted]:
    """The guesses take the place of a group of components that were fitted together."""
    whitener, unwhitener = noise.whiteners(max(guess.roughness for guess in guesses))
    seen = np.array([c.spectrum for c in group]) @ whitener
    expected = np.array(
        [g.component.spectrum if g.spectrum is None else g.spectrum for g in guesses]
    )
    expected = expected @ whitener
    span = _span(np.vstack([expected, seen]))
    expected = expected @ span
    region = _region(group, seen @ span, noise.sd[:, None] * whitener @ span)

    region = replace(region, chosen_noise=len(noise.sd) * len(group))

    owner = np.repeat(np.arange(len(guesses)), [len(g.component.shares) for g in guesses])
    sizes = np.linalg.norm(expected, axis=1)
    directions = expected / sizes[:, None]
    errors = np.array(
        [np.inf if g.spectrum is None else ERROR_PER_DIRECTION * g.error for g in guesses]
    )
    known = Known(directions[owner], ((errors * sizes) ** -2)[owner])

    remains = group[0].remains
    solver = Solver(region, remains.expectation, known)
    parameters = np.concatenate([g.component.parameters for g in guesses])
    peaks = np.zeros(len(parameters), bool)
    fit = solver.fit(parameters, peaks, remains.misfit, 30)
    if (misfit := solver.weighted_misfit(solver.misfit(fit))) < 0.6 * fit.misfit:
        fit = solver.fit(fit.parameters, peaks, misfit, 30)
    assert isinstance(fit.step, HeldStep)

    results = []
    for i, guess in enumerate(guesses):
        rows = owner == i
        gain = rows @ fit.spectra @ directions[i] / sizes[i]
        gain_sd = np.sqrt(fit.step.variance(rows, directions[i], fit.hessian)) / sizes[i]
        spectrum = fit.spectra[rows].sum(axis=0) @ span.T @ unwhitener
        shares = np.abs(fit.spectra[rows] @ directions[i])
        shares /= shares.sum()
        t1_s, t2_s, first, second = locate(fit.parameters[rows], shares, region.period_s)
        snr = gain / gain_sd
        if guess.spectrum is None:
            # The basis holds all the noise of the first fit's spectrum.
            snr = np.sign(gain) * np.sqrt(max(fit.snr[rows] @ fit.snr[rows] - len(noise.sd), 0))
        component = replace(
            guess.component,
            t1_s=t1_s,
            t2_s=t2_s,
            first=first,
            second=second,
            spectrum=spectrum,
            white=spectrum @ noise.projection,
            snr=float(snr),
            height_per_area=float((shares @ fit.profiles[rows]).max()),
            parameters=fit.parameters[rows],
            shares=shares,
        )
        results.append(Refitted(component, float(gain), float(gain_sd)))
    return results


def _span(spectra: Floats) -> Floats:
    """Channels × directions, orthonormal."""
    unit = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(unit, full_matrices=False)
    return np.asarray(directions[sizes > 1e-9].T)


def _region(group: Sequence[Component], spectra: Floats, basis: Floats) -> Region:
    """The group's data, put together again from its fit and its residual."""
    remains = [component.remains for component in group]
    time_s, rows = np.unique(np.concatenate([r.time_s for r in remains]), return_index=True)
    variance = np.concatenate([r.variance for r in remains])[rows]
    residual = np.concatenate(
        [
            np.zeros((len(r.time_s), basis.shape[1])) if r.residual is None else r.residual @ basis
            for r in remains
        ]
    )
    white = profiles_of(group, time_s).T @ spectra + residual[rows] * np.sqrt(variance)[:, None]
    width_s = float(np.exp(median([c.parameters[0, SHAPE] for c in group])))
    return Region.rebuilt(remains[0], time_s, white, variance, width_s)
