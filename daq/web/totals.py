"""A result's totals for the page: the figures, and the report's tables and charts of them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from daq.storage.result.totals import totals_of
from daq.views import totals as told
from daq.views.report.totals import Key, boiling_chart, carbon_chart
from processing.fuels.totals import SampleTotal
from processing.results import RunResult


def totals_payload(result: RunResult) -> dict[str, Any]:
    masses, boiling = totals = totals_of(result)
    sections = []
    if masses.classes:
        sections.append(_section("", None, [told.class_table(masses)], told.class_notes(masses)))
    if shares := told.carbon_shares(masses):
        chart, table = carbon_chart(shares), told.carbon_table(shares)
        sections.append(
            _section(told.BY_CARBON, chart, [table], [told.CARBON_NOTE]) | {"folded": True}
        )
    tables = [told.boiling_table(boiling), told.cut_table(boiling)] if boiling.curves else []
    curves = boiling_chart(boiling, masses) if boiling.curves else None
    sections.append(_section(told.BOILING, curves, tables, told.boiling_notes(totals)))
    return {
        "classes": list(map(_figures, masses.classes)),
        "by_carbon": list(map(_figures, masses.by_carbon)),
        "sections": sections,
    }


def _figures(own: SampleTotal) -> dict[str, Any]:
    figures = asdict(own)
    total = figures.pop("total")
    return {"class": total.pop("compound_class"), **total, **figures}


def _section(
    title: str,
    chart: tuple[str, list[Key]] | None,
    tables: Sequence[told.TextTable | None],
    notes: Sequence[str],
) -> dict[str, Any]:
    return {
        "title": title,
        "chart": chart and {"svg": str(chart[0]), "keys": chart[1]},
        "tables": [asdict(table) for table in tables if table],
        "notes": notes,
        "folded": False,
    }
