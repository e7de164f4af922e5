"""Retention indices for every row of a peak table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from daq.formats.peak_table import PeakRow, PeakTable
from daq.jobs.peak_tables.markers import (
    Choice,
    LadderFamily,
    PolarFamily,
    choose_markers,
    contradicted,
)
from daq.runtime.errors import UserError
from processing.retention import IndexCalibration, Indices, Marker, calibrate, identify_marker
from processing.retention import wrapping as wrap
from processing.retention.calibration import Scale
from processing.retention.kovats import estimate_hold_up_s
from processing.retention.transfer import polar_markers

_UNRETAINED = ("air", "unretained", "hold-up", "holdup", "dead time", "tm", "t0")
_EXAMPLES = {
    "alkane": "n-alkanes or FAMEs (such as C16, hexadecane or methyl palmitate)",
    "fame": "FAMEs (such as C16:0 or methyl palmitate)",
    "pcb": "reference congeners (PCB 1, 4, 19, 54, 104, 155, 188, 202, 208 or 209)",
}


@dataclass(frozen=True)
class IndexOptions:
    scale: Scale = "lri"
    period_s: float | None = None
    hold_up_s: float | None = None
    ladder: LadderFamily | None = None
    polar: PolarFamily | None = None
    exclude: Sequence[str] = ()
    slope: float | None = None
    lowest_peg2i: float = wrap.LOWEST_PEG2I
    saved: IndexCalibration | None = None


@dataclass(frozen=True)
class IndexedPeak:
    """A row with its times unwrapped."""

    peak: PeakRow
    indices: Indices
    wrapped: bool = False
    marker_use: str = ""

    @property
    def flags(self) -> list[str]:
        return ["wrapped"] * self.wrapped + ["extrapolated"] * self.indices.extrapolated


@dataclass(frozen=True)
class Indexed:
    peaks: tuple[IndexedPeak, ...]
    calibration: IndexCalibration
    warnings: tuple[str, ...]


def index_table(table: PeakTable, options: IndexOptions) -> Indexed:
    """A table that lacks markers gets empty indices, and a warning that says why."""
    peaks, notes = _folded(table.peaks, options.period_s)
    choice = choose_markers(peaks, _ladder_family(options), options.polar, options.exclude)
    refuted = contradicted(table, choice.markers)
    markers = {row: marker for row, marker in choice.markers.items() if row not in refuted}
    if options.scale == "kovats":
        # Methane marks the hold-up time, and so has no place on a logarithmic ladder.
        markers = {row: marker for row, marker in markers.items() if marker.lri != 100}
        options = replace(options, hold_up_s=_hold_up_s(table, list(markers.values()), options))
    wraps = _marker_wraps(list(markers.values()), options)
    period_s = options.period_s or 0.0
    placed = {row: wrap.unwrapped(m, wraps.get(m, 0), period_s) for row, m in markers.items()}
    calibration = _calibrate(list(placed.values()), options)
    calibration = replace(calibration, left_out=(*refuted.values(), *calibration.left_out))
    uses = dict.fromkeys(refuted, "left out") | _uses(placed, calibration)
    used_wraps = {row: wraps.get(markers[row], 0) for row, use in uses.items() if use == "used"}
    indexed = tuple(
        _indexed(peak, calibration, options, used_wraps.get(row), uses.get(row, ""))
        for row, peak in enumerate(peaks)
    )
    notes += [*choice.notes, *calibration.warnings, *_why_empty(peaks, choice, calibration)]
    if not options.period_s and any(item.marker.is_polar for item in calibration.left_out):
        notes.append("if polar markers have wrapped around, give the --period")
    warnings = (*table.warnings, *(f"{table.table.path}: {note}" for note in notes))
    return Indexed(indexed, calibration, warnings)


def _folded(peaks: Sequence[PeakRow], period_s: float | None) -> tuple[list[PeakRow], list[str]]:
    if not period_s or any(peak.t2_s is not None for peak in peaks):
        return list(peaks), []

    def fold(peak: PeakRow) -> PeakRow:
        if peak.t1_s is None:
            return peak
        release_s = period_s * math.floor(round(peak.t1_s / period_s, 9))
        return replace(peak, t1_s=release_s, t2_s=max(peak.t1_s - release_s, 0.0))

    return list(map(fold, peaks)), ["it has one time for each peak, which --period split in two"]


def _ladder_family(options: IndexOptions) -> LadderFamily | None:
    if options.scale == "pcb":
        return "pcb"
    if options.saved and options.saved.ladder:
        return "fame" if options.saved.ladder[0].peg2i is None else "alkane"
    return options.ladder


def _hold_up_s(table: PeakTable, markers: Sequence[Marker], options: IndexOptions) -> float:
    if options.saved or options.hold_up_s is not None:
        return options.hold_up_s or 0.0
    methane = identify_marker("methane")
    for peak in table.peaks:
        unretained = peak.name.casefold() in _UNRETAINED or identify_marker(peak.name) == methane
        if unretained and peak.t1_s is not None:
            return peak.t1_s
    ladder = calibrate(markers).ladder
    estimate_s = estimate_hold_up_s(ladder)
    if estimate_s is None and len(ladder) >= 2:
        raise UserError(
            f"{table.table.path}: Kováts' index needs the hold-up time, and the ladder does not "
            "give it. Use --hold-up, or add a row for methane; for a ramped oven use --scale lri"
        )
    return estimate_s or 0.0


def _calibrate(markers: Sequence[Marker], options: IndexOptions) -> IndexCalibration:
    hold_up_s = options.hold_up_s or 0.0
    if options.slope:
        markers = [marker for marker in markers if marker.is_rung]
    fit = calibrate(markers, scale=options.scale, hold_up_s=hold_up_s, saved=options.saved)
    return replace(fit, slope=options.slope, polar=()) if options.slope else fit


def _marker_wraps(markers: Sequence[Marker], options: IndexOptions) -> dict[Marker, int]:
    if not (period_s := options.period_s):
        return {}
    rungs = [marker for marker in markers if marker.is_rung]
    wraps = wrap.ladder_wraps(sorted(rungs, key=lambda rung: rung.t1_s), period_s)
    ladder = _calibrate([wrap.unwrapped(m, wraps.get(m, 0), period_s) for m in rungs], options)
    polar = wrap.polar_wraps(polar_markers(markers, options.saved), ladder, period_s)
    # A deuterated PEG comes back with its saved index, so markers are matched by place.
    by_place = {_place(marker): count for marker, count in polar.items()}
    return {m: wraps.get(m) or by_place.get(_place(m), 0) for m in markers}


def _place(marker: Marker) -> tuple[str, float, float | None]:
    return marker.name, marker.t1_s, marker.t2_s


def _uses(markers: dict[int, Marker], calibration: IndexCalibration) -> dict[int, str]:
    uses = {_place(item.marker): "left out" for item in calibration.left_out}
    uses |= {_place(marker): "used" for marker in calibration.markers}
    return {row: uses.get(_place(marker), "") for row, marker in markers.items()}


def _indexed(
    peak: PeakRow, calibration: IndexCalibration, options: IndexOptions, wraps: int | None, use: str
) -> IndexedPeak:
    t1_s, t2_s, period_s = peak.t1_s, peak.t2_s, options.period_s
    if t1_s is None:
        return IndexedPeak(peak, Indices())
    if period_s and t2_s is not None:
        if wraps is None:
            wraps = wrap.peak_wraps(calibration, t1_s, t2_s, period_s, options.lowest_peg2i)
        t1_s, t2_s = t1_s - wraps * period_s, t2_s + wraps * period_s
    moved = replace(peak, t1_s=t1_s, t2_s=t2_s)
    return IndexedPeak(moved, calibration.indices(t1_s, t2_s), bool(wraps), use)


def _why_empty(
    peaks: Sequence[PeakRow], choice: Choice, calibration: IndexCalibration
) -> list[str]:
    if not any(peak.name for peak in peaks) and not calibration.has_lri:
        return ['no peak has a name, so the indices are empty; use --column "name=HEADING"']
    if not calibration.has_lri:
        return [
            f"the first index is empty, as it needs two {_EXAMPLES[choice.family]} and the table "
            f"has {len(calibration.ladder)}; name them, or use --calibration"
        ]
    flat = choice.family == "pcb" or all(peak.t2_s is None for peak in peaks)
    if calibration.slope or flat:
        return []
    return [
        "peg2i is empty, as no polar marker (EG, PEG-2, diglyme ...) is usable; name them, or use "
        "--calibration or --slope"
    ]
