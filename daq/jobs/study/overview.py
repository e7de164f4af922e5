"""`overview.html`: a study at a glance, in one file with no script."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median, stdev
from urllib.parse import quote

from markupsafe import Markup

from daq.formats.atomic import replacing
from daq.jobs.study.samples import Row, Sample, Study
from daq.jobs.study.study_csv import COMPOUNDS
from daq.jobs.study.totals import boiling_points, class_totals
from daq.views.report.chart import Chart, span
from daq.views.report.document import REPORT, page
from daq.views.report.markup import NOTHING, bullets, facts, tag
from daq.views.wording import FIRST_AXIS, SECOND_AXIS, fixed, shortened, significant

OVERVIEW = "overview.html"
RUNS = "runs"
_MOST_CELLS = 40_000
"""Of the compounds' table; browsers crawl beyond that."""
_MOST_SAMPLES = 400
_NAMED, _UNKNOWN = "#0072b2", "#d55e00"
_STYLE = Markup("""
.scroll { overflow: auto; max-height: 85vh; }
.scroll .text { white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
.scroll td:first-child { position: sticky; left: 0; background: #fff; }
.scroll thead th { z-index: 1; }
.s1 { background: #eef5fa; } .s2 { background: #d3e6f3; }
.s3 { background: #b1d3ea; } .s4 { background: #8bbddf; }
@media print { .scroll { overflow: visible; max-height: none; } }
""")


def write_overview(
    folder: Path, study: Study, trends: Markup = NOTHING, concentrations: str = ""
) -> None:
    """`concentrations` is the report of the study's sample sheet, if it has one."""
    link = tag("p", tag("a", "Concentrations, controls and curves", href=concentrations))
    sections = {
        "Summary": _summary(study) + (link if concentrations else NOTHING),
        "Retention map of the compounds": _map(study),
        "Retention drift": _drift(study.processed),
        "Trends": trends,
        "Samples": _samples(study.processed),
        "Class totals": class_totals(study),
        "Boiling-point distributions": boiling_points(study),
        "Compounds × samples": _compounds(study),
    }
    body = [tag("section", tag("h2", title), each) for title, each in sections.items() if each]
    title = f"Study {folder.name}"
    with replacing(folder / OVERVIEW) as scratch:
        scratch.write_text(page(title, tag("h1", title), *body, style=_STYLE), "utf-8", "replace")


def _summary(study: Study) -> Markup:
    done, rows = len(study.processed), study.rows
    figures = {
        "Runs processed": f"{done} of {len(study.samples)}",
        "Compounds": len(rows),
        "Named": sum(bool(row.compound.name) for row in rows),
        "In every run": sum(len(row.compound.peaks) == done for row in rows),
        "In one run only": sum(len(row.compound.peaks) == 1 for row in rows),
    }
    failures = [f"{each.name} has no results: {each.error}" for each in study.samples if each.error]
    listed = facts((term, str(value)) for term, value in figures.items())
    return listed + bullets([*failures, *study.warnings], "warnings")


def _map(study: Study) -> Markup:
    rows = [row for row in study.rows if row.compound.t2_s is not None]
    if not rows:
        return NOTHING
    places = {row.number: (row.compound.t1_s, row.compound.t2_s or 0.0) for row in rows}
    across, up = zip(*places.values(), strict=True)
    chart = Chart((1100, 380), span(across), span(up, 0))
    for named, colour in ((False, _UNKNOWN), (True, _NAMED)):
        for everywhere, size in ((False, 3.5), (True, 7)):
            chosen = [
                places[row.number]
                for row in rows
                if bool(row.compound.name) == named
                and (len(row.compound.peaks) == len(study.processed)) == everywhere
            ]
            chart.dots([x for x, _ in chosen], [y for _, y in chosen], colour, size)
    labelled = [row for row in _most_telling(rows) if row.compound.name]
    chart.names((shortened(row.label, 28), *places[row.number]) for row in labelled)
    caption = "Blue: identified. Orange: unknown. Large dots: found in every run."
    return tag(
        "figure", chart.svg_in_minutes("First dimension", SECOND_AXIS), tag("figcaption", caption)
    )


