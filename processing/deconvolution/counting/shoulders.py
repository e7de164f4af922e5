"""Part a peak from a shoulder that has its spectrum, in a run whose peaks all have one envelope.

That is the only place where a shape adds a compound. Real peaks differ among themselves by more
than such a shoulder would show, and then this is never tried.
"""

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.detection.seeds import seeded
from processing.deconvolution.fitting.fit import Fit, fit
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import (
    APEX,
    CENTRE,
    LENGTH,
    WIDTH,
    evaluate,
)
from processing.deconvolution.fitting.usual import ENVELOPE, Usual

UNUSUAL = 4.0
"""The χ² of a shape against the usual one, from which a shoulder is looked for."""
CONVINCING = 15.0
"""The fall in deviance that a second peak must bring, beyond what its free spectrum gives."""
APART_LENGTHS, APART_WIDTHS = 1.5, 2.3
"""Standard deviations by which the two must lie apart, in the first or the second dimension."""
ROUGH, LEAST_ROUGH = 2.5, 0.015
"""A misfit above this many times the usual one, and this share of the height, is unusual."""
STEPS = 24


def oddness(peaks: Peaks, usual: Usual) -> Floats:
    """The χ² by which each envelope is longer or more lopsided than usual, or the peak rougher."""
    length, skew, tail = ((peaks.shapes - peaks.prior_mean) / peaks.prior_sd)[:, ENVELOPE].T
    rough = UNUSUAL * peaks.misfits / max(ROUGH * usual.misfit, LEAST_ROUGH)
    envelope = np.maximum(length, 0) ** 2 + skew**2 + np.maximum(tail, 0) ** 2
    return np.asarray(np.maximum(envelope, rough))


def parted(whole: Fit, bands: Floats, usual: Usual, least_snr: float) -> Peaks | None:
    """The fit's peaks and a shoulder of an odd one, if that explains the signal far better."""
    peaks, bins, before = whole.peaks, whole.bins, oddness(whole.peaks, usual)
    for odd in np.argsort(-before, kind="stable")[: np.count_nonzero(before > UNUSUAL)].tolist():
        plain = peaks.plain(np.arange(len(peaks)) == odd).shapes[odd]
        plain[WIDTH] = peaks.shapes[odd, WIDTH]
        own, bell = whole.profiles[odd], evaluate(plain, bins.per_row, bins.middle, 1e-4)[0]
        # Where the signal is most above a usual peak, away from that peak's own top.
        excess = (own - bell * (own @ bell) / (bell @ bell + 1e-9)) * (
            1 - bell / bell.max(initial=1e-9)
        ) ** 2
        spectrum = peaks.spectra[[odd]] * min(2 * excess.max(), 0.5)
        new = seeded(bins.middle[[excess.argmax()]], spectrum, np.exp(plain[[WIDTH]]), usual)
        both, pair = peaks + new, [odd, -1]
        both.shapes[odd], both.has_maximum[pair] = plain, True
        trial = fit(bins, both, bands, usual.misfit, STEPS)
        one, other = trial.peaks.shapes[pair]
        rows = round((one[APEX] - other[APEX]) / bins.per_row)
        along = (rows + one[CENTRE] - other[CENTRE]) / np.exp(max(one[LENGTH], other[LENGTH]))
        across = (one[APEX] - other[APEX] - rows * bins.per_row) / np.exp(
            max(one[WIDTH], other[WIDTH])
        )
        if (
            whole.deviance - trial.deviance > CONVINCING + spectrum.shape[1]
            and np.hypot(along / APART_LENGTHS, across / APART_WIDTHS) > 1
            and oddness(trial.peaks, usual)[pair].max() < max(UNUSUAL, before[odd] / 3)
            and trial.snrs[pair].min() > least_snr
        ):
            return trial.peaks
    return None
