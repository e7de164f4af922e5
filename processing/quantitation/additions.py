"""Standard additions: calibration within the sample's own matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.quantitation.curve import DETECTION_SDS
from processing.quantitation.line import Line, fit_line


@dataclass(frozen=True)
class Additions:
    """The sample's concentration, in the unit of the standard's, and the line behind it."""

    concentration: float
    sd: float | None
    equivalent_ml: float
    """The volume of standard that holds as much analyte as the sample: intercept over slope."""
    line: Line
    added_ml: tuple[float, ...]
    signals: tuple[float, ...]
    """As fitted: times the total volume, if the solutions were not made up to one volume."""

    @property
    def flags(self) -> tuple[str, ...]:
        if self.concentration < DETECTION_SDS * (self.sd or 0):
            return ("below_lod",)
        # Additions much smaller than the sample's own content leave the line's foot to chance.
        return ("above_range",) if self.equivalent_ml > 2 * max(self.added_ml) else ()


def standard_additions(
    added_ml: Sequence[float],
    signals: Sequence[float],
    standard_concentration: float,
    sample_ml: float,
    *,
    made_up: bool = True,
) -> Additions:
    """Extrapolate to zero signal. `made_up` says that every solution has one final volume."""
    x, y = np.array(added_ml, float), np.array(signals, float)
    if standard_concentration <= 0 or sample_ml <= 0:
        raise ValueError("the standard's concentration and the sample's volume must be above 0")
    if len(set(added_ml)) < 2 or x.min() < 0:
        raise ValueError("it takes at least two different added volumes, none of them negative")
    if not made_up:
        y *= sample_ml + x
    line = fit_line(x, y)
    if not line.slope > 0:
        raise ValueError("the signal does not rise with the volume added")
    equivalent_ml = line.intercept / line.slope
    per_ml = standard_concentration / sample_ml
    sd = line.sd_at(-equivalent_ml)
    return Additions(
        concentration=per_ml * equivalent_ml,
        sd=None if sd is None else per_ml * sd / line.slope,
        equivalent_ml=equivalent_ml,
        line=line,
        added_ml=tuple(added_ml),
        signals=tuple(y.tolist()),
    )
