"""Where a fit leaves more unexplained than noise and model error account for."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.expectation import Expectation
from processing.deconvolution.fit import Fit
from processing.deconvolution.parameters import SHAPE
from processing.deconvolution.region import Region
from processing.deconvolution.solver import Solver
from processing.jit import kernel
from processing.lanes import LANES, fused, load, store, zeros
from processing.statistics import median

SHAPE_TOLERANCE = 0.06
"""A residual with a peak's own spectrum is its shape, unless it is this share of the peak."""
STREAK_TOLERANCE = 0.4
SETTLED_TOLERANCE = 0.04
"""Under a component of an earlier fit, which can no longer give way."""
SPECTRUM_TOLERANCE = 0.001
WANDER_TOLERANCE = 0.004
STRAY_TOLERANCE = 0.012
"""Added to the last, per AU² of the peak: stray light bends a strong peak's spectrum."""


@dataclass(frozen=True, eq=False)
class Lead:
    """A place where a further component may be."""

    time_s: float
    width_s: float
    score: float
    direction: Floats
    """The spectrum of what is left there, of unit length."""
    host: int | None
    """The component that it lies under."""
    is_foreign: bool
    """Its spectrum is not that of the peaks there."""


def scan(solver: Solver, fit: Fit, expectation: Expectation, least_score: float) -> list[Lead]:
    """Local maxima of the residual under a peak-shaped filter, the strongest first."""
    region, count = solver.region, len(fit)
    width_s = region.width_s
    if not fit.streak.all():
        width_s = float(np.exp(median(fit.parameters[~fit.streak, SHAPE])))
    taps, gains, stride = _template(width_s, region.bin_s, region.period_s, expectation)
    beside, precision = region.beside(np.arange(len(region.bins)), taps), 1 / solver.variance
    left = correlate(fit.residual, precision, beside, gains)
    power = np.vecdot(left, left)
    if not power.max() > least_score:
        return []
    # No score exceeds the power. With no modulator, the tallest bin counts for all the others.
    rows = np.flatnonzero(power > (least_score if region.period_s else -1))
    beside, left, power = beside[rows], left[rows], power[rows]
    columns = np.ascontiguousarray(np.concatenate([fit.profiles, region.settled_profiles]).T)
    profiles = correlate(columns, precision, beside, gains)

    spectra = np.concatenate([fit.spectra, region.settled_white])
    sizes = np.sqrt(np.vecdot(spectra, spectra))
    model = profiles @ spectra + 1e-9 * region.upward
    height = np.sqrt(np.vecdot(model, model))
    direction = model / height[:, None]
    along = np.vecdot(left, direction)
    across = np.sqrt(np.maximum(power - along**2 - (left.shape[1] - 1), 0))

    misfit = solver.misfit(fit) if count else 0.0
    tolerances = np.full(len(spectra), SHAPE_TOLERANCE)
    tolerances[:count][fit.streak] = STREAK_TOLERANCE
    # A wrong shape for one of several overlapping peaks changes the spectrum of their sum.
    aside = np.sqrt(np.maximum(sizes**2 - (direction @ spectra.T) ** 2, 0))
    mixing = (profiles * aside) @ (tolerances / 4 + misfit)
    top_au = np.append(region.top_au, 0)[beside[:, gains > 0.5]].max(axis=1)
    bending = height * (SPECTRUM_TOLERANCE + STRAY_TOLERANCE * top_au**2 + 0.1 * misfit)
    bending += SETTLED_TOLERANCE * (profiles[:, count:] @ sizes[count:])
    score = np.maximum(along - profiles @ (tolerances * sizes), 0) ** 2
    score += np.maximum(across - mixing - bending, 0) ** 2
    if not region.period_s:
        # Whatever has a curvature of its own has been seeded, and a baseline wanders: look only
        # for a second spectrum under a peak.
        own = (profiles[:, :count] * sizes[:count]).max(axis=1, initial=0)
        bending += WANDER_TOLERANCE * height.max()
        score = np.maximum(across - mixing - bending, 0) ** 2 * (own > 3 * across)
    # Away from any peak, only what absorbs is of interest.
    score[(left @ region.upward < 0) & (height < 2 * across)] = 0

    leads = []
    for i in _maxima(score, rows, least_score, region, stride).tolist():
        shares = profiles[i, :count] * sizes[:count]
        size = float(power[i]) ** 0.5
        host = int(shares.argmax()) if count and shares.max() > size else None
        is_foreign = bool(across[i] > mixing[i] + bending[i] + 0.2 * abs(along[i]) + 5)
        time_s = float(region.time_s[rows[i]])
        leads.append(Lead(time_s, width_s, score[i], left[i] / size, host, is_foreign))
    return leads


def _template(
    width_s: float, bin_s: float, period_s: float, expectation: Expectation
) -> tuple[Ints, Floats, int]:
    """Offsets in bins and gains of the filter, and the offset from one slice to the next."""
    reach = int(np.ceil(1.8 * width_s / bin_s))
    taps = np.array(sorted({round(tap * reach / 6) for tap in range(-6, 7)}))
    gains = np.exp(-0.5 * (taps * bin_s / width_s) ** 2)
    if not period_s:
        return taps, gains, 0
    stride = round((period_s + expectation.tilt_s(width_s)) / bin_s)
    side = np.exp(-0.5 * period_s**2 / (expectation.envelope_s**2 + period_s**2 / 12))
    return (
        np.add.outer([-stride, 0, stride], taps).ravel(),
        np.outer([side, 1, side], gains).ravel(),
        stride,
    )


def _maxima(score: Floats, rows: Ints, least: float, region: Region, stride: int) -> Ints:
    """Places in `score`, which belongs to these rows of the region."""
    high = np.flatnonzero(score > least)
    offsets = np.add.outer([-stride, 0, stride], np.arange(-2, 3)).ravel()
    by_row = np.zeros(len(region.bins) + 1)
    by_row[rows] = score
    high = high[score[high] >= by_row[region.beside(rows[high], offsets)].max(axis=1)]
    return np.asarray(high[np.argsort(-score[high], kind="stable")])


@kernel
def correlate(values: Floats, precision: Floats, beside: Ints, gains: Floats) -> Floats:
    """Matched filter, scaled to noise of size 1. `beside` has the row under each gain, or −1."""
    out = np.empty((len(beside), values.shape[1]))
    rows, weights = np.empty(len(gains), np.int64), np.empty(len(gains))
    for i in range(len(beside)):
        power, taps = 0.0, 0
        for tap in range(len(gains)):
            if beside[i, tap] >= 0:
                rows[taps], weights[taps] = beside[i, tap], gains[tap] * precision[beside[i, tap]]
                power += weights[taps] * gains[tap]
                taps += 1
        scale = 1 / np.sqrt(power)
        for j in range(0, values.shape[1], 4 * LANES):
            a = b = c = d = zeros()
            for tap in range(taps):
                row, weight = rows[tap], weights[tap] * scale
                a = fused(weight, load(values, row, j), a)
                b = fused(weight, load(values, row, j + LANES), b)
                c = fused(weight, load(values, row, j + 2 * LANES), c)
                d = fused(weight, load(values, row, j + 3 * LANES), d)
            store(out, i, j, a)
            store(out, i, j + LANES, b)
            store(out, i, j + 2 * LANES, c)
            store(out, i, j + 3 * LANES, d)
    return out
