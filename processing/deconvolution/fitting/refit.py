"""Fit a group of peaks again once the library has said what their spectra are.

With free spectra, profiles that nearly coincide can trade signal almost at no cost. Known spectra
end that, and part in time two compounds that the first fit took for one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.conditioning.detector import Detector
from processing.deconvolution.component import Component, Remains
from processing.deconvolution.fitting.fit import Known, fit
from processing.deconvolution.integration.geometry import measure

ERROR_PER_DIRECTION = 0.4
"""A library's error is spread over several directions, of which the fit sees each."""
STEPS = 18


@dataclass(frozen=True, eq=False)
class Guess:
    """A compound to be fitted, starting from a component's profile."""

    component: Component
    spectrum: Floats | None = None
    """At about its true size; None leaves the spectrum free."""
    error: float = np.inf


@dataclass(frozen=True, eq=False)
class Refitted:
    component: Component
    gain: float
    """Its size as a multiple of the guess's spectrum."""
    gain_sd: float


def refit(remains: Remains, guesses: Sequence[Guess], detector: Detector) -> list[Refitted]:
    """The guesses take the place of the group's components. Its fainter peaks stay as they are."""
    others = [i for i, serial in enumerate(remains.serials) if serial is None]
    axis, projection = remains.axis, detector.noise.projection
    bins = remains.bins
    origins = [remains.serials.index(guess.component.serial) for guess in guesses]
    peaks = remains.peaks[np.array([*origins, *others])]
    expected = np.array(
        [g.component.spectrum if g.spectrum is None else g.spectrum for g in guesses]
    )
    white, count = expected @ projection, len(guesses)
    sizes = np.linalg.norm(white, axis=1)
    directions = peaks.spectra / peaks.sizes[:, None]
    directions[:count] = white / sizes[:, None]
    shares_of_origin = sizes / np.bincount(origins, sizes)[origins]
    peaks.spectra[:count] = directions[:count] * (peaks.sizes[:count] * shares_of_origin)[:, None]
    errors = np.array([ERROR_PER_DIRECTION * g.error for g in guesses] + [np.inf] * len(others))
    result = fit(bins, peaks, detector.bands, remains.misfit, STEPS, Known(directions, errors))

    results = []
    for i, guess in enumerate(guesses):
        profile, before, area_s = result.profiles[i], guess.component, result.areas[i] * axis.step_s
        fitted = result.peaks.spectra[i] * remains.noise * area_s
        gain = fitted @ directions[i] / sizes[i]
        noise = result.spectrum_sds[i] / result.peaks.sizes[i]
        sd = np.hypot(result.area_sds[i], noise)
        # What differs from the library counts only as far as it is surer than the library.
        own = (fitted - gain * white[i]) / (1 + (noise / errors[i]) ** 2)
        at = (before.trace.time_s - axis.start_s) / axis.step_s
        shown = (np.interp(at, bins.middle, profile) / area_s).astype(np.float32)
        component = replace(
            before,
            **vars(measure(axis, bins, result.peaks.shapes[i], result.means[i], profile)),
            spectrum=gain * expected[i] + own @ detector.lift,
            white=fitted,
            area_sd=float(result.area_sds[i]),
            snr=float(np.sign(gain) * max(result.snrs[i], 0 if guess.spectrum is None else 1 / sd)),
            height_per_area=float(profile.max() / area_s),
            trace=replace(before.trace, profile=shown),
        )
        results.append(Refitted(component, float(gain), float(abs(gain) * sd)))
    return results
