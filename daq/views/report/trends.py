"""The verdict of the control charts, which comes once the rest of the report is written."""

from markupsafe import Markup

from daq.storage.result.trend_verdict import TrendVerdict
from daq.views.report.markup import NOTHING, bullets, tag

# No name can be taken for these, since all text is escaped.
_START, _END = "<!--trends-->", "<!--/trends-->"
_NOTE = (
    "The result was judged as it then stood, against the earlier runs of its method. "
    "gcvuv trends draws the charts as they are now."
)


def trends_section(verdict: TrendVerdict | None) -> Markup:
    """With no verdict it only keeps the place."""
    section = NOTHING
    if verdict:
        told = tag("p", verdict.text), bullets(verdict.findings, "warnings")
        section = tag("section", tag("h2", "Trends"), *told, tag("p", _NOTE, class_="small"))
    return Markup(_START) + section + Markup(_END)


def with_trends(report: str, verdict: TrendVerdict | None) -> str:
    """A report's text with another verdict. That of an earlier release has no place for one."""
    before, _, rest = report.partition(_START)
    _, end, after = rest.partition(_END)
    return f"{before}{trends_section(verdict)}{after}" if end else report
