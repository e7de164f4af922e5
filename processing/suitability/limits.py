"""Limits on the figures of merit, and what to check when a run breaks one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from processing.suitability.figures import MarkerFigures


@dataclass(frozen=True)
class SuitabilitySettings:
    """What is known of the columns, and the limits that every marker must keep. All are optional.

    A 1 in a name stands for the first dimension and a 2 for the second.
    """

    length1_m: float | None = None
    length2_m: float | None = None
    hold_up1_s: float | None = None
    hold_up2_s: float | None = None
    min_plates1: float | None = None
    min_plates2: float | None = None
    max_plate_height1_mm: float | None = None
    max_plate_height2_mm: float | None = None
    min_retention_factor1: float | None = None
    min_retention_factor2: float | None = None
    max_asymmetry1: float | None = None
    """It bounds fronting too: an asymmetry of 0.5 counts as one of 2."""
    max_asymmetry2: float | None = None
    min_resolution1: float | None = None
    min_resolution2: float | None = None
    min_slices: float | None = None
    min_markers: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if not 0 < value < math.inf:
                raise ValueError(f"{name} ({value:g}) must be above 0")
            if name.startswith("max_asymmetry") and value < 1:
                raise ValueError(f"{name} ({value:g}) must be at least 1, as for a symmetric peak")
            if name in _NEEDS and getattr(self, _NEEDS[name]) is None:
                raise ValueError(f"{name} cannot be checked without {_NEEDS[name]}. Add it.")


_NEEDS = {
    "max_plate_height1_mm": "length1_m",
    "max_plate_height2_mm": "length2_m",
    "min_retention_factor1": "hold_up1_s",
    "min_retention_factor2": "hold_up2_s",
}


@dataclass(frozen=True)
class Breach:
    """A limit that the run did not keep, or that could not be checked."""

    limit: str
    """The name of the setting."""
    allowed: float
    worst: float | None
    markers: tuple[str, ...]
    """Those outside the limit, the worst first."""
    advice: str

    def __str__(self) -> str:
        if self.worst is None:
            return f"{self.limit} could not be checked. {self.advice}"
        worst = f"{self.worst:.0f}" if self.worst >= 100 else f"{self.worst:.3g}"
        where = f" at {self.markers[0]}" if self.markers else ""
        others = (
            f", and {len(self.markers) - 1} more outside the limit" if len(self.markers) > 1 else ""
        )
        return f"{self.limit} is {self.allowed:g}, but the run has {worst}{where}{others}. " + (
            self.advice
        )


_BROAD1 = "Check the carrier flow, the inlet for leaks, and the age of the first column."
_BROAD2 = "Check the cold jet, the hot jet's temperature and the detector's make-up flow."
_NO_MARKERS = "Check that the markers were injected, and that the library lists them."
_FRONTING = "Peaks front, as on an overloaded column. Inject less, or raise the split ratio."
_GLYCOLS = (
    "Only the polar markers tail, as glycols do on an old column. Trim or replace the column and "
    "the liner, or use glymes as markers."
)
_RULES = {
    "min_plates1": ("first", "plates", _BROAD1),
    "min_plates2": ("second", "plates", _BROAD2),
    "max_plate_height1_mm": ("first", "plate_height_mm", _BROAD1),
    "max_plate_height2_mm": ("second", "plate_height_mm", _BROAD2),
    "min_retention_factor1": ("first", "retention_factor", "Start the oven cooler."),
    "min_retention_factor2": ("second", "retention_factor", "Lower the second oven's offset."),
    "max_asymmetry1": ("first", "asymmetry", "Check the liner, and the column's cut and depth."),
    "max_asymmetry2": ("second", "asymmetry", "Check for cold spots, and the make-up flow."),
    "min_resolution1": ("first", "resolution", f"Use a slower ramp. {_BROAD1}"),
    "min_resolution2": ("second", "resolution", f"Lower the second oven's offset. {_BROAD2}"),
    "min_slices": (None, "slices", "Shorten the modulation period, or use a slower ramp."),
}
"""For each limit: the dimension and the figure that it bounds, and the advice."""


def find_breaches(
    markers: Sequence[MarkerFigures], settings: SuitabilitySettings
) -> tuple[Breach, ...]:
    """One breach for each limit that any marker breaks."""
    limits = {name: limit for name in _RULES if (limit := getattr(settings, name)) is not None}
    least = settings.min_markers or (1 if limits else 0)
    breaches = []
    if len(markers) < least:
        breaches.append(Breach("min_markers", least, len(markers), (), _NO_MARKERS))
    if markers:
        breaches += filter(None, (_check(markers, *item) for item in limits.items()))
    return tuple(breaches)


def _check(markers: Sequence[MarkerFigures], limit: str, allowed: float) -> Breach | None:
    dimension, figure, advice = _RULES[limit]
    holders = ((marker, getattr(marker, dimension) if dimension else marker) for marker in markers)
    values = [(m, v) for m, holder in holders if (v := getattr(holder, figure, None)) is not None]
    if not values:
        return Breach(
            limit, allowed, None, (), "It could not be calculated for any marker of this run."
        )

    def excess(value: float) -> float:
        if figure == "asymmetry" and value > 0:
            value = max(value, 1 / value)
        return allowed - value if limit.startswith("min") else value - allowed

    outside = sorted((item for item in values if excess(item[1]) > 0), key=lambda i: -excess(i[1]))
    if not outside:
        return None
    worst = outside[0][1]
    if figure == "asymmetry" and worst < 1:
        advice = _FRONTING
    elif figure == "asymmetry" and all(marker.polar for marker, _ in outside):
        advice = _GLYCOLS
    return Breach(limit, allowed, worst, tuple(marker.name for marker, _ in outside), advice)
