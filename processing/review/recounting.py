"""Indices, amounts and totals of a peak table that has been corrected."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from processing.fuels.added import with_sample_warnings
from processing.fuels.recording import less_peaks
from processing.naming.classes import Unresolved, totals
from processing.peak import Peak
from processing.quantitation.calibration import without_concentration
from processing.regions.peaks import with_peaks
from processing.results import ClassTotal, RunResult, SignalBalance
from processing.retention import IndexCalibration, calibrate
from processing.review.table import MANUAL, PeakTable
from processing.settings import AnalysisSettings
from processing.suitability import assess


def recounted(automatic: RunResult, table: PeakTable, settings: AnalysisSettings) -> RunResult:
    old = automatic.index_calibration or IndexCalibration()
    scales = old
    if table.markers != table.automatic_markers:
        # Of two markers with one name the first counts, and a chemist's word comes first.
        ids = sorted(table.markers, key=lambda id_: MANUAL not in table.peaks[id_].flags)
        markers = [table.markers[id_] for id_ in ids]
        scales = calibrate(markers, trend=True, saved=settings.index_calibration)
    peaks = [
        _indexed(peak, scales) if scales is not old or MANUAL in peak.flags else peak
        for peak in table.peaks.values()
    ]
    background = [without_concentration(peak) for peak in peaks if "background" in peak.flags]
    analytes = [peak for peak in peaks if "background" not in peak.flags]
    if settings.amount_calibration:
        analytes = settings.amount_calibration.quantify(analytes)
    peaks = sorted(analytes + background, key=lambda peak: (peak.t1_s, peak.id))
    names, drawn = {peak.name for peak in analytes}, table.from_unresolved
    result = replace(
        automatic,
        peaks=tuple(peaks),
        details=dict(table.details),
        classes=_totals(analytes, automatic.classes, drawn, by_carbon=False),
        classes_by_carbon=_totals(analytes, automatic.classes_by_carbon, drawn, by_carbon=True),
        detection_limits=tuple(x for x in automatic.detection_limits if x.name not in names),
        warnings=(*scales.warnings, *(x for x in automatic.warnings if x not in old.warnings)),
        index_calibration=scales if scales is not old else automatic.index_calibration,
        suitability=assess(peaks, scales, settings.suitability),
        balance=automatic.balance and _balance(automatic.balance, automatic.peaks, peaks),
        sample=automatic.sample and less_peaks(automatic.sample, peaks, drawn),
    )
    return with_sample_warnings(with_peaks(result, table.acquisition, automatic, drawn))


def _indexed(peak: Peak, scales: IndexCalibration) -> Peak:
    indices = scales.indices(peak.t1_s, peak.t2_s)
    flags = tuple(flag for flag in peak.flags if flag != "extrapolated")
    if "background" not in flags:
        flags += ("extrapolated",) * indices.extrapolated
    flags = peak.flags if set(flags) == set(peak.flags) else flags
    return replace(peak, lri=indices.lri, peg2i=indices.peg2i, flags=flags)


def _totals(
    peaks: Sequence[Peak], before: Iterable[ClassTotal], drawn: Mapping[int, float], by_carbon: bool
) -> tuple[ClassTotal, ...]:
    """What a drawn peak has taken from the unresolved signal is not counted there too."""
    rest = [Unresolved(t.compound_class, t.carbon_number, t.unresolved_ng) for t in before]
    rest += [
        Unresolved(peak.compound_class, peak.carbon_number, -drawn[peak.id] * peak.amount_ng)
        for peak in peaks
        if peak.id in drawn and peak.amount_ng
    ]
    return totals(peaks, rest, by_carbon)


def _balance(old: SignalBalance, before: Sequence[Peak], after: Sequence[Peak]) -> SignalBalance:
    """Signal that no peak holds any more is unresolved, and a drawn peak takes from that."""

    def area(peaks: Iterable[Peak], is_background: bool) -> float:
        return math.fsum(p.area for p in peaks if ("background" in p.flags) == is_background)

    more_background = area(after, True) - area(before, True)
    more_analytes = area(after, False) - area(before, False)
    return SignalBalance(
        named=area((peak for peak in after if peak.name), False),
        unnamed=area((peak for peak in after if not peak.name), False),
        unresolved=max(old.unresolved - more_analytes - more_background, 0.0),
        background=max(old.background + more_background, 0.0),
    )
