"""A method's `[trends]` table."""

from datetime import UTC, date, datetime, time
from fnmatch import fnmatchcase
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from daq.settings.toml import Section
from processing.trends.judging import LAMP, TrendSettings


def _listed(written: object) -> object:
    return written if isinstance(written, list) else [written]


def _moment(written: object) -> datetime:
    """A date stands for its beginning, and a time with no offset is this computer's."""
    try:
        if isinstance(written, str):
            written = datetime.fromisoformat(written)
        if isinstance(written, date):
            exact = written if isinstance(written, datetime) else datetime.combine(written, time())
            return exact.astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        pass
    raise ValueError("write a date such as 2026-03-14, or with its time, 2026-03-14 15:30:00")


Names = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(_listed)]
Moments = Annotated[list[Annotated[datetime, BeforeValidator(_moment)]], BeforeValidator(_listed)]


class TrendsTable(Section):
    alarm: bool = True
    centre_runs: int = Field(default=TrendSettings.centre_runs, ge=3, le=200)
    restart: Moments = Field(default_factory=list)
    samples: Names = Field(default_factory=list)
    skip_samples: Names = Field(default_factory=lambda: ["*blank*"])
    skip_markers: Names = Field(default_factory=list)
    alkane_areas: bool | None = None
    false_alarm_pct: float = Field(default=TrendSettings.false_alarm_pct, ge=0.001, le=50)
    limit_sd: float | None = Field(default=None, gt=0)
    limit_t1_s: float | None = Field(default=None, gt=0)
    limit_t2_s: float | None = Field(default=None, gt=0)
    limit_width1_pct: float | None = Field(default=None, gt=0)
    limit_width2_pct: float | None = Field(default=None, gt=0)
    limit_area_pct: float | None = Field(default=None, gt=0)
    limit_lamp_pct: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _one_kind_of_limit(self) -> Self:
        if self.limit_sd and "false_alarm_pct" in self.model_fields_set:
            raise ValueError("limit_sd and false_alarm_pct both set the limits. Remove one.")
        return self

    def settings(self) -> TrendSettings:
        fixed = {
            "t1_s": self.limit_t1_s,
            "t2_s": self.limit_t2_s,
            "width1_s": self.limit_width1_pct,
            "width2_s": self.limit_width2_pct,
            "area": self.limit_area_pct,
            LAMP: self.limit_lamp_pct,
        }
        return TrendSettings(
            self.centre_runs,
            self.false_alarm_pct,
            self.limit_sd,
            {figure: limit for figure, limit in fixed.items() if limit is not None},
            # Chosen samples are taken for one standard, whose alkanes do not vary as a fuel's do.
            bool(self.samples) if self.alkane_areas is None else self.alkane_areas,
        )

    def refusal(self, sample: str) -> str:
        """Why a sample does not count; nothing if it does."""
        if self.samples and not _matches(sample, self.samples):
            return "its name is not among the method's samples"
        return "its name is among skip_samples" if _matches(sample, self.skip_samples) else ""

    def charts_marker(self, name: str) -> bool:
        return not (self.skip_markers and _matches(name, self.skip_markers))


def _matches(name: str, patterns: list[str]) -> bool:
    """Only `*` and `?` are special: a name may well have brackets."""
    return any(fnmatchcase(name.casefold(), p.casefold().replace("[", "[[]")) for p in patterns)
