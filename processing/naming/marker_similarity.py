"""Whether a spectrum is a marker's, or that of something else which resembles it.

A mismatch is 1 − cosine² with a library entry. What it says depends on how far the library errs,
which is not known in advance but is much the same for all markers of one series. So each likelihood
is worked out for several sizes of that error, and the series as a whole settles the size.
"""

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.component import Component

LIBRARY_MISMATCHES = 1e-5 * 3.0 ** np.arange(9)
"""The sizes of error: from one detector on two days to two laboratories with a cosine of 0.97."""
NOISE_MISMATCH = 30.0
"""Over SNR², the scatter that noise gives a mismatch: about √(2 × channels)."""
MIXED_MISMATCH = 0.002
"""What a quarter's share of a neighbour adds, if that is of a related class and differs by 0.03."""
MIXED, MIXED_IF_CROWDED = 0.05, 0.5
"""The probability that a component holds some of a neighbour."""
UNLISTED_MISMATCH = 0.06
"""Unlisted compounds that resemble an entry are spread evenly around it, about as far as this."""
DIMENSIONS = 3
"""Broad spectra that are alike differ in few ways: an edge's place, its slope, a band's height."""
OTHER_SOURCE = 0.1
"""The probability that a series of markers has another error than the rest of its library."""


def noise_mismatch(component: Component) -> float:
    return NOISE_MISMATCH / component.snr**2


class MarkerSimilarity:
    """The spectral evidence for one series of markers. Arrays are by `LIBRARY_MISMATCHES`."""

    def __init__(self, entries: Ints, library_size: int, min_match: float) -> None:
        self._entries, self._own = entries, np.isin(np.arange(library_size), entries)
        self._most_mismatch = 1 - min_match**2
        self._look_alikes = 0
        self._shown = np.zeros(len(LIBRARY_MISMATCHES))
        self.error_odds: Floats = self._shown - np.log(len(self._shown))
        """The log probability of each size of error for this series, from all other compounds."""

    def add(self, component: Component, mismatches: Floats) -> Floats | None:
        """The log probability that it is of this series, and neither another entry nor unlisted.

        None if it is less like the series than the method demands of any name.
        """
        if not len(self._entries):
            return None
        best, rival = int(mismatches.argmin()), 0.0
        # What looks most like this series shows nothing, or look-alikes would excuse their misfit.
        if not self._own[best] and mismatches[best] <= self._most_mismatch:
            ratio = _likelihood_ratio(component, mismatches[best])
            rival = float(ratio @ np.exp(self.error_odds))
            self._learn(ratio)
        own = mismatches[self._entries].min()
        if own > self._most_mismatch + noise_mismatch(component):
            return None
        # The more look-alikes there are for each marker, the less it says to be one of them.
        self._look_alikes += 1
        unlisted = max(self._look_alikes / len(self._entries), 1)
        ratio = _likelihood_ratio(component, own)
        return np.asarray(np.log(ratio / (unlisted + np.maximum(ratio, rival))))

    def series_odds(self, log_probability: Floats) -> float:
        """Log odds that spectra, with this sum of `log_probability`, are not of another series.

        Unlisted homologues all miss by about as much, as markers from a poor library do. But few
        series are very like the markers, so a small mismatch is seldom theirs.
        """
        unlisted = np.log(LIBRARY_MISMATCHES / LIBRARY_MISMATCHES.sum())
        own = np.logaddexp.reduce(log_probability + self.error_odds)
        return float(own - np.logaddexp.reduce(log_probability + unlisted))

    def _learn(self, ratio: Floats) -> None:
        """From a component's fit with its best entry, which it is as likely to be as not."""
        self._shown += np.log1p(ratio)
        shown = np.exp(self._shown - np.logaddexp.reduce(self._shown))
        self.error_odds = np.log((1 - OTHER_SOURCE) * shown + OTHER_SOURCE / len(shown))


def _likelihood_ratio(component: Component, mismatch: float) -> Floats:
    """Of a mismatch with the component's own entry, against one with an entry that it resembles."""
    pure = LIBRARY_MISMATCHES + noise_mismatch(component)
    mixed = MIXED_IF_CROWDED if component.crowded else MIXED
    return (1 - mixed) * _student(mismatch, pure) + mixed * _student(
        mismatch, pure + MIXED_MISMATCH
    )


def _student(mismatch: float, scale: Floats) -> Floats:
    """Student's density over the even one of unlisted compounds; a mismatch is a distance squared.

    It has four degrees of freedom, since a library's entries are not all equally good.
    """
    half = DIMENSIONS / 2
    nearer = (half + 1) * (UNLISTED_MISMATCH / scale) ** half
    return np.asarray(nearer / (1 + mismatch / scale) ** (half + 2))
