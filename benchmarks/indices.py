"""How much the indices and the raw times vary over the 15 settings of Veenaas and Haglund.

The times are the simulator's true ones, so this tests the index calculation on modelled columns.
It involves neither a detector nor the peak fit, and says nothing of real columns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from daq.instrument.simulation import read_sample
from daq.jobs.peak_tables.output import text_table
from processing.retention import IndexCalibration, calibrate, identify_marker
from simulator import PUBLISHED, Ccd, Conditions, Ramp, SimulatedRun, TruePeak

SAMPLE = Path(__file__).resolve().parents[1] / "config" / "samples" / "megamix.csv"
FLOWS_ML_MIN, RAMPS_C_MIN, OFFSETS_C = (0.8, 1.0, 1.25), (3.0, 4.0, 5.0), (20.0, 30.0, 40.0)
FINAL_HOLD_S = 900.0


@dataclass(frozen=True)
class Measured:
    t1_s: float
    t2_s: float
    lri: float
    peg2i: float
    extrapolated: bool


def design() -> Iterator[Conditions]:
    """Face-centred: the eight corners, the six faces and the centre."""
    for levels in product(range(3), repeat=3):
        if levels.count(1) != 1:
            flow, ramp, offset = levels
            programme = Ramp(35.0, 12.0, RAMPS_C_MIN[ramp], 310.0)
            yield replace(
                PUBLISHED,
                programme=programme,
                duration_s=60 * (310 - 35) / programme.rate_c_min + FINAL_HOLD_S,
                flow_ml_min=FLOWS_ML_MIN[flow],
                second_oven_offset_c=OFFSETS_C[offset],
                ccd=Ccd(pixels=8, wavelength_coefficients=(125.0, 15.0)),
            )


def calibration_of(peaks: Sequence[TruePeak]) -> IndexCalibration:
    known = ((peak, identify_marker(peak.name)) for peak in peaks if peak.marker)
    return calibrate(each.at(peak.name, peak.t1_s, peak.t2_s) for peak, each in known if each)


def measure(peaks: Sequence[TruePeak], calibration: IndexCalibration) -> dict[str, Measured]:
    found = ((peak, calibration.indices(peak.t1_s, peak.t2_s)) for peak in peaks if not peak.marker)
    return {
        peak.name: Measured(peak.t1_s, peak.t2_s, own.lri, own.peg2i, own.extrapolated)
        for peak, own in found
        if peak.t2_s is not None and own.lri is not None and own.peg2i is not None
    }


def rsd_pct(runs: Sequence[dict[str, Measured]], names: Sequence[str], figure: str) -> list[float]:
    """Each compound's relative standard deviation over the runs."""
    values = np.array([[getattr(run[name], figure) for name in names] for run in runs])
    return list(100 * values.std(axis=0, ddof=1) / values.mean(axis=0))


def main() -> None:
    sample = read_sample(SAMPLE)
    truths = [SimulatedRun(conditions, sample).truth() for conditions in design()]
    calibrations = [calibration_of(peaks) for peaks in truths]
    runs = list(map(measure, truths, calibrations))
    names = [name for name in runs[0] if all(name in run for run in runs)]
    inside = [name for name in names if not any(run[name].extrapolated for run in runs)]
    rows = []
    for figure in ("t1_s", "lri", "t2_s", "peg2i"):
        every, interpolated = rsd_pct(runs, names, figure), rsd_pct(runs, inside, figure)
        rows.append(
            [figure, *(f"{x:.2f}" for x in (np.mean(every), np.mean(interpolated), max(every)))]
        )
    print(f"RSD in % over {len(runs)} settings; {len(names)} analytes, {len(inside)} interpolated")
    print(text_table(("figure", "mean", "mean, interpolated", "worst"), rows))
    slopes = [each.slope or 0 for each in calibrations]
    print(f"Slope: {min(slopes):.1f} to {max(slopes):.1f} per second")
    print("Warnings:", "; ".join(w for each in calibrations for w in each.warnings) or "none")


if __name__ == "__main__":
    main()
