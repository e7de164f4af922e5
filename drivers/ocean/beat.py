"""Numbers and times the spectra of a sensor that tells neither, by when they arrive."""

import math

_CREEP = 1e-3
"""The most by which the sensor's cycle is believed to change."""
_LAG = 0.25
"""The share of a cycle by which the estimated end of an exposure may lag the true one."""
_LONGEST_CYCLE = 2 - _LAG
"""In exposures. Spectra that come further apart are taken to have one missing between them."""
_START_DOUBT = 3.0
"""Cycles that the first arrivals may have been misjudged by."""


class Beat:
    """The sensor keeps a steady beat, and a spectrum can arrive late but never early.

    Its cycle is the exposure and a dead time that no document gives, so the cycle is measured.
    """

    def __init__(self, first_arrival_s: float, exposure_s: float) -> None:
        self._exposure_s = self._cycle_s = exposure_s
        self._first_s = self._end_s = first_arrival_s
        self._number = 0

    def place(self, arrival_s: float) -> tuple[int, float]:
        """The number of the exposure that has just arrived, and when it ended."""
        steps = max(math.floor((arrival_s - self._end_s) / self._cycle_s + _LAG), 1)
        self._number += steps
        longest_s = self._cycle_s * (1 + _CREEP + _START_DOUBT / self._number)
        self._end_s = min(self._end_s + steps * longest_s, arrival_s)
        exposures = (self._end_s - self._first_s) / self._number / self._exposure_s
        self._cycle_s = min(max(exposures, 1.0), _LONGEST_CYCLE) * self._exposure_s
        return self._number, self._end_s
