"""Part a peak from a shoulder that has its spectrum, in a run whose peaks all have one envelope.

That is the only place where a shape adds a compound. Real peaks differ among themselves by more
than such a shoulder would show, and then this is never tried.
"""

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.detection.seeds import seeded
from processing.deconvolution.fitting.fit import Fit, fit
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import APEX, CENTRE, LENGTH, SLOPES, WIDTH, evaluate
from processing.deconvolution.fitting.usual import ENVELOPE, Usual

UNUSUAL = 4.0
"""The χ² of an envelope against the usual one, from which a shoulder is looked for."""
CONVINCING = 15.0
"""The fall in deviance that a second peak must bring, beyond what its free spectrum gives."""
APART = 1.5
"""Standard deviations of an envelope by which the two must lie apart."""
ROUGHER = 2.5
"""Neither may have more than this times the usual misfit."""
STEPS = 16


def oddness(peaks: Peaks) -> Floats:
    """The χ² by which each envelope is longer or more lopsided than usual."""
    length, skew, tail = ((peaks.shapes - peaks.prior_mean) / peaks.prior_sd)[:, ENVELOPE].T
    return np.asarray(np.maximum(length, 0) ** 2 + skew**2 + np.maximum(tail, 0) ** 2)


def parted(whole: Fit, bands: Floats, usual: Usual, least_snr: float) -> Peaks | None:
    """The fit's peaks with the oddest as two usual ones, if those explain the signal far better."""
    peaks, bins = whole.peaks, whole.bins
    odd = int(oddness(peaks).argmax())
    plain = peaks.shapes[odd].copy()
    plain[ENVELOPE] = peaks.prior_mean[odd, ENVELOPE]
    curve = np.empty((len(bins), SLOPES))
    evaluate(plain, bins.per_row, bins.middle, 1e-4, curve)
    own, bell = whole.profiles[odd], curve[:, 0]
    excess = own - bell * (own @ bell) / (bell @ bell + 1e-9)
    top = [int(excess.argmax())]
    spectrum = peaks.spectra[[odd]] * min(2 * excess.max(), 0.5)
    both, pair = (
        peaks + seeded(bins.middle[top], spectrum, np.exp(plain[[WIDTH]]), usual),
        [odd, -1],
    )
    both.shapes[odd], both.misfits[pair], both.has_maximum[pair] = plain, 2 * usual.misfit, True
    trial = fit(bins, both, bands, usual.misfit, STEPS)
    shapes = trial.peaks.shapes[pair]
    rows = np.ptp(shapes[:, APEX] / bins.per_row + shapes[:, CENTRE])
    is_two = (
        whole.deviance - trial.deviance > CONVINCING + spectrum.shape[1]
        and rows > APART * np.exp(shapes[:, LENGTH].max())
        and trial.peaks.misfits[pair].max() < ROUGHER * usual.misfit
        and oddness(trial.peaks)[pair].max() < max(UNUSUAL, oddness(peaks)[odd] / 3)
        and trial.snrs[pair].min() > least_snr
    )
    return trial.peaks if is_two else None
