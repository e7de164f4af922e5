"""The `[inbox]` table of a config: the folder to watch, and how each run in it is processed."""

from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Literal

from pydantic import Field, field_validator

from daq.formats.numbers import Decimal
from daq.settings.toml import RelativePath, Section


def matches(pattern: str, name: str) -> bool:
    """`name` is a path within the inbox. A pattern with no slash is tried on its last part."""
    pattern = pattern.replace("\\", "/").casefold()
    return fnmatchcase((name if "/" in pattern else PurePosixPath(name).name).casefold(), pattern)


class Rule(Section):
    """After `method`, each key stands for a flag of `gcvuv process`."""

    pattern: str = Field(min_length=1)
    method: str | None = Field(default=None, min_length=1)
    """The name of one in the folder of methods."""
    period_s: float | Literal["auto", "none"] | None = None
    signal: str | None = None
    rate_hz: float | None = Field(default=None, gt=0)
    time_unit: str | None = None
    unit: str | None = None
    decimal: Decimal | None = None
    sheet: str | None = None

    @field_validator("period_s", mode="before")
    @classmethod
    def _is_a_period(cls, period: object) -> object:
        is_number = isinstance(period, int | float) and not isinstance(period, bool) and period > 0
        if not is_number and period not in ("auto", "none", None):
            raise ValueError('write seconds above 0, "auto" or "none"')
        return period


class InboxSettings(Section):
    folder: RelativePath | None = None
    quiet_s: float = Field(default=10, gt=0)
    """How long a run must stay unchanged. Windows may show a share's file as it was 10 s ago."""
    timeout_s: float = Field(default=300, gt=0)
    """How long the analysis of a file may make no progress."""
    ignore: list[str] = Field(default_factory=list)
    rules: list[Rule] = Field(default_factory=list)

    def rule_for(self, name: str) -> Rule:
        """The first that matches; without one, a run is processed with no method."""
        return next((rule for rule in self.rules if matches(rule.pattern, name)), Rule(pattern="*"))

    def ignores(self, name: str) -> bool:
        return any(matches(pattern, name) for pattern in self.ignore)
