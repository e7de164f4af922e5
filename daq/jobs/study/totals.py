"""The class totals and boiling points of a study's runs, side by side."""

from collections import defaultdict
from pathlib import Path

from markupsafe import Markup

from daq.formats.table import write_table
from daq.jobs.study.samples import Study
from daq.storage.result.totals import Totals, totals_tables
from daq.views.report.markup import NOTHING, tag
from daq.views.report.totals import text_table
from daq.views.totals import NO_CLASS, SHOWN_PCTS, TextTable, flag_notes, marked
from daq.views.wording import fixed
from processing.fuels.totals import MOST_UNWEIGHED


def write_totals(folder: Path, study: Study) -> None:
    """Each run's tables one below the other, with the sample's name in front."""
    tables = {name: totals_tables(totals) for name, totals in _totals(study).items()}
    for file, first in next(iter(tables.values()), {}).items():
        rows = ((name, *row) for name, own in tables.items() for row in own[file].rows)
        write_table(folder / f"{file}.csv", ("sample", *first.columns), rows)


def class_totals(study: Study) -> Markup:
    masses = {name: each.masses for name, each in _totals(study).items() if each.masses.classes}
    pcts = {
        name: {each.total.compound_class: each.sample_pct for each in own.classes if each.sample_ng}
        for name, own in masses.items()
    }
    sums: dict[str, float] = defaultdict(float)
    for own_pcts in pcts.values():
        for kind, pct in own_pcts.items():
            sums[kind] += pct or 0.0
    if not sums:
        return NOTHING
    kinds = sorted(sums, key=lambda kind: -sums[kind])
    rows = [
        (
            name,
            *(fixed(pcts[name].get(kind), 2) for kind in kinds),
            fixed(100 * own.unweighed, 0) if own.unweighed > MOST_UNWEIGHED else "",
        )
        for name, own in masses.items()
    ]
    headings = ("Sample", *(kind or NO_CLASS for kind in kinds), "Signal in no total (%)")
    return _shown("Mass % of each sample, without what was added to it.", TextTable(headings, rows))


def boiling_points(study: Study) -> Markup:
    found = {name: each.boiling for name, each in _totals(study).items() if each.boiling.curves}
    if not found:
        return NOTHING
    points = {
        name: [point for point in boiling.curves[0].points if point.off_pct in SHOWN_PCTS]
        for name, boiling in found.items()
    }
    rows = [
        (name, found[name].basis, *(marked(p.boiling_point_c, p.flag, 0) for p in own))
        for name, own in points.items()
    ]
    notes = (
        "The temperature in °C below which each per cent of the sample boils. This is not a "
        "result by any standard method. Each run's report has the notes on its distribution.",
        *flag_notes(point.flag for own in points.values() for point in own),
    )
    headings = ("Sample", "By", *(f"{pct:g} %" for pct in SHOWN_PCTS))
    return _shown(" ".join(notes), TextTable(headings, rows))


def _totals(study: Study) -> dict[str, Totals]:
    return {sample.name: sample.totals for sample in study.processed if sample.totals}


def _shown(caption: str, made: TextTable) -> Markup:
    return tag("p", caption, class_="small") + tag("div", text_table(made), class_="scroll")