def _drift(samples: Sequence[Sample]) -> Markup:
    drifts = {
        n: each.drift for n, each in enumerate(samples, 1) if each.drift and each.drift.anchors
    }
    if len(drifts) < 2:
        return NOTHING
    ticks = [(float(n), str(n)) for n in range(1, len(samples) + 1, -(-len(samples) // 10))]
    first = {n: each.t1_s for n, each in drifts.items()}
    second = {n: each.t2_s for n, each in drifts.items() if each.t2_s is not None}
    figures = []
    # The least range keeps a drift that is too small to matter from filling the chart.
    for label, values, least_s in ((FIRST_AXIS, first, 1.0), (SECOND_AXIS, second, 0.01)):
        if values:
            up = span([*values.values(), -least_s, least_s])
            chart = Chart((540, 200), span([1, len(samples)]), up)
            chart.dots(list(values), list(values.values()), _NAMED, 6)
            figures.append(tag("figure", chart.svg("Sample", label, ticks)))
    caption = "How much later each run's peaks eluted than those of the run with the most peaks."
    return tag("div", *figures, class_="pair") + tag("p", caption, class_="small")


def _samples(samples: Sequence[Sample]) -> Markup:
    lines = [
        tag(
            "tr",
            tag("td", str(number)),
            _text(tag("a", each.name, href=f"{RUNS}/{quote(each.name, safe='')}/{REPORT}")),
            _text(each.title),
            *(tag("td", str(count)) for count in (each.peaks, each.named, each.missing_spectra)),
            _text("indices" if each.indexed else "times"),
            _text("; ".join(each.warnings)),
        )
        for number, each in enumerate(samples, 1)
    ]
    headings = [tag("th", ""), _text("Sample", "th"), _text("Name in the file", "th")]
    headings += [tag("th", text) for text in ("Peaks", "Named", "Missing spectra")]
    headings += [_text("Matched by", "th"), _text("Warnings", "th")]
    return _table(headings, lines) if lines else NOTHING


def _compounds(study: Study) -> Markup:
    if not study.rows:
        return NOTHING
    samples = study.processed[:_MOST_SAMPLES]
    shown = _most_telling(study.rows)[: _MOST_CELLS // len(samples)]
    lines = [_compound(row, len(samples)) for row in sorted(shown, key=lambda row: row.number)]
    headings = [_text("Compound", "th"), _text("Class", "th")]
    figures = ("LRI", "PEG-²I", "¹t (min)", "²t (s)", "Runs", "RSD (%)")
    headings += [tag("th", text) for text in (*figures, *(each.name for each in samples))]
    caption = (
        "Areas, shaded relative to the largest in the row. An empty cell means no peak was found."
    )
    if len(shown) < len(study.rows) or len(samples) < len(study.processed):
        caption += (
            f" Shown are the {len(shown)} commonest compounds in the first {len(samples)} samples;"
            f" {COMPOUNDS} has all."
        )
    return tag("p", caption, class_="small") + tag("div", _table(headings, lines), class_="scroll")


def _compound(row: Row, samples: int) -> Markup:
    compound = row.compound
    areas = {position: peak.area for position, peak in compound.peaks.items()}
    mean, largest = fmean(areas.values()), max(areas.values())
    rsd_pct = 100 * stdev(areas.values()) / mean if len(areas) > 1 and mean > 0 else None
    t1_min = compound.t1_s / 60
    figures = (row.lri, 1), (row.peg2i, 1), (t1_min, 2), (compound.t2_s, 2), (len(areas), 0)
    cells = [_text(row.label), _text(row.compound_class)]
    cells += [tag("td", fixed(*figure)) for figure in (*figures, (rsd_pct, 1))]
    for area in map(areas.get, range(samples)):
        shade = 1 + round(3 * area / largest) if area and area > 0 else 0
        cells.append(tag("td", significant(area), class_=f"s{shade}"))
    return tag("tr", *cells)


def _most_telling(rows: Sequence[Row]) -> list[Row]:
    def rank(row: Row) -> tuple[int, float]:
        peaks = row.compound.peaks.values()
        return -len(peaks), -median(peak.area for peak in peaks)

    return sorted(rows, key=rank)


def _text(content: str, cell: str = "td") -> Markup:
    return tag(cell, content, class_="text")


def _table(headings: Sequence[Markup], lines: Sequence[Markup]) -> Markup:
    return tag("table", tag("thead", tag("tr", *headings)), tag("tbody", *lines))
