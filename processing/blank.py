"""Takes a blank's peaks and unresolved signal off the result of a sample."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.alignment import RunPeaks, pair_runs, run_peaks
from processing.alignment.matching import TIME_SD_WIDTHS, scatter
from processing.alignment.spots import T1, T2, Spots, common_bands, separation, spectral_cost
from processing.fuels.added import with_sample_warnings
from processing.fuels.recording import less_blank_rest
from processing.naming.classes import Unresolved, totals
from processing.peak import Peak
from processing.quantitation.calibration import name_key, without_concentration
from processing.regions.peaks import with_peaks
from processing.results import BlankPeak, ClassTotal, RegionTotal, RunResult, SignalBalance
from processing.review.compounds import relative_sd
from processing.settings import Acquisition, AnalysisSettings

LEFT_SDS = 2.0
"""What is left of a peak counts if it is above so many of its standard deviations."""
GATE = 20.0
"""The χ² of retention and spectrum up to which a blank's peak lies in a sample's."""
SMALL_COST = 4.0
"""The most that a doubt costs which must only settle a choice between two peaks."""
UNALIGNED_FACTOR = 2.0
"""On the retention window, where too few peaks are shared to find the drift."""
MISSED_SHARE = 0.1
BROAD = 3.0
"""Times the width of the sample's usual peak."""


def less_blank(
    sample: RunResult,
    acquisition: Acquisition,
    blank: RunResult,
    blank_acquisition: Acquisition,
    settings: AnalysisSettings,
) -> RunResult:
    """Both runs have the same unit, wavelengths and period."""
    own, other = _run(acquisition, sample), _run(blank_acquisition, blank)
    standard, factor = _internal_standard(own.peaks, other.peaks, settings)
    taken, rows, repeats_to = defaultdict[int, list[Peak]](list), [], settings.blank_sd_pct / 100
    blends, missed = list[Peak](), list[Peak]()
    for peak, holder in zip(other.peaks, _holders(other, own), strict=True):
        if holder is None and _is_blend(peak):
            blends.append(peak)
        elif standard is None or holder is not standard:
            (taken[holder.id] if holder else missed).append(peak)
            found = (holder.id, holder.area) if holder else (None, None)
            rows.append(BlankPeak(peak.name, peak.t1_s, peak.t2_s, factor * peak.area, *found))
    peaks = list(sample.peaks)
    for row, peak in enumerate(peaks):
        if parts := taken.get(peak.id):
            off = factor * math.fsum(part.area for part in parts)
            sds = (factor * relative_sd(part) * part.area for part in parts)
            peaks[row] = _less(peak, off, math.hypot(repeats_to * off, *sds))
    rest, by_carbon = (
        [*_rest(these, 1.0), *_rest(those, -factor), *_rest_in(blends, -factor)]
        for these, those in (
            (sample.classes, blank.classes),
            (sample.classes_by_carbon, blank.classes_by_carbon),
        )
    )
    peaks = _less_excess(peaks, rest, repeats_to)
    if curves := settings.amount_calibration:
        anew = curves.quantify([peak for peak in peaks if "background" not in peak.flags])
        by_id = {peak.id: peak for peak in anew}
        peaks = [by_id.get(peak.id) or without_concentration(peak) for peak in peaks]
    unresolved = sum(p.area for p in blends) + (blank.balance.unresolved if blank.balance else 0)
    broad = [*blends, *_bends(missed, sample, acquisition)]
    result = replace(
        sample,
        peaks=tuple(peaks),
        classes=totals(peaks, rest, by_carbon=False),
        classes_by_carbon=totals(peaks, by_carbon, by_carbon=True),
        balance=sample.balance and _balance(sample.balance, peaks, factor * unresolved),
        blank=tuple(rows),
        sample=sample.sample and less_blank_rest(sample.sample, blank.sample, broad, factor),
        warnings=(*_warnings(rows, sample, blank), *sample.warnings),
    )
    pairs = zip(sample.regions, with_peaks(result, acquisition).regions, strict=True)
    regions = (_region_less(gross, net, blank.regions, factor) for gross, net in pairs)
    return with_sample_warnings(replace(result, regions=tuple(regions)))


def _run(acquisition: Acquisition, result: RunResult) -> RunPeaks:
    """With no modulator, a broad rise may pass for background in one of the runs only."""
    if acquisition.period_s:
        return run_peaks(acquisition, result)
    plain = tuple(replace(peak, flags=()) for peak in result.peaks)
    return replace(run_peaks(acquisition, replace(result, peaks=plain)), peaks=result.peaks)


