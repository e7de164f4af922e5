"""`trends.html`: the control charts in one file with no script."""

from collections.abc import Sequence

from markupsafe import Markup

from daq.storage.history.series import Series
from daq.views.report.document import page
from daq.views.report.markup import NOTHING, bullets, facts, table, tag
from daq.views.trends.figure import control_chart
from daq.views.trends.wording import (
    NAMES,
    finding_texts,
    findings_in_brief,
    local,
    notes,
    title,
    verdict,
)
from processing.trends.judging import FIGURES

TRENDS_HTML = "trends.html"
_MOST_RUNS, _MOST_ROWS, _MOST_ON_TOP = 200, 50, 6
_KEY = (
    "The solid line is the centre line, and the dashed lines are the limits. An orange diamond is "
    "out of limits, and an orange cross is a marker that was not found. A dotted upright line is "
    "a restart."
)
_STYLE = Markup("""
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(21rem, 1fr)); }
.charts figure { margin-right: 1rem; }
.charts figcaption { font-weight: 600; color: inherit; }
.charts svg { overflow: visible; }
summary { cursor: pointer; font-weight: 600; padding: 0.3rem 0; }
.listing .text { max-width: 50rem; }
""")


def trends_page(every: Sequence[Series], problems: Sequence[str], *links: Markup) -> str:
    sections = [
        tag("section", tag("h2", title(series, every)), _series(series)) for series in every
    ]
    intro = tag("p", _KEY if every else "There are no results to chart yet.", class_="small")
    unread = [f"Left out: {line}" for line in problems[:_MOST_ROWS]]
    unread += [f"{len(problems) - _MOST_ROWS} more are left out."] * (len(problems) > _MOST_ROWS)
    body = tag("h1", "Trends"), intro, *links, bullets(unread, "warnings"), *sections
    return page("Trends", *body, style=_STYLE)


def trends_outline(every: Sequence[Series], problems: Sequence[str]) -> Markup:
    """For a report that lies beside `trends.html`."""
    parts = [
        tag("h3", title(series, every))
        + tag("p", verdict(series))
        + bullets(notes(series), "small")
        + _out_of_limits(series)
        for series in every
    ]
    link = tag("p", tag("a", "The control charts of the markers and the lamp", href=TRENDS_HTML))
    return link + bullets(problems, "warnings") + NOTHING.join(parts)


def _series(series: Series) -> Markup:
    runs, shown = series.runs, series.runs[-_MOST_RUNS:]
    about = {
        "Runs charted": str(len(runs)),
        "Out of limits": str(sum(bool(run.findings) for run in runs)),
        "Left out": str(len(series.left_out)),
        "From": local(runs[0].acquired) if runs else "",
        "To": local(runs[-1].acquired) if runs else "",
        "Period (s)": f"{series.setup.period_s:g}" if series.setup.period_s else "",
    }
    remarks = notes(series)
    if len(shown) < len(runs):
        remarks.append(f"The charts show the latest {len(shown)} runs; trends.csv has all.")
    parts = [facts(about.items()), tag("p", tag("strong", verdict(series)))]
    if runs:
        parts.append(bullets(finding_texts(runs[-1]), "warnings"))
    parts += [bullets(remarks, "small"), _charts(series)]
    if listed := _out_of_limits(series):
        parts.append(tag("details", tag("summary", "Runs out of limits"), listed))
    if series.left_out:
        rows = [(local(e.acquired), e.sample, e.folder.name, why) for e, why in series.left_out]
        listed = _listing(("Acquired", "Sample", "Result", "Why"), rows[::-1], len(rows))
        parts.append(tag("details", tag("summary", "Runs left out"), listed))
    return NOTHING.join(parts)


def _charts(series: Series) -> Markup:
    """Those that are out of limits now come first. The others are folded away, by figure."""
    runs = series.runs[-_MOST_RUNS:]
    times = {marker.name: marker.t1_s for run in runs for marker in run.entry.markers}
    keys = sorted(
        {key for run in runs for key in run.points}, key=lambda key: (times.get(key[0], 0), key)
    )
    now = runs[-1].findings if runs else {}
    urgent = [[key for key in keys if key in now and key[1] == figure] for figure in FIGURES]
    # Each figure that is out gets a chart before any gets a second.
    ranked = sorted(((n, key) for own in urgent for n, key in enumerate(own)), key=lambda p: p[0])
    top = [control_chart(runs, key) for _, key in ranked[:_MOST_ON_TOP]]
    parts, is_open = [tag("div", *top, class_="charts")], not top
    for figure, out in zip(FIGURES, urgent, strict=True):
        if own := [control_chart(runs, key) for key in keys if key[1] == figure]:
            count = f": {len(out)} of {len(own)} out of limits" if out else ""
            heading = tag("summary", NAMES[figure].capitalize() + count)
            opened = {"open": ""} if is_open else {}
            parts.append(tag("details", heading, tag("div", *own, class_="charts"), **opened))
            is_open = False
    return NOTHING.join(parts)


def _out_of_limits(series: Series) -> Markup:
    out = [run for run in reversed(series.runs) if run.findings]
    rows = [
        (local(run.acquired), run.entry.sample, run.entry.folder.name, findings_in_brief(run))
        for run in out[:_MOST_ROWS]
    ]
    headings = ("Acquired", "Sample", "Result", "Out of limits")
    return _listing(headings, rows, len(out)) if out else NOTHING


def _listing(headings: Sequence[str], rows: Sequence[Sequence[str]], total: int) -> Markup:
    listed = tag("div", table(headings, rows[:_MOST_ROWS], headings), class_="listing")
    if total > _MOST_ROWS:
        text = f"These are the latest {_MOST_ROWS} of {total}; trends.csv has all."
        listed += tag("p", text, class_="small")
    return listed
