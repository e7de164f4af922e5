"""The peaks, and what was looked for and not found."""

from collections.abc import Mapping

from markupsafe import Markup

from daq.storage.result.archive import StoredResult
from daq.views.report.coelutions import Overlaps
from daq.views.report.markup import NOTHING, facts, table, tag
from daq.views.wording import FLAGS, fixed, hidden_isomers, significant
from processing.peak import Peak
from processing.results import RunResult

_MOST_NEIGHBOURS = 4
_MOST_LIMITS = 200


def peak_table(stored: StoredResult, found: Overlaps) -> Markup:
    peaks, acquisition = stored.result.peaks, stored.acquisition
    if not peaks:
        return tag("p", "No peak was found.")
    area = f"Area ({acquisition.unit}·s)" if acquisition.unit else "Area"
    unit = next((peak.concentration_unit for peak in peaks if peak.concentration_unit), "")
    headings = (
        *("Id", "Name", "Class", "¹t (min)" if acquisition.period_s else "Time (min)", "²t (s)"),
        *("LRI", "PEG-²I", area, "Amount (ng)", "± SD"),
        *(f"Concentration injected ({unit})", "± SD", "Match", "Overlaps", "Flags"),
    )
    rows = (_peak_row(peak, found.get(peak.id, {})) for peak in peaks)
    used = {flag for peak in peaks for flag in peak.flags}
    meanings = ((flag, meaning) for flag, meaning in FLAGS.items() if flag in used)
    listed = table(headings, rows, text=("Name", "Class", "Overlaps", "Flags"))
    return listed + facts(meanings, "flags")


def _peak_row(peak: Peak, neighbours: Mapping[int, float]) -> tuple[str, ...]:
    closest = sorted(neighbours, key=neighbours.__getitem__, reverse=True)
    more = " …" if len(closest) > _MOST_NEIGHBOURS else ""
    return (
        str(peak.id),
        _name(peak),
        peak.compound_class,
        fixed(peak.t1_s / 60, 3),
        fixed(peak.t2_s, 3),
        fixed(peak.lri, 1),
        fixed(peak.peg2i, 1),
        significant(peak.area, 4),
        significant(peak.amount_ng),
        significant(peak.amount_sd_ng, 2),
        significant(peak.concentration),
        significant(peak.concentration_sd, 2),
        fixed(peak.match, 4),
        ", ".join(map(str, closest[:_MOST_NEIGHBOURS])) + more,
        " ".join(peak.flags),
    )


def _name(peak: Peak) -> str:
    if not peak.name:
        return " or ".join(f"{name}?" for name in peak.candidates)
    hidden = hidden_isomers(peak)
    return f"{peak.name} (may hide {' or '.join(hidden)})" if hidden else peak.name


def not_found(result: RunResult) -> Markup:
    limits = result.detection_limits
    if not limits:
        return NOTHING
    items = [
        f"{limit.name} (area {significant(limit.area, 2)})"
        if limit.amount_ng is None
        else f"{limit.name} ({significant(limit.amount_ng, 2)} ng)"
        for limit in limits[:_MOST_LIMITS]
    ]
    if len(limits) > len(items):
        items.append(f"and {len(limits) - len(items)} more in detection-limits.csv")
    intro = "Library compounds that were not found, with their detection limits: "
    return tag("p", intro + "; ".join(items) + ".", class_="small")