def _holders(blank: RunPeaks, sample: RunPeaks) -> list[Peak | None]:
    """For each peak of the blank, the sample's peak that has its signal. Several may share one."""
    holders: list[Peak | None] = [None] * len(blank.peaks)
    if not (blank.peaks and sample.peaks):
        return holders
    pairing = pair_runs(blank, sample, same_phase=True)
    these, those = (Spots.of(run, common_bands([blank, sample])) for run in (blank, sample))
    places = np.nan_to_num(these.places[:, [T1, T2]])
    expected = np.column_stack(pairing.warp.forward(*places.T))
    usual = scatter(sample)[[T1, T2]]
    widths = np.array([(p.width1_s or 0, p.width2_s or 0) for p in sample.peaks])
    widths = np.maximum(widths, usual / TIME_SD_WIDTHS)
    sds = TIME_SD_WIDTHS * widths * (1.0 if len(pairing.shifts_s) else UNALIGNED_FACTOR)
    columns, costs = np.arange(len(sample.peaks)), []
    for row, peak in enumerate(blank.peaks):
        apart = separation(np.nan_to_num(those.places[:, :2]), expected[[row]], sample.period_s)
        ratio = np.abs(peak.area) / np.maximum(those.strength, 1e-300)
        unlike = spectral_cost(these, np.full_like(columns, row), those, columns)
        # A small peak under a large one hardly changes the spectrum of that.
        cost = ((apart / sds) ** 2).sum(axis=1) + unlike * np.minimum(ratio, 1) ** 2
        cost += np.minimum(unlike, SMALL_COST)
        cost += np.minimum(np.log2(np.maximum(ratio, 1)) ** 2, SMALL_COST)
        wider = np.log2(np.maximum(np.array([peak.width1_s or 0, peak.width2_s or 0]) / widths, 1))
        cost += SMALL_COST * (wider**2).sum(axis=1)
        same_name = np.array([bool(peak.name) and name == peak.name for name in those.names])
        costs.append(cost / np.where(same_name, UNALIGNED_FACTOR**2, 1))
    used = np.zeros(len(columns))
    for row in np.argsort(np.min(costs, axis=1), kind="stable"):
        if (cost := costs[row] + SMALL_COST * used).min() < GATE:
            holders[row], used[cost.argmin()] = sample.peaks[cost.argmin()], 1
    return holders


def _internal_standard(
    own: Sequence[Peak], other: Sequence[Peak], settings: AnalysisSettings
) -> tuple[Peak | None, float]:
    """The sample's, which is added to the blank too; and the factor on the blank's areas."""
    curves = settings.amount_calibration
    wanted = name_key(curves.internal_standard) if curves else ""
    first, second = (
        next((p for p in peaks if wanted and name_key(p.name) == wanted and p.area > 0), None)
        for peaks in (own, other)
    )
    return first, first.area / second.area if first and second else 1.0


def _is_blend(peak: Peak) -> bool:
    """What is such a row in one run may be unresolved signal in another."""
    return "crowded" in peak.flags and not peak.name and "background" not in peak.flags


def _bends(missed: Sequence[Peak], sample: RunResult, acquisition: Acquisition) -> list[Peak]:
    """With no modulator, a bend in the bleed may be a peak in a blank and a hump in a sample."""
    widths_s = [peak.width1_s for peak in sample.peaks if peak.width1_s]
    if acquisition.period_s or not widths_s:
        return []
    return [peak for peak in missed if (peak.width1_s or 0) > BROAD * np.median(widths_s)]


def _less_excess(
    peaks: Sequence[Peak], rest: Sequence[Unresolved], repeats_to: float
) -> list[Peak]:
    """Unresolved signal of the blank beyond the sample's comes off the blends of its class."""
    left_ng, blends_ng = defaultdict[str, float](float), defaultdict[str, float](float)
    for each in rest:
        left_ng[each.compound_class] += each.amount_ng
    for peak in filter(_is_blend, peaks):
        blends_ng[peak.compound_class] += peak.amount_ng or 0.0

    def less(peak: Peak) -> Peak:
        excess_ng, whole_ng = -left_ng[peak.compound_class], blends_ng[peak.compound_class]
        if not (_is_blend(peak) and excess_ng > 0 and whole_ng > 0):
            return peak
        off = peak.area * min(excess_ng / whole_ng, 1.0)
        return _less(peak, off, repeats_to * off)

    return list(map(less, peaks))


