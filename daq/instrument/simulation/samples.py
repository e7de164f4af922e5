"""A sample file: what the simulated instrument injects."""

import logging
import math
from pathlib import Path
from typing import Any

from daq.formats.table import read_table
from processing.library import MarkerKind
from simulator import SHAPES, Analyte, Sample, isomers

log = logging.getLogger(__name__)
_AMOUNT = ("amount_ng", "amount")
_MARKERS: dict[str, MarkerKind] = {"": "", "no": "", "alkane": "alkane", "peg": "peg"}
_MOST_ANALYTES = 5000


def read_sample(path: Path) -> Sample:
    """Read a table with a row for each compound, or for each family of isomers."""
    table = read_table(path, ["name", _AMOUNT, "lri"])
    names, classes, formulas, markers, shapes = map(
        table.texts, ("name", "class", "formula", "marker", "shape")
    )
    lris, peg2is, counts = map(table.numbers, ("lri", "peg2i", "isomers"))
    amounts = table.converted(table.find(*_AMOUNT), "ng", "pg, ng or µg")
    for warning in table.warnings:
        log.warning(warning)
    analytes: dict[str, Analyte] = {}
    for row, name in enumerate(names):
        try:
            amount, lri = amounts[row], lris[row]
            if not name or amount is None or lri is None:
                raise ValueError("name, amount_ng and lri must all be filled in")
            analyte = Analyte(
                name=name,
                amount_ng=amount,
                lri=lri,
                peg2i=peg2is[row] or 0.0,
                compound_class=classes[row],
                formula=formulas[row],
                marker=_chosen("marker", markers[row], _MARKERS),
                shape=_chosen("shape", shapes[row], {"": None, **SHAPES}),
            )
            for each in _family(analyte, counts[row], room=_MOST_ANALYTES - len(analytes)):
                if analytes.setdefault(each.name.casefold(), each) is not each:
                    raise ValueError(f"{each.name} is in the sample twice; rename or remove one")
        except ValueError as error:
            raise table.error(row, str(error)) from error
    return Sample(tuple(analytes.values()))


def _family(analyte: Analyte, count: float | None, room: int) -> tuple[Analyte, ...]:
    count = 1 if count is None else count
    if count < 1 or count != math.floor(count):
        raise ValueError(f"isomers ({count:g}) must be a whole number from 1, or empty")
    if count > room:
        raise ValueError(f"a sample may hold at most {_MOST_ANALYTES} compounds")
    if count > 1 and analyte.marker:
        raise ValueError("a marker is one compound; leave isomers empty")
    return (analyte,) if count == 1 else isomers(analyte, int(count))


def _chosen(column: str, cell: str, choices: dict[str, Any]) -> Any:
    if cell.casefold() not in choices:
        names = ", ".join(filter(None, choices))
        raise ValueError(f"{column} is {cell!r}; write one of {names}, or leave it empty")
    return choices[cell.casefold()]
