"""What tells a sample from what was added to it, and what else its totals need beyond the peaks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class SampleSettings:
    """The `[sample]` table of a method."""

    markers_added: tuple[str, ...] = ("peg",)
    """The kinds of the library's markers that are no part of the sample."""
    added: tuple[str, ...] = ()
    """Compounds and classes that are no part of it."""
    added_ng: Mapping[str, float] = field(default_factory=dict)
    """How much was added of compounds that the sample holds too."""
    solvent_until_s: float | None = None
    densities_g_ml: Mapping[str, float] = field(default_factory=dict)
    """By compound or class."""
    boiling_points: bool = True
    cut_points_c: tuple[float, ...] = ()


class Rest(NamedTuple):
    """Unresolved signal in a stretch of the first dimension: an area, or a mass of one class.

    Either may be negative, and then counts against its neighbours.
    """

    t1_s: float
    width_s: float
    area: float = 0.0
    amount_ng: float = 0.0
    compound_class: str = ""
    carbon_number: int | None = None


class Level(NamedTuple):
    """The mean of the trace over a stretch of time, with its baseline."""

    t1_s: float
    width_s: float
    whole: float
    without_peaks: float


class Density(NamedTuple):
    """Of a library's entry."""

    name: str
    compound_class: str
    carbon_number: int | None
    g_ml: float


@dataclass(frozen=True)
class SampleRecord:
    """Kept with a result, so that its totals can follow corrections without method or library."""

    settings: SampleSettings = field(default_factory=SampleSettings)
    added_compounds: tuple[str, ...] = ()
    """The added markers of the library, and the calibration's internal standard."""
    marker_classes: tuple[str, ...] = ()
    """Those in which the library has nothing but added polar markers."""
    densities: tuple[Density, ...] = ()
    rest: tuple[Rest, ...] = ()
    levels: tuple[Level, ...] = ()
    """Of a run with no modulator. The areas in `rest` are worked out from them."""
    unweighed_area: float = 0.0
    """The part of the unresolved signal that is in no class total."""
    end_s: float = 0.0
    """The time of the last spectrum."""
