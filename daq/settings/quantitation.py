"""The table of a method that says how a sample sheet is turned into concentrations."""

from typing import Self

from pydantic import Field, model_validator

from daq.formats.concentration_units import measure
from daq.settings.toml import Section
from processing.quantitation import Weighting


class Quantitation(Section):
    unit: str = ""
    """Of the results. Left out, it follows from the standards' and from what was weighed."""
    weighting: Weighting = "none"
    through_zero: bool = False
    internal_standard: str = ""
    stock: str | None = Field(default=None, min_length=1)
    """A table of the stock solution, of which each level is a multiple."""
    min_recovery_pct: float = Field(default=80, gt=0, le=100)
    max_recovery_pct: float = Field(default=120, ge=100)
    subtract_blanks: bool = True

    @model_validator(mode="after")
    def _unit_is_known(self) -> Self:
        if self.unit and not measure(self.unit):
            raise ValueError(f"unit is {self.unit!r}. Give one such as mg/L, µg/kg or % m/m.")
        return self
