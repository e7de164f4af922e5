"""A template: the regions in which a method totals the signal."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Region:
    """A polygon or, with no `second`, the whole stretch between two values of `first`."""

    name: str
    axes: Literal["seconds", "indices"]
    first: tuple[float, ...]
    """The corners' `t1_s` or `lri`; `second` is their `t2_s` or `peg2i`."""
    second: tuple[float, ...] = ()
    filter: str = ""
    compound_class: str = ""


@dataclass(frozen=True)
class ReferencePeak:
    """A peak of the run on which the regions were drawn, by which their drift is followed."""

    name: str
    t1_s: float
    t2_s: float | None = None
    area: float = 1.0


@dataclass(frozen=True)
class Template:
    regions: tuple[Region, ...]
    references: tuple[ReferencePeak, ...] = ()
    period_s: float | None = None
    """Of the run on which it was drawn, if that is known."""
    notes: tuple[str, ...] = ()
    """Warnings from reading its file, which every result repeats."""
    name: str = field(default="", compare=False)
