"""The wavelength axis from a spectrum with lines at known wavelengths."""

import math

import numpy as np
from scipy.signal import find_peaks

from processing.arrays import Floats, Ints
from processing.wavelengths.axis import Axis, AxisFit, straight_corrections

PROMINENCE_SD = 10.0
CENTRE_SD_WIDTHS = 0.1
"""How well a line's centre is found, in widths at half height: blends and skew set the limit."""
_GRID_STEPS = 60
_STARTS = 150
_CLEAR_LOG_ODDS = 4.0
"""By so much the best assignment of lines must beat chance, and any other assignment."""


def fit_lines(
    axis: Axis, values: Floats, known_nm: Floats, order: int, within_nm: float
) -> AxisFit:
    """The lines are maxima of `values`, up to `within_nm` from where the present axis has them.

    The spectrum may have lines that are not listed, and lack some that are.
    """
    found_nm, width_nm = line_centres(axis, values)
    low_nm, high_nm = axis.wavelength_nm[[0, -1]]
    known_nm = np.unique(
        known_nm[(known_nm > low_nm - within_nm) & (known_nm < high_nm + within_nm)]
    )
    for count, what in ((len(known_nm), "list has"), (len(found_nm), "spectrum shows")):
        if count < order + 2:
            raise ValueError(
                f"a fit of order {order} needs {order + 2} lines, and the {what} {count} from "
                f"{low_nm:.0f} to {high_nm:.0f} nm; lower the order, or use more lines"
            )
    search = _Search(axis, found_nm, known_nm, CENTRE_SD_WIDTHS * width_nm, within_nm)
    fits = [fit for start in search.starts() if (fit := search.refined(start, order))]
    ranked = sorted(((search.log_odds(fit), fit) for fit in fits), key=lambda each: -each[0])
    if not ranked or ranked[0][0] < _CLEAR_LOG_ODDS:
        raise ValueError(
            f"the spectrum's {len(found_nm)} lines fit the list no better than by chance; check "
            f"the list, and that the present axis is right to within {within_nm:g} nm. Few lines "
            "need a lower order or a narrower search"
        )
    best_odds, best = ranked[0]
    for odds, other in ranked[1:]:
        apart_nm = np.median(np.abs(other.corrected_nm(best.present_nm) - best.known_nm))
        if odds > best_odds - _CLEAR_LOG_ODDS and apart_nm > width_nm:
            raise ValueError(
                f"the lines fit the list in two ways, {apart_nm:.2f} nm apart; list more lines, "
                "or narrow the search"
            )
    return best


def line_centres(axis: Axis, values: Floats) -> tuple[Floats, float]:
    """The centroid of each line's upper half, and the lines' usual width at half height.

    A line with an unknown value in it, such as a saturated one, is left out.
    """
    known = np.isfinite(values)
    place = np.arange(len(values))
    filled = np.where(known, values, values[known].max())
    # Second differences of white noise have six times its variance.
    noise = 1.4826 * np.median(np.abs(np.diff(filled, 2))) / math.sqrt(6)
    least = max(PROMINENCE_SD * noise, 1e-3 * np.ptp(filled))
    _, lines = find_peaks(filled, prominence=least, width=1.2)
    centres, widths = [], []
    for left, right, level in zip(
        lines["left_ips"], lines["right_ips"], lines["width_heights"], strict=True
    ):
        if known[int(left) : int(right) + 1].all():
            fine = np.linspace(left, right, 50)
            centres.append(np.average(fine, weights=np.interp(fine, place, filled) - level))
            widths.append(right - left)
    width_nm = max(float(np.median(widths or [0.0])), 2.0) * axis.step_nm
    return np.interp(centres, place, axis.wavelength_nm), width_nm


class _Search:
    """Tries which found line is which known one."""

    def __init__(
        self, axis: Axis, found_nm: Floats, known_nm: Floats, sd_nm: float, within_nm: float
    ) -> None:
        self._axis = axis
        self._found_nm = found_nm
        self._known_nm = known_nm
        self._sd_nm = sd_nm
        self._within_nm = within_nm
        self._grid_nm = max(2 * within_nm / _GRID_STEPS, sd_nm)
        near = np.abs(known_nm[:, None] - found_nm) < within_nm + 3 * sd_nm
        self._lines_per_nm = np.maximum(near.sum(axis=1), 1) / (2 * within_nm + 6 * sd_nm)

    def starts(self) -> Floats:
        corrections = straight_corrections(self._within_nm, self._grid_nm)
        moved_nm = self._found_nm + corrections @ self._axis.terms(self._found_nm, 1).T
        scores = [self._evidence(each, self._grid_nm) for each in moved_nm]
        return corrections[np.argsort(scores)[::-1][:_STARTS]]

    def refined(self, start: Floats, order: int) -> AxisFit | None:
        """Pair and fit in turn, with a tolerance that shrinks to what the centres are good for."""
        moved_nm = self._found_nm + self._axis.terms(self._found_nm, 1) @ start
        terms = self._axis.terms(self._found_nm, order)
        fit = None
        for tolerance_nm in np.geomspace(3 * self._grid_nm, 4 * self._sd_nm, 6):
            found, known = self._pairs(moved_nm, tolerance_nm)
            if len(found) < order + 2:
                return None
            present_nm, known_nm = self._found_nm[found], self._known_nm[known]
            correction = np.asarray(np.linalg.lstsq(terms[found], known_nm - present_nm)[0], float)
            fit = AxisFit(self._axis, correction, present_nm, known_nm)
            moved_nm = self._found_nm + terms @ correction
            if np.abs(correction).sum() > 2 * self._within_nm or np.any(np.diff(moved_nm) <= 0):
                return None
        return fit

    def log_odds(self, fit: AxisFit) -> float:
        """Against chance, which each fitted term helps by the range that it may take."""
        freedom = math.log1p(2 * self._within_nm / (self._sd_nm * math.sqrt(2 * math.pi)))
        evidence = self._evidence(fit.corrected_nm(self._found_nm), self._sd_nm)
        return evidence - len(fit.correction) * freedom

    def _evidence(self, moved_nm: Floats, sd_nm: float) -> float:
        """Each known line is as likely to show as not."""
        off_nm = moved_nm[self._nearest(moved_nm)] - self._known_nm
        density = np.exp(-0.5 * (off_nm / sd_nm) ** 2) / (sd_nm * math.sqrt(2 * math.pi))
        return float(np.log(0.5 + 0.5 * density / self._lines_per_nm).sum())

    def _nearest(self, moved_nm: Floats) -> Ints:
        """For each known line, the found one that is nearest."""
        return np.searchsorted((moved_nm[1:] + moved_nm[:-1]) / 2, self._known_nm)

    def _pairs(self, moved_nm: Floats, tolerance_nm: float) -> tuple[Ints, Ints]:
        """A found line that two known ones lie under is a blend, and serves neither."""
        found = self._nearest(moved_nm)
        (known,) = np.nonzero(np.abs(moved_nm[found] - self._known_nm) < tolerance_nm)
        alone = np.bincount(found[known], minlength=len(moved_nm))[found[known]] == 1
        return found[known[alone]], known[alone]
