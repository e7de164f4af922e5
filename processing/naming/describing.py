"""The row of the peak table for a compound, and the evidence to show with it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.naming.background import Streak
from processing.naming.classes import Classifier, Kin, carbon_number
from processing.naming.compounds import Compound
from processing.naming.references import References
from processing.results import Peak
from processing.retention import IndexCalibration


@dataclass(frozen=True, eq=False)
class Row:
    """A peak before it has its id. `key` is its component's serial number, and which part."""

    key: tuple[int, int]
    peak: Peak
    compound: Compound


class Describer:
    def __init__(self, references: References, period_s: float | None) -> None:
        self._references, self._period_s = references, period_s or 0.0
        self._classifier = Classifier(references)

    def rows(
        self, compound: Compound, wraps: int, scales: IndexCalibration, is_marker: bool
    ) -> list[Row]:
        """One row; or two, where a crowd has left two classes in one component."""
        peak = self._placed(compound, wraps, scales)
        serial = compound.component.serial
        if compound.entry is not None:
            peak = self._named(peak, compound, compound.entry)
            alone = compound.verdict is not None and len(compound.verdict.entries) == 1
            if not (is_marker and alone and compound.component.crowded):
                return [Row((serial, compound.part), peak, compound)]
        split = self._classifier.split(compound.component, peak.lri, peak.peg2i, compound.entry)
        rows = [Row((serial, compound.part), peak, compound)] if not split else []
        for part, (kin, share) in enumerate(split):
            piece = replace(compound, area=compound.area * share)
            row = replace(peak, area=piece.area, height=peak.height * share)
            if kin is not None:
                piece = replace(piece, entry=None)
                row = self._classed(row, kin, self._own(compound, split, part))
            elif peak.amount_ng is not None:
                row = replace(row, amount_ng=peak.amount_ng * share)
            rows.append(Row((serial, part), row, piece))
        return rows

    def streak(self, streak: Streak, scales: IndexCalibration) -> Row:
        total = replace(streak.tallest, spectrum=streak.spectrum)
        mean = self._references.channels.mean_weights
        compound = Compound(total, 0, float(total.spectrum @ mean))
        height = float(streak.tallest.spectrum @ mean) * total.height_per_area
        peak = replace(self._placed(compound, 0, scales), height=height, flags=("background",))
        return Row((streak.serial, 0), peak, compound)

    def _own(self, compound: Compound, split: list[tuple[Kin | None, float]], part: int) -> Floats:
        kin, share = split[part]
        if kin is None or len(split) == 1:
            return compound.component.spectrum
        spectrum = np.where(np.isfinite(kin.per_ng), kin.per_ng, 0)
        return np.asarray(
            spectrum * share * compound.area / (spectrum @ self._references.channels.mean_weights)
        )

    def _placed(self, compound: Compound, wraps: int, scales: IndexCalibration) -> Peak:
        component = compound.component
        t1_s, t2_s = component.t1_s - wraps * self._period_s, component.t2_s
        if t2_s is not None:
            t2_s += wraps * self._period_s
        indices = scales.indices(t1_s, t2_s)
        flags = {
            "wrapped": t2_s is not None and t2_s >= self._period_s,
            "extrapolated": indices.extrapolated,
            "crowded": component.crowded,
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
        references, verdict = self._references, compound.verdict
        assert verdict
        entry, per_ng = references.entries[index], references.per_ng[index]
        flags = {"ambiguous": bool(compound.rivals), "mismatch": verdict.is_poor}
        candidates = [references.entries[i] for i in (index, *compound.rivals)]
        carbons = {carbon_number(candidate) for candidate in candidates}
        return replace(
            peak,
            name="" if compound.rivals else entry.name,
            compound_class=entry.compound_class,
            amount_ng=_known(compound.size / per_ng),
            amount_sd_ng=_known(compound.size_sd / per_ng),
            match=verdict.match if references.is_spectral else None,
            flags=(*peak.flags, *(flag for flag, applies in flags.items() if applies)),
            candidates=tuple(c.name for c in candidates) if compound.rivals else (),
            carbon_number=carbons.pop() if len(carbons) == 1 else None,
        )

    def _classed(self, peak: Peak, kin: Kin, spectrum: Floats) -> Peak:
        amount_ng = self._classifier.amount_ng(kin, spectrum)
        carbons = (
            math.nan
            if peak.lri is None
            else kin.carbons + (peak.lri - kin.lri) / kin.lri_per_carbon
        )
        sd = math.hypot(kin.amount_sd, 2 / (peak.snr or math.inf))
        return replace(
            peak,
            name="",
            compound_class=kin.name,
            amount_ng=amount_ng,
            amount_sd_ng=None if amount_ng is None else abs(amount_ng) * sd,
            match=None,
            flags=(*(flag for flag in peak.flags if flag != "mismatch"), "estimated"),
            carbon_number=max(round(carbons), 1) if math.isfinite(carbons) else None,
        )


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
