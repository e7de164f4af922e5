"""Gathers what the totals of a sample need beyond the peaks, and keeps it up to date."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from processing.fuels.alkanes import density_g_ml
from processing.fuels.humps import hump_in, less_levels
from processing.library import Library, LibraryEntry
from processing.naming.classes import Unresolved, carbon_number
from processing.peak import Peak
from processing.retention import identify_marker
from processing.sample import Density, Rest, SampleRecord
from processing.settings import AnalysisSettings


def record_of(
    settings: AnalysisSettings,
    library: Library,
    rest: Sequence[Rest],
    unweighed_area: float,
    end_s: float,
) -> SampleRecord:
    kinds, entries = settings.sample.markers_added, library.entries
    added = [entry.name for entry in entries if entry.marker in kinds]
    if settings.amount_calibration and settings.amount_calibration.internal_standard:
        added.append(settings.amount_calibration.internal_standard)
    classes = {entry.compound_class for entry in entries if "peg" in kinds}
    classes -= {entry.compound_class for entry in entries if entry.marker != "peg"}
    densities = (
        Density(entry.name, entry.compound_class, carbon_number(entry), g_ml)
        for entry in entries
        if (g_ml := _density(entry))
    )
    return SampleRecord(
        settings=settings.sample,
        added_compounds=tuple(added),
        marker_classes=tuple(sorted(classes - {""})),
        densities=tuple(densities),
        rest=tuple(rest),
        unweighed_area=max(unweighed_area, 0.0),
        end_s=end_s,
    )


def rest_of(
    places: Iterable[tuple[float, float, Sequence[Unresolved]]], width_s: float
) -> list[Rest]:
    """From the time, area and classes of each piece of unresolved signal, in steps of time."""
    areas: dict[int, float] = defaultdict(float)
    masses: dict[tuple[int, str, int | None], float] = defaultdict(float)
    step_s = width_s / 4
    for t1_s, area, parts in places:
        step = round(t1_s / step_s)
        areas[step] += area
        for part in parts:
            masses[step, part.compound_class, part.carbon_number] += part.amount_ng
    return [
        *(Rest(step * step_s, width_s, area) for step, area in areas.items() if area),
        *(Rest(key[0] * step_s, width_s, 0.0, ng, *key[1:]) for key, ng in masses.items()),
    ]


def less_peaks(
    record: SampleRecord, peaks: Iterable[Peak], shares: Mapping[int, float]
) -> SampleRecord:
    """With a share of some peaks, by id, taken from the unresolved signal where they elute."""
    taken = (
        Rest(
            peak.t1_s,
            peak.width1_s or 0.0,
            -shares[peak.id] * peak.area,
            -shares[peak.id] * (peak.amount_ng or 0.0),
            peak.compound_class,
            peak.carbon_number,
        )
        for peak in peaks
        if shares.get(peak.id)
    )
    return replace(record, rest=(*record.rest, *taken))


def less_blank_rest(
    record: SampleRecord, blank: SampleRecord | None, broad: Sequence[Peak], factor: float
) -> SampleRecord:
    """Without a blank's unresolved signal, and its `broad` peaks that the sample has no row for."""
    blank = blank or SampleRecord()
    taken = (r._replace(area=-factor * r.area, amount_ng=-factor * r.amount_ng) for r in blank.rest)
    rest, levels = (*record.rest, *taken), record.levels
    lost = factor * blank.unweighed_area
    if levels and blank.levels:
        levels = less_levels(levels, blank.levels, factor)
        rest = (*hump_in(levels), *(r._replace(area=0.0) for r in rest if r.amount_ng))
        lost = sum(r.area for r in record.rest) - sum(r.area for r in rest)
    unweighed_area = max(record.unweighed_area - lost, 0.0)
    record = replace(record, rest=rest, levels=levels, unweighed_area=unweighed_area)
    return less_peaks(record, broad, {peak.id: factor for peak in broad})


def _density(entry: LibraryEntry) -> float | None:
    if entry.density_g_ml:
        return entry.density_g_ml
    known = identify_marker(entry.name)
    return density_g_ml(known.number) if known and known.family == "alkane" else None
