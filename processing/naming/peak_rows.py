"""The row of the peak table for a compound, and the evidence to show with it."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from processing.deconvolution.component import Component, Patch
from processing.naming.classes import (
    ClassAverage,
    Classifier,
    Leftover,
    carbon_number,
    carbons_at,
)
from processing.naming.compounds import Compound
from processing.naming.references import References
from processing.naming.retention_match import LOWEST_PEG2I
from processing.peak import Peak
from processing.retention import IndexCalibration

HIDDEN_SHARE, HIDDEN_LIMITS = 0.01, 2.0
"""A hidden isomer matters from this share of its major, and so many detection limits."""
LEAST_SD = 0.002
"""Of an amount. A detector's response is no more linear than this, however strong the peak."""


@dataclass(frozen=True, eq=False)
class Row:
    """A peak before it has its id. `key` is its component's serial number, and which part."""

    key: tuple[int, int]
    peak: Peak
    compound: Compound
    rest: Leftover | None = None
    """The other classes in a crowded component, and the area that they have taken."""
    rest_area: float = 0.0


class RowBuilder:
    def __init__(self, references: References, period_s: float | None) -> None:
        self._references, self._period_s = references, period_s or 0.0
        self._classifier = Classifier(references)

    def row(self, compound: Compound, wraps: int, scales: IndexCalibration, is_marker: bool) -> Row:
        """Among crowded peaks, a row keeps only its own class's part of the signal."""
        peak, component = self._placed(compound, wraps, scales), compound.component
        key = component.serial, compound.part
        if compound.entry is not None:
            peak = self._named(peak, compound, compound.entry)
        is_alone = compound.identification is None or (
            is_marker and len(compound.identification.entries) == 1
        )
        if not (component.crowded and is_alone):
            average = (
                None
                if compound.identification
                else self._classifier.best(component, peak.lri, peak.peg2i)
            )
            amount_ng = self._classifier.amount_ng(average, component.spectrum) if average else None
            return Row(
                key,
                self._classed(peak, average, amount_ng, component) if average else peak,
                compound,
            )
        whole = Patch(peak.t1_s, peak.t2_s, component.white, component.frames_sd)
        portions = self._classifier.unmix(whole, peak.lri, peak.peg2i, compound.entry)
        own = max(portions, key=lambda portion: (not portion.average, portion.share), default=None)
        if own is None or (own.average and compound.identification):
            return Row(key, peak, compound)
        peak = replace(peak, area=peak.area * own.share, height=peak.height * own.share)
        if own.average:
            peak = self._classed(
                peak, own.average, own.multiple if own.average.is_absolute else None, component
            )
        elif peak.amount_ng is not None and peak.amount_sd_ng is not None:
            left_ng = peak.amount_ng * (1 - own.share)
            peak = replace(
                peak,
                amount_ng=peak.amount_ng - left_ng,
                amount_sd_ng=math.hypot(peak.amount_sd_ng, left_ng / 2),
            )
        left = 1 - own.share
        others = [replace(p, share=p.share / (left or 1)) for p in portions if p is not own]
        size_s = peak.width1_s or 0.0, peak.width2_s or 0.0
        rest = Leftover(peak.t1_s, peak.t2_s, size_s, peak.lri, left * component.spectrum, others)
        return Row(
            key, peak, replace(compound, area=peak.area), rest, float(compound.area - peak.area)
        )

    def with_hidden(self, row: Row, named: Collection[int], least_snr: float) -> Row:
        """Say which listed isomers could lie under a named peak, though alone they would show."""
        compound, peak, references = row.compound, row.peak, self._references
        if not (peak.name and compound.identification):
            return row
        least = compound.size * max(
            HIDDEN_SHARE, HIDDEN_LIMITS * least_snr / compound.component.snr
        )
        hidden = {
            e: size
            for e, size in compound.identification.hidden.items()
            if size > least and e not in named
        }
        if not hidden:
            return row
        names = tuple(references.entries[entry].name for entry in sorted(hidden))
        flags = (*peak.flags, "may-hide-isomer")
        return replace(row, peak=replace(peak, flags=flags, candidates=names))

    def unresolved(self, patch: Patch, scales: IndexCalibration) -> Leftover:
        """The classes of signal that no peak holds. A patch below zero counts against them."""
        t1_s, t2_s, detector = patch.t1_s, patch.t2_s, self._references.detector
        indices, portions = scales.indices(t1_s, t2_s), []
        if t2_s is not None and (indices.peg2i or 0) < LOWEST_PEG2I:
            t1_s, t2_s = t1_s - self._period_s, t2_s + self._period_s
            indices = scales.indices(t1_s, t2_s)
        if indices.lri is not None:
            sign = float(np.sign(patch.white @ detector.mean))
            upright = replace(patch, white=sign * patch.white)
            portions = [
                replace(portion, multiple=sign * portion.multiple)
                for portion in self._classifier.unmix(upright, indices.lri, indices.peg2i)
            ]
        spectrum = patch.white @ detector.lift
        return Leftover(t1_s, t2_s, patch.size_s, indices.lri, spectrum, portions)

    def background(self, component: Component, scales: IndexCalibration) -> Row:
        area = float(component.spectrum @ self._references.channels.mean_weights)
        compound = Compound(component, 0, area)
        peak = replace(self._placed(compound, 0, scales), flags=component.flags)
        return Row((component.serial, 0), peak, compound)

    def _placed(self, compound: Compound, wraps: int, scales: IndexCalibration) -> Peak:
        component = compound.component
        t1_s, t2_s = component.t1_s - wraps * self._period_s, component.t2_s
        if t2_s is not None:
            t2_s += wraps * self._period_s
        indices = scales.indices(t1_s, t2_s)
        flags = {
            "wrapped": t2_s is not None and t2_s >= self._period_s,
            "extrapolated": indices.extrapolated,
            "crowded": component.crowded or component.is_blend,
        }
        first, second = component.first, component.second
        return Peak(
            id=0,
            t1_s=t1_s,
            t2_s=t2_s,
            lri=indices.lri,
            peg2i=indices.peg2i,
            area=compound.area,
            height=compound.area * component.height_per_area,
            flags=(*(flag for flag, applies in flags.items() if applies), *component.flags),
            snr=component.snr,
            width1_s=first.half_width_s if first else None,
            width2_s=second.half_width_s if second else None,
            asymmetry1=first.asymmetry if first else None,
            asymmetry2=second.asymmetry if second else None,
            tenth_width1_s=first.tenth_width_s if first else None,
            tenth_width2_s=second.tenth_width_s if second else None,
            slices=component.slices,
        )

    def _named(self, peak: Peak, compound: Compound, index: int) -> Peak:
        references, identification = self._references, compound.identification
        assert identification
        entry, per_ng = references.entries[index], references.per_ng[index]
        flags = {"ambiguous": bool(compound.rivals), "mismatch": identification.is_poor}
        candidates = [references.entries[i] for i in (index, *compound.rivals)]
        sd = math.hypot(
            compound.size_sd, compound.size * max(LEAST_SD, identification.impurity / 2)
        )
        carbons = {carbon_number(candidate) for candidate in candidates}
        return replace(
            peak,
            name="" if compound.rivals else entry.name,
            compound_class=entry.compound_class,
            amount_ng=_known(compound.size / per_ng),
            amount_sd_ng=_known(sd / per_ng),
            match=identification.match if references.is_spectral else None,
            flags=(*peak.flags, *(flag for flag, applies in flags.items() if applies)),
            candidates=tuple(c.name for c in candidates) if compound.rivals else (),
            carbon_number=carbons.pop() if len(carbons) == 1 else None,
        )

    def _classed(
        self, peak: Peak, average: ClassAverage, amount_ng: float | None, component: Component
    ) -> Peak:
        sd = math.hypot(average.amount_sd, component.area_sd, 2 / (peak.snr or math.inf))
        return replace(
            peak,
            name="",
            compound_class=average.name,
            amount_ng=amount_ng,
            amount_sd_ng=None if amount_ng is None else abs(amount_ng) * sd,
            match=None,
            flags=(*(flag for flag in peak.flags if flag != "mismatch"), "estimated"),
            carbon_number=carbons_at(average, peak.lri),
        )


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
