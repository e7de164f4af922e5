"""The `markers` of `summary.json`: what the control charts need, without the peak table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from processing.trends.judging import MARKER_FIGURES


def marker_rows(
    markers: Iterable[Mapping[str, Any]], peaks: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """Of the suitability figures' markers. Where a name is on several peaks, the largest counts."""
    # A blank that has the markers too leaves nothing of them, which says nothing of the instrument.
    gross = [{**peak, "area": peak["area"] + peak.get("blank_area", 0.0)} for peak in peaks]
    named = {peak["name"]: peak for peak in sorted(gross, key=lambda peak: peak["area"])}
    return [
        {"name": marker["name"], "polar": marker.get("polar", False)}
        | {key: named[marker["name"]].get(key) for key in (*MARKER_FIGURES, "flags")}
        for marker in markers
        if marker["name"] in named
    ]
