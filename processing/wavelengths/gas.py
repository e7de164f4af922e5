"""The wavelength axis from the absorbance of a gas whose spectrum is known."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares, minimize_scalar

from processing.arrays import Bools, Floats
from processing.library import LibraryEntry
from processing.wavelengths.axis import Axis, AxisFit, straight_corrections

MOST_MISFIT, MOST_RESIDUAL_NM = 0.2, 0.5
"""Two laboratories' spectra of benzene differ by 0.12 and 0.3 nm, and toluene's by 0.25 and 1."""
SECTIONS = 10
"""Parts of the spectrum that are shifted one by one, to see how well the axis fits each."""
_SMOOTHING_NM = (1.0, 0.4, 0.0)
_FEWEST_PIXELS = 50
_FLOOR = 0.1
"""Errors are taken to grow with the absorbance, from this share of its highest value on."""


def fit_gas(
    axis: Axis, absorbance: Floats, entry: LibraryEntry, order: int, within_nm: float
) -> AxisFit:
    """The reference may differ in scale, baseline and resolution. Unknown values are NaN."""
    known = np.isfinite(absorbance)
    if known.sum() < _FEWEST_PIXELS:
        raise ValueError("most of the spectrum is saturated; use less of the gas")
    filled = np.interp(axis.wavelength_nm, axis.wavelength_nm[known], absorbance[known])
    match = _Match(axis, filled, known, entry)
    straight = match.best_of(straight_corrections(within_nm, max(within_nm / 25, 0.1)))
    correction = np.concatenate([straight, np.zeros(max(order - 1, 0))])[: order + 1]
    for smoothing_nm in _SMOOTHING_NM:
        correction = match.refined(correction, smoothing_nm)
    fit = match.checked(correction)
    unlike = (fit.misfit or 0.0) > MOST_MISFIT or fit.residual_nm > MOST_RESIDUAL_NM
    if unlike or np.any(np.diff(fit.wavelength_nm) <= 0):
        raise ValueError(
            f"the spectrum does not fit that of {entry.name}: {fit.misfit:.0%} of its structure is "
            f"left over, and its parts are {fit.residual_nm:.2f} nm off. Check the gas, use one "
            f"with sharp bands, and see that the present axis is right to within {within_nm:g} nm"
        )
    return fit


class _Match:
    """The measured spectrum against the reference, on an axis that is being corrected."""

    def __init__(self, axis: Axis, absorbance: Floats, known: Bools, entry: LibraryEntry) -> None:
        self._axis = axis
        self._absorbance = absorbance
        self._known = known
        self._name = entry.name
        self._fine_nm = axis.step_nm / 4
        low_nm, high_nm = axis.wavelength_nm[[0, -1]]
        self._grid_nm = np.arange(
            max(entry.wavelength_nm[0], low_nm / 2),
            min(entry.wavelength_nm[-1], 2 * high_nm),
            self._fine_nm,
        )
        self._reference = np.interp(self._grid_nm, entry.wavelength_nm, entry.values)
        self._line = axis.terms(axis.wavelength_nm, 1)
        self._blur_nm = axis.step_nm
        self._measured, self._weights = absorbance, np.ones_like(absorbance)

    def best_of(self, corrections: Floats) -> Floats:
        axes_nm = self._axis.wavelength_nm + corrections @ self._line.T
        most = max(self._covered(each).sum() for each in axes_nm) if len(self._grid_nm) else 0
        if most < _FEWEST_PIXELS:
            raise ValueError(f"the spectrum of {self._name} hardly overlaps the detector's range")
        self._smooth(_SMOOTHING_NM[0])
        reference = self._blurred(_SMOOTHING_NM[0])
        misfits = []
        for axis_nm in axes_nm:
            weights = self._weights * self._covered(axis_nm)
            enough = np.count_nonzero(weights) > most / 2
            misfits.append(self._misfit(axis_nm, reference, weights) if enough else np.inf)
        best: Floats = corrections[np.argmin(misfits)]
        return best

    def refined(self, correction: Floats, smoothing_nm: float) -> Floats:
        """Both spectra are smoothed at first, so that a band is not caught on its neighbour."""
        self._smooth(smoothing_nm)
        terms = self._axis.terms(self._axis.wavelength_nm, len(correction) - 1)
        self._weights *= self._covered(self._axis.wavelength_nm + terms @ correction)

        def residuals(guess: Floats) -> Floats:
            reference = self._blurred(float(np.hypot(guess[0], smoothing_nm)))
            return self._residuals(self._axis.wavelength_nm + terms @ guess[1:], reference)

        found = least_squares(residuals, [self._blur_nm, *correction], x_scale=0.1).x
        self._blur_nm = max(abs(found[0]), self._fine_nm)
        return np.asarray(found[1:])

    def checked(self, correction: Floats) -> AxisFit:
        """Shift each section by itself. All hold an equal share of the spectrum's slopes."""
        fit = AxisFit(self._axis, correction, np.empty(0), np.empty(0))
        axis_nm, reference = fit.wavelength_nm, self._blurred(self._blur_nm)
        slopes = np.abs(np.gradient(np.interp(axis_nm, self._grid_nm, reference))) * self._weights
        section = np.minimum(SECTIONS * np.cumsum(slopes) // slopes.sum(), SECTIONS - 1)
        present_nm, known_nm = [], []
        for number in np.unique(section[slopes > 0]):
            weights = self._weights * (section == number)
            shift_nm = minimize_scalar(
                lambda shift_nm, w=weights: self._misfit(axis_nm + shift_nm, reference, w),
                bounds=(-1.0, 1.0),
            ).x
            middle = slopes * (section == number)
            present_nm.append(np.average(self._axis.wavelength_nm, weights=middle))
            known_nm.append(fit.corrected_nm(np.array(present_nm[-1:]))[0] + shift_nm)
        if len(known_nm) <= len(correction):
            raise ValueError(f"the spectrum of {self._name} has too few features; lower the order")
        left, structure = (self._residuals(axis_nm, each) for each in (reference, 0 * reference))
        misfit = np.sqrt(max(_beyond_noise(left), 0.0) / max(_beyond_noise(structure), 1e-30))
        return replace(
            fit, present_nm=np.array(present_nm), known_nm=np.array(known_nm), misfit=float(misfit)
        )

    def _smooth(self, smoothing_nm: float) -> None:
        pixels = smoothing_nm / self._axis.step_nm
        self._measured = gaussian_filter1d(self._absorbance, max(pixels, 1e-3), mode="nearest")
        level = gaussian_filter1d(self._absorbance, 2 / self._axis.step_nm, mode="nearest")
        level -= level.min()
        self._weights = self._known / (level / (level.max() or 1.0) + _FLOOR)

    def _covered(self, axis_nm: Floats) -> Bools:
        return np.asarray(
            self._known & (axis_nm > self._grid_nm[0]) & (axis_nm < self._grid_nm[-1])
        )

    def _blurred(self, sd_nm: float) -> Floats:
        points = min(max(sd_nm / self._fine_nm, 1e-3), len(self._reference) / 10)
        blurred: Floats = gaussian_filter1d(self._reference, points, mode="nearest")
        return blurred / float(np.abs(blurred).max() or 1.0)

    def _residuals(
        self, axis_nm: Floats, reference: Floats, weights: Floats | None = None
    ) -> Floats:
        """What a straight baseline and a multiple of the reference leave."""
        weights = self._weights if weights is None else weights
        shapes = np.column_stack([self._line, np.interp(axis_nm, self._grid_nm, reference)])
        shapes, measured = shapes * weights[:, None], self._measured * weights
        amounts = np.linalg.lstsq(shapes, measured)[0]
        if amounts[-1] < 0:
            shapes = shapes[:, :-1]
            amounts = np.linalg.lstsq(shapes, measured)[0]
        return np.asarray(measured - shapes @ amounts)

    def _misfit(self, axis_nm: Floats, reference: Floats, weights: Floats) -> float:
        left = np.linalg.norm(self._residuals(axis_nm, reference, weights))
        structure = np.linalg.norm(self._residuals(axis_nm, 0 * reference, weights))
        return float(left / structure) if structure else 1.0


def _beyond_noise(values: Floats) -> float:
    """Their sum of squares without white noise, which neighbouring pixels do not share."""
    return float(values[1:] @ values[:-1])
