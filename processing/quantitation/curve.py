"""The calibration curve of one compound."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from processing.quantitation.line import Line, fit_line

Weighting = Literal["none", "1/x", "1/x2"]
_POWERS: dict[Weighting, int] = {"none": 0, "1/x": 1, "1/x2": 2}
DETECTION_SDS = 3.3
_QUANTITATION_SDS = 10.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Standard:
    """One injection of a known amount."""

    amount: float
    response: float
    """The area, or its ratio to the internal standard's."""


@dataclass(frozen=True)
class Amount:
    """A result with one standard deviation."""

    value: float | None
    sd: float | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Curve:
    """A straight line of response against amount. Standards that give none raise ValueError."""

    name: str
    standards: tuple[Standard, ...]
    weighting: Weighting = "none"
    through_zero: bool = False

    def __post_init__(self) -> None:
        amounts = {standard.amount for standard in self.standards}
        if any(amount < 0 for amount in amounts):
            raise ValueError(f"{self.name} has a standard with a negative amount")
        if len(amounts | {0} if self.through_zero else amounts) < 2:
            raise ValueError(
                f"{self.name} needs standards at two different amounts, "
                "or at one above zero for a line through zero"
            )
        if not self.line.slope > 0:
            raise ValueError(f"the response of {self.name} does not rise with its amount")

    @cached_property
    def line(self) -> Line:
        x, y = np.array([(s.amount, s.response) for s in self.standards], float).T
        weights = np.array([1 / self._variance(amount) for amount in x])
        return fit_line(x, y, weights, through_zero=self.through_zero)

    @cached_property
    def lowest(self) -> float:
        """The start of the calibrated range: the smallest standard that is not a blank."""
        return min(standard.amount for standard in self.standards if standard.amount > 0)

    @property
    def highest(self) -> float:
        return max(standard.amount for standard in self.standards)

    @property
    def detection_limit(self) -> float | None:
        """3.3 residual standard deviations, at the lowest standard, over the slope."""
        sd = self.line.residual_sd
        return None if sd is None else DETECTION_SDS * sd / self.line.slope

    @property
    def quantitation_limit(self) -> float | None:
        sd = self.line.residual_sd
        return None if sd is None else _QUANTITATION_SDS * sd / self.line.slope

    def amount(self, response: float) -> Amount:
        """The amount behind one measured response. It is flagged, never clipped."""
        value = (response - self.line.intercept) / self.line.slope
        sd = self.line.sd_at(value, self._variance(value))
        return Amount(value, None if sd is None else sd / self.line.slope, self._flags(value))

    def recovery_pct(self, standard: Standard) -> float | None:
        """What the curve gives back for a standard, as a share of its known amount."""
        found = self.amount(standard.response).value
        return 100 * found / standard.amount if found is not None and standard.amount else None

    def _variance(self, amount: float) -> float:
        """Relative to that at the lowest standard. Noise does not vanish below it, in a blank."""
        return (max(amount, self.lowest) / self.lowest) ** _POWERS[self.weighting]

    def _flags(self, value: float) -> tuple[str, ...]:
        flags = []
        if value < self.lowest * (1 - _ROUNDING):
            flags.append("below_range")
        elif value > self.highest * (1 + _ROUNDING):
            flags.append("above_range")
        if value < (self.detection_limit or 0):
            flags.append("below_lod")
        elif value < (self.quantitation_limit or 0):
            flags.append("below_loq")
        return tuple(flags)
