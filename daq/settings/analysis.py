"""The tables of a method that bear on its results, and the calibrations that they name."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, TypeAdapter, create_model, model_validator

from daq.formats import units
from daq.formats.calibrations import parse_calibration
from daq.formats.concentration_units import is_concentration
from daq.runtime.errors import UserError
from daq.settings.toml import Section
from processing.quantitation import AmountCalibration
from processing.retention import IndexCalibration
from processing.settings import MEAN_TRACE, AnalysisSettings, Filter
from processing.suitability import SuitabilitySettings
from processing.template import Template

CALIBRATIONS = ("index_calibration", "amount_calibration")
OWN_AREA_UNIT = "AU·s"
"""Of every run that the daemon records."""


class FilterSettings(Section):
    name: str = Field(min_length=1, max_length=60)
    low_nm: float = Field(gt=0)
    high_nm: float

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if self.low_nm >= self.high_nm:
            raise ValueError(f"low_nm ({self.low_nm:g}) must be below high_nm ({self.high_nm:g})")
        return self


class Analysis(Section):
    """What is left out takes its default from `AnalysisSettings`."""

    filters: list[FilterSettings] | None = None
    detection_snr: float | None = Field(default=None, gt=0)
    lri_tolerance: float | None = Field(default=None, gt=0)
    peg2i_tolerance_pct: float | None = Field(default=None, gt=0)
    min_match: float | None = Field(default=None, ge=0, le=1)
    linear_limit_au: float | None = Field(default=None, gt=0)
    index_calibration: str | None = Field(default=None, min_length=1)
    amount_calibration: str | None = Field(default=None, min_length=1)
    regions: str | None = Field(default=None, min_length=1)
    blank: str | None = Field(default=None, min_length=1)
    blank_sd_pct: float | None = Field(default=None, ge=0, le=1000)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [MEAN_TRACE, *(band.name for band in self.filters or ())]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the filter name {name!r} is taken. Choose another.")
        return self


class _Suitability(Section):
    def settings(self) -> SuitabilitySettings:
        return SuitabilitySettings(**self.model_dump())

    @model_validator(mode="after")
    def _can_be_checked(self) -> Self:
        self.settings()
        return self


if TYPE_CHECKING:
    SuitabilityTable = _Suitability
else:
    SuitabilityTable = create_model(
        "SuitabilityTable",
        __base__=_Suitability,
        **{each.name: (float | None, None) for each in fields(SuitabilitySettings)},
    )


def build_settings(
    analysis: Analysis, suitability: SuitabilityTable, calibrations: Mapping[str, str], source: str
) -> AnalysisSettings:
    """`calibrations` has the text of each file that is named; `source` is for errors."""
    given: dict[str, Any] = analysis.model_dump(exclude_none=True, exclude={"blank"})
    if analysis.regions:
        given["regions"] = TypeAdapter(Template).validate_json(calibrations["regions"])
    if "filters" in given:
        given["filters"] = tuple(Filter(**band) for band in given["filters"])
    if name := analysis.index_calibration:
        text = calibrations["index_calibration"]
        given["index_calibration"] = parse_calibration(IndexCalibration, text, f"{source}: {name}")
    if name := analysis.amount_calibration:
        text = calibrations["amount_calibration"]
        amounts = parse_calibration(AmountCalibration, text, f"{source}: {name}")
        try:
            if not is_concentration(amounts.unit):
                amounts.ng_per_unit()
        except ValueError as error:
            raise UserError(f"{source}: {name}: {error}") from None
        if factor := units.factor(amounts.area_unit, OWN_AREA_UNIT):
            amounts = amounts.rescaled(OWN_AREA_UNIT, factor)
        given["amount_calibration"] = amounts
    return AnalysisSettings(**given, suitability=suitability.settings())
