"""The totals of the regions, and what a blank has taken off."""

from markupsafe import Markup

from daq.storage.result.archive import StoredResult
from daq.views.report.markup import NOTHING, table, tag
from daq.views.wording import fixed, significant
from processing.results import RunResult


def region_totals(stored: StoredResult) -> Markup:
    if not stored.result.regions:
        return NOTHING
    unit = f" ({stored.summary['area_unit']})" if stored.summary["area_unit"] else ""
    headings = ("Region", "Limited to", f"Area{unit}", "Area %", "Unresolved", "Mass (ng)", "Peaks")
    rows = [
        (
            total.region.name,
            total.region.filter or total.region.compound_class,
            significant(total.area, 4),
            fixed(total.area_pct, 2),
            significant(total.unresolved_area),
            significant(total.amount_ng),
            "" if total.area is None else str(total.peaks),
        )
        for total in stored.result.regions
    ]
    note = (
        "Each area is all the signal inside the region, resolved or not, without background. "
        "Area % is its share of the whole sample's signal under the same filter."
    )
    return table(headings, rows, text=headings[:2]) + tag("p", note)


def blank_peaks(stored: StoredResult) -> Markup:
    result = stored.result
    if result.blank is None:
        return NOTHING
    intro = f"The blank {stored.summary['provenance'].get('blank', '')} was taken off. "
    intro += "These are its peaks." if result.blank else "It has no peaks."
    headings = ("Name", "¹t (min)", "²t (s)", "Area in the blank", "In the sample", "Left", "Peak")
    rows = _blank_rows(result)
    return tag("p", intro) + (table(headings, rows, text=headings[:1]) if rows else NOTHING)


def _blank_rows(result: RunResult) -> list[tuple[str, ...]]:
    return [
        (
            row.name,
            fixed(row.t1_s / 60, 2),
            fixed(row.t2_s, 3),
            significant(row.area, 4),
            significant(row.gross_area, 4) or "not found",
            significant(None if row.gross_area is None else max(row.gross_area - row.area, 0), 4),
            "" if row.peak is None else str(row.peak),
        )
        for row in result.blank or ()
    ]
