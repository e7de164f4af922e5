"""Marker compounds as they were measured in one run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Marker:
    """A peak whose index is assigned, not measured.

    An n-alkane has its `lri` and a `peg2i` of 0. A rung of another ladder, such as a FAME, has its
    `lri` and no `peg2i`. A PEG or glyme has its `peg2i`, and its `lri` is not used.
    """

    name: str
    t1_s: float
    t2_s: float | None = None
    lri: float | None = None
    peg2i: float | None = None

    @property
    def is_polar(self) -> bool:
        """Whether it sets the second-dimension scale."""
        return bool(self.peg2i)

    @property
    def is_rung(self) -> bool:
        """Whether it belongs to the first-dimension ladder."""
        return self.lri is not None and not self.is_polar


@dataclass(frozen=True)
class Residual:
    """How far one polar marker lies from the PEG-²I line."""

    name: str
    excess_s: float
    assigned: float
    fitted: float

    @property
    def error(self) -> float:
        return self.fitted - self.assigned


@dataclass(frozen=True)
class LeftOut:
    """A marker that was not used."""

    marker: Marker
    reason: str

    def __str__(self) -> str:
        return f"{self.marker.name} at {self.marker.t1_s:g} s {self.reason}; it is left out"
