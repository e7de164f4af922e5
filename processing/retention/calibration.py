"""LRI and PEG-²I (Veenaas and Haglund, doi:10.1016/j.chroma.2017.08.062), and their inverse."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from processing.retention.ladder import Polyline, continue_band, continue_ladder
from processing.retention.markers import LeftOut, Marker, Residual

Scale = Literal["lri", "kovats", "pcb"]


@dataclass(frozen=True)
class Indices:
    """Where a peak lies on both scales. What the markers cannot give is None."""

    lri: float | None = None
    """The first-dimension index, on the calibration's scale."""
    peg2i: float | None = None
    extrapolated: bool = False
    """It lies before or after the ladder, or above the most polar marker."""


@dataclass(frozen=True)
class IndexCalibration:
    """The two scales of one run. `calibrate` makes one from markers, leaving out bad ones."""

    ladder: tuple[Marker, ...] = ()
    """In order of both time and index."""
    polar: tuple[Marker, ...] = ()
    slope: float | None = None
    """PEG-²I units for each second of retention beyond the alkane band."""
    band_peg2i: float = 0.0
    """PEG-²I of the ladder's own compounds: 0 for alkanes, fitted for FAMEs."""
    linked: tuple[Marker, ...] = ()
    """Deuterated PEGs with the PEG-²I measured here, to stand in for the PEGs in other runs."""
    scale: Scale = "lri"
    hold_up_s: float = 0.0
    """Of the first column. Kováts' index is interpolated on log(t − hold_up_s)."""
    trend: bool = False
    """Extrapolate along the ladder's curvature instead of along its last two rungs."""
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not all(rung.is_rung and self._on_axis(rung.t1_s) for rung in self.ladder):
            raise ValueError("each marker of the ladder needs an index, and a time after hold-up")
        for a, b in pairwise(self.ladder):
            if not (a.t1_s < b.t1_s and (a.lri or 0) < (b.lri or 0)):
                raise ValueError(f"{b.name} must follow {a.name} in both time and index")

    @property
    def markers(self) -> tuple[Marker, ...]:
        """The markers in use."""
        return self.ladder + self.polar

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*map(str, self.left_out), *self.notes)

    @property
    def has_lri(self) -> bool:
        return len(self.ladder) >= 2

    @cached_property
    def residuals(self) -> tuple[Residual, ...]:
        excesses = ((marker, self.excess_s(marker.t1_s, marker.t2_s)) for marker in self.polar)
        return tuple(
            Residual(marker.name, excess, marker.peg2i or 0, self.band_peg2i + self.slope * excess)
            for marker, excess in excesses
            if excess is not None and self.slope is not None
        )

    def indices(self, t1_s: float, t2_s: float | None = None) -> Indices:
        """Both indices of a peak. `t2_s` must be unwrapped."""
        lri = peg2i = None
        if self.has_lri and self._on_axis(t1_s):
            lri = self._index_at(self._to_axis(t1_s))
        excess_s = self.excess_s(t1_s, t2_s)
        if excess_s is not None and self.slope is not None:
            peg2i = self.band_peg2i + self.slope * excess_s
        if lri is None and peg2i is None:
            return Indices()
        outside = not self.ladder[0].t1_s <= t1_s <= self.ladder[-1].t1_s
        return Indices(lri, peg2i, outside or (peg2i is not None and peg2i > self._highest_peg2i))

    def times(self, lri: float, peg2i: float | None = None) -> tuple[float, float | None]:
        """Where a compound with these indices elutes, unwrapped. It needs `has_lri`."""
        if not self.has_lri:
            raise ValueError("a ladder of at least two markers is needed to predict a time")
        t1_s = self._from_axis(self._axis_at(lri))
        band_s = self.band_s(t1_s)
        if band_s is None or peg2i is None:
            return t1_s, None
        if peg2i == self.band_peg2i:
            return t1_s, band_s
        return t1_s, band_s + (peg2i - self.band_peg2i) / self.slope if self.slope else None

    def band_s(self, t1_s: float) -> float | None:
        """Second-dimension time of an alkane that would elute at `t1_s`."""
        return None if self._band is None else self._band(t1_s)

    def excess_s(self, t1_s: float, t2_s: float | None) -> float | None:
        """Second-dimension retention beyond the alkane band."""
        band_s = self.band_s(t1_s)
        return None if band_s is None or t2_s is None else t2_s - band_s

    def _on_axis(self, t1_s: float) -> bool:
        return self.scale != "kovats" or t1_s > self.hold_up_s

    def _to_axis(self, t1_s: float) -> float:
        return math.log(t1_s - self.hold_up_s) if self.scale == "kovats" else t1_s

    def _from_axis(self, position: float) -> float:
        return self.hold_up_s + math.exp(position) if self.scale == "kovats" else position

    @cached_property
    def _axis_at(self) -> Polyline:
        line = Polyline(
            np.array([marker.lri for marker in self.ladder], float),
            np.array([self._to_axis(marker.t1_s) for marker in self.ladder], float),
        )
        return continue_ladder(line) if self.trend else line

    @cached_property
    def _index_at(self) -> Polyline:
        return self._axis_at.inverse()

    @cached_property
    def _band(self) -> Polyline | None:
        points = [(marker.t1_s, marker.t2_s) for marker in self.ladder if marker.t2_s is not None]
        if not points:
            return None
        line = Polyline(*np.array(points, float).T)
        return continue_band(line) if self.trend else line

    @cached_property
    def _highest_peg2i(self) -> float:
        # The most polar marker is itself never flagged, on whichever side of the line it lies.
        return max((max(r.assigned, r.fitted) for r in self.residuals), default=math.inf)
