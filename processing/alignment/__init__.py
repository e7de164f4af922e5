"""Which peaks of many runs are the same compound."""

from processing.alignment.matching import Alignment, Compound, RunDrift, align
from processing.alignment.pair import Pairing, Warp, pair_runs, periods_differ
from processing.alignment.spots import RunPeaks, run_peaks

__all__ = [
    "Alignment",
    "Compound",
    "Pairing",
    "RunDrift",
    "RunPeaks",
    "Warp",
    "align",
    "pair_runs",
    "periods_differ",
    "run_peaks",
]
