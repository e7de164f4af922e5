"""The `[detector]` table of an Andor camera."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.sensor import RangeSettings


class AndorSettings(RangeSettings):
    wavelength_coefficients: list[float] = Field(min_length=2, max_length=6)
    """Pixel p, counted from 0, lies at Σ cᵢ pⁱ nm."""
    library: str | None = Field(default=None, min_length=1)
    cooler_c: int = Field(default=-50, ge=-120, le=30)
    warm_up_c: float = Field(default=-20, le=10)
    """The sensor must be warmer than this before the camera is shut down."""
    warm_up_timeout_s: float = Field(default=600, ge=0)
    exposure_s: float | None = Field(default=None, gt=0)
    """Left out, it is as long as the rate allows."""
    shutter: bool = True
    shutter_opens_on: Literal["high", "low"] = "high"
    shutter_ms: int = Field(default=50, ge=0, le=5000)
    dark_counts: int | None = Field(default=None, ge=0, le=65_535)
    full_scale: int = Field(default=65_535, ge=1000, le=65_535)
    nonlinearity: list[float] = Field(default=[], max_length=8)
    horizontal_speed: int | None = Field(default=None, ge=0)
    vertical_speed: int | None = Field(default=None, ge=0)
    preamp_gain: int | None = Field(default=None, ge=0)
    """These three are places in the camera's own lists. Left out, its defaults hold."""

    @model_validator(mode="after")
    def _has_a_dark_level(self) -> Self:
        if self.shutter and self.dark_counts is not None:
            raise ValueError("dark_counts: is only for shutter = false; a shutter measures it")
        if not self.shutter and self.dark_counts is None:
            raise ValueError(
                "dark_counts: is required without a shutter; read it off with the lamp switched off"
            )
        return self
