"""The curves of a method, applied to the peaks of a run."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from processing.peak import Peak
from processing.quantitation.curve import Amount, Curve, Standard

AMOUNT_FLAGS = frozenset(
    {"calibrated", "below_range", "above_range", "below_lod", "below_loq", "no_internal_standard"}
)
NANOGRAMS = {"fg": 1e-6, "pg": 1e-3, "ng": 1.0, "μg": 1e3, "ug": 1e3, "mg": 1e6}


def name_key(name: str) -> str:
    """What two spellings of one compound's name share."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def with_doubt_of_blank(amount: Amount, peak: Peak) -> Amount:
    """The amount of a peak, whose standard deviation now covers a blank that was taken off."""
    if not (peak.blank_area_sd and peak.area > 0 and amount.value) or amount.sd is None:
        return amount
    return replace(amount, sd=math.hypot(amount.sd, amount.value * peak.blank_area_sd / peak.area))


def without_concentration(peak: Peak) -> Peak:
    """For a peak that has become background, or lost the name under which it had a curve."""
    if not peak.concentration_unit:
        return peak
    flags = tuple(flag for flag in peak.flags if flag not in AMOUNT_FLAGS)
    return replace(
        peak, concentration=None, concentration_sd=None, concentration_unit="", flags=flags
    )


@dataclass(frozen=True)
class AmountCalibration:
    """One curve for each compound, by name."""

    curves: tuple[Curve, ...]
    unit: str = "ng"
    internal_standard: str = ""
    """If named, responses are ratios to its area, and every sample holds as much of it."""
    area_unit: str = ""
    """Of the standards' areas, such as AU·s; empty if it is not known, or for ratios."""

    def rescaled(self, area_unit: str, factor: float) -> "AmountCalibration":
        """The same curves for areas in another unit, of which `factor` make one of the present."""
        curves = tuple(
            replace(
                c, standards=tuple(Standard(s.amount, s.response * factor) for s in c.standards)
            )
            for c in self.curves
        )
        return replace(self, curves=curves, area_unit=area_unit)

    def curve(self, name: str) -> Curve | None:
        return self._by_name.get(name_key(name))

    def amount(self, name: str, area: float, standard_area: float | None = None) -> Amount | None:
        """In the calibration's unit; None for a compound that has no curve."""
        curve = self.curve(name)
        if curve is None:
            return None
        if not self.internal_standard:
            return curve.amount(area)
        if standard_area is None or standard_area <= 0:
            return Amount(None, flags=("no_internal_standard",))
        return curve.amount(area / standard_area)

    @property
    def is_mass(self) -> bool:
        """Whether the curves give the mass injected. If not, they give a concentration."""
        return name_key(self.unit) in NANOGRAMS

    def ng_per_unit(self) -> float:
        """It raises ValueError for a unit that is not a mass, such as a concentration."""
        if not self.is_mass:
            raise ValueError(
                f"its amounts are in {self.unit}, but a run reports nanograms or a "
                "concentration. Calibrate in pg, ng or µg, or in a unit such as mg/L."
            )
        return NANOGRAMS[name_key(self.unit)]

    def quantify(self, peaks: Sequence[Peak]) -> list[Peak]:
        """The same peaks; those with a curve get its amount or concentration, and its flags."""
        wanted = name_key(self.internal_standard)
        areas = [peak.area for peak in peaks if peak.name and name_key(peak.name) == wanted]
        return [self._quantified(peak, max(areas, default=None)) for peak in peaks]

    def _quantified(self, peak: Peak, standard_area: float | None) -> Peak:
        amount = self.amount(peak.name, peak.area, standard_area)
        if amount is None:
            return without_concentration(peak)
        amount = with_doubt_of_blank(amount, peak)
        if not self.is_mass:
            return replace(
                peak,
                concentration=amount.value,
                concentration_sd=amount.sd,
                concentration_unit=self.unit,
                flags=(*(flag for flag in peak.flags if flag not in AMOUNT_FLAGS), *amount.flags),
            )
        factor = self.ng_per_unit()
        kept = (flag for flag in peak.flags if flag not in {*AMOUNT_FLAGS, "estimated"})
        return replace(
            peak,
            amount_ng=None if amount.value is None else amount.value * factor,
            amount_sd_ng=None if amount.sd is None else amount.sd * factor,
            flags=(*kept, "calibrated", *amount.flags),
        )

    @cached_property
    def _by_name(self) -> dict[str, Curve]:
        return {name_key(curve.name): curve for curve in self.curves}
