"""Which peaks of many runs are the same compound."""

from processing.alignment.matching import Alignment, Compound, RunDrift, align
from processing.alignment.spots import RunPeaks, run_peaks

__all__ = ["Alignment", "Compound", "RunDrift", "RunPeaks", "align", "run_peaks"]
