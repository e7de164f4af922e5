"""The steps of the result's review."""

from markupsafe import Markup

from daq.storage.result.archive import StoredResult
from daq.views.report.markup import NOTHING, table, tag
from daq.views.review import review_of

_HEADINGS = ("Step", "Time (UTC)", "By", "What", "Why", "Before", "After", "Status")


def review_steps(stored: StoredResult) -> Markup:
    rows = [
        (
            str(step["step"]),
            step["time"][:19].replace("T", " "),
            *(step[key] for key in ("by", "text", "reason", "before", "after", "status")),
        )
        for step in review_of(stored.summary)["steps"]
    ]
    if not rows:
        return NOTHING
    intro = "Peaks that were corrected are flagged manual. peaks-automatic.csv has them as found."
    return tag("p", intro) + table(_HEADINGS, rows, text=_HEADINGS[1:])