def _less(peak: Peak, off: float, blank_sd: float) -> Peak:
    gross = peak.area
    net, share = max(gross - off, 0.0), max(1 - off / gross, 0.0) if gross > 0 else 0.0
    is_gone = net <= LEFT_SDS * math.hypot(blank_sd, 2 * gross / (peak.snr or math.inf))
    amount_ng, sd_ng = peak.amount_ng, peak.amount_sd_ng
    if amount_ng is not None and gross > 0:
        # The response of an estimate is uncertain by a share of what is left, not of the whole.
        own_ng = (sd_ng or 0.0) * (share if "estimated" in peak.flags else 1.0)
        amount_ng, sd_ng = amount_ng * share, math.hypot(own_ng, amount_ng * blank_sd / gross)
    return replace(
        peak,
        area=net,
        height=peak.height * share,
        amount_ng=amount_ng,
        amount_sd_ng=sd_ng,
        blank_area=peak.blank_area + gross - net,
        blank_area_sd=math.hypot(peak.blank_area_sd, blank_sd),
        flags=tuple(dict.fromkeys((*peak.flags, "blank", *["background"] * is_gone))),
    )


def _rest(classes: Sequence[ClassTotal], factor: float) -> list[Unresolved]:
    return [
        Unresolved(t.compound_class, t.carbon_number, factor * t.unresolved_ng) for t in classes
    ]


def _rest_in(peaks: Sequence[Peak], factor: float) -> list[Unresolved]:
    return [
        Unresolved(p.compound_class, p.carbon_number, factor * p.amount_ng)
        for p in peaks
        if p.amount_ng
    ]


def _balance(old: SignalBalance, peaks: Sequence[Peak], in_blank: float) -> SignalBalance:
    """What is taken off counts as background. `in_blank` is the blank's unresolved area."""
    analytes = [peak for peak in peaks if "background" not in peak.flags]
    named = math.fsum(peak.area for peak in analytes if peak.name)
    unnamed = math.fsum(peak.area for peak in analytes if not peak.name)
    unresolved = max(old.unresolved - in_blank, 0.0)
    off = old.named + old.unnamed + old.unresolved - named - unnamed - unresolved
    return SignalBalance(named, unnamed, unresolved, old.background + off)


def _region_less(
    gross: RegionTotal, net: RegionTotal, blanks: Sequence[RegionTotal], factor: float
) -> RegionTotal:
    """All the blank's signal in a region comes off, however it was divided among peaks.

    `net` is the sample's total with only the blank's peaks off.
    """
    if (blank := _namesake(gross, blanks)) is None or gross.area is None:
        return net
    area = gross.area - factor * (blank.area or 0.0)
    whole = gross.sample_area - factor * blank.sample_area
    amount_ng = (gross.amount_ng or 0.0) - factor * (blank.amount_ng or 0.0)
    return replace(
        net,
        area=area,
        sample_area=whole,
        amount_ng=None if net.amount_ng is None else amount_ng,
        unresolved_area=(net.unresolved_area or 0.0) + area - (net.area or 0.0),
        unresolved_ng=net.unresolved_ng + amount_ng - (net.amount_ng or 0.0),
        sample_unresolved_area=net.sample_unresolved_area + whole - net.sample_area,
    )


def _namesake(total: RegionTotal, others: Sequence[RegionTotal]) -> RegionTotal | None:
    def key(each: RegionTotal) -> tuple[object, ...]:
        return each.region.name, each.band_nm, each.region.compound_class

    return next((x for x in others if key(x) == key(total) and x.area is not None), None)


def _warnings(rows: Sequence[BlankPeak], sample: RunResult, blank: RunResult) -> list[str]:
    found = []
    missed = [row for row in rows if row.peak is None]
    if sum(row.area for row in missed) > MISSED_SHARE * sum(row.area for row in rows) > 0:
        found.append(
            f"{len(missed)} of the blank's {len(rows)} peaks were not found in the sample, and "
            "were not taken off; see blank-peaks.csv"
        )
    larger = [r for r in rows if r.gross_area is not None and r.area > 2 * r.gross_area]
    if sum(row.area for row in larger) > MISSED_SHARE * sum(row.area for row in rows) > 0:
        found.append(
            f"{len(larger)} of the blank's peaks are more than twice as large as the sample's; "
            "check the blank for carry-over"
        )
    own, other = sample.balance, blank.balance
    if own and other and other.unresolved > 0.01 * (own.named + own.unnamed + own.unresolved):
        lacking = ["class totals"] * bool(sample.classes and not blank.classes)
        lacking += ["boiling points"] * (blank.sample is None and sample.sample is not None)
        totalled = [total for total in sample.regions if total.area is not None]
        lacking += ["regions"] * any(not _namesake(total, blank.regions) for total in totalled)
        found += [
            f"the blank's unresolved signal was not taken off the {each}, since its result has "
            "none; give the blank's run file in place of its result folder"
            for each in lacking
        ]
    return found
