"""Gathers, at the end of a run, what the totals of its sample need beyond the peaks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from processing.fuels.alkanes import density_g_ml
from processing.library import Library, LibraryEntry
from processing.naming.classes import Unresolved, carbon_number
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


def _density(entry: LibraryEntry) -> float | None:
    if entry.density_g_ml:
        return entry.density_g_ml
    known = identify_marker(entry.name)
    return density_g_ml(known.number) if known and known.family == "alkane" else None
