"""A review in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from daq.views.wording import fixed, significant
from processing.peak import Peak

STEP_COLUMNS = ("step", "time", "by", "action", "text", "reason", "before", "after", "status")
UNREVIEWED: Mapping[str, Any] = {
    "state": "automatic",
    "state_text": "Automatic, not reviewed",
    "steps": [],
}


def review_of(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    """Its `state`, `state_text` and `steps`."""
    review: Mapping[str, Any] = summary.get("review", UNREVIEWED)
    return review


def describe_peak(peak: Peak) -> str:
    times = fixed(peak.t1_s, 1) if peak.t2_s is not None else fixed(peak.t1_s, 2)
    times += f" × {fixed(peak.t2_s, 3)}" if peak.t2_s is not None else ""
    parts = [
        f"{peak.name or 'unnamed'} at {times} s",
        peak.compound_class,
        f"area {significant(peak.area, 4)}",
        f"{significant(peak.amount_ng)} ng" if peak.amount_ng is not None else "",
        "background" if "background" in peak.flags else "",
    ]
    return ", ".join(filter(None, parts))


def state_text(state: str, steps: Sequence[Mapping[str, Any]]) -> str:
    approvals = [s for s in steps if s["action"] == "approve" and s["status"] == "applied"]
    if not approvals:
        return "Corrected, not reviewed" if state == "corrected" else str(UNREVIEWED["state_text"])
    who = f"{approvals[-1]['by']} on {approvals[-1]['time'][:16].replace('T', ' ')} UTC"
    return f"Reviewed by {who}" if state == "reviewed" else f"Changed since the review by {who}"
