"""The CSV files of a sample sheet's results."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from daq.formats.table import Cell, write_table
from daq.jobs.concentrations.injections import Injection
from daq.jobs.concentrations.outcome import Outcome
from daq.jobs.concentrations.samples import Reported
from daq.storage.result.rows import digits

CONCENTRATIONS = "concentrations.csv"
TABLES = (CONCENTRATIONS, "sample-results.csv", "injections.csv", "controls.csv")
_RESULT_COLUMNS = (
    "sample", "name", "reported", "concentration", "concentration_sd", "unit", "injections",
    "flags",
)  # fmt: skip
_INJECTION_COLUMNS = (
    "run", "sample", "type", "name", "area", "response", "injected", "injected_unit", "factor",
    "concentration", "concentration_sd", "lod", "loq", "expected", "unit", "recovery_pct", "flags",
)  # fmt: skip
CONTROL_COLUMNS = (
    "control", "run", "name", "expected", "found", "unit", "recovery_pct", "passed", "flags",
)  # fmt: skip


def write_tables(folder: Path, outcome: Outcome) -> None:
    contents = (
        across(outcome),
        (_RESULT_COLUMNS, [_result(each) for each in outcome.reported]),
        (_INJECTION_COLUMNS, [_injection(each) for each in _in_sheet_order(outcome)]),
        (CONTROL_COLUMNS, [control_cells(each) for each in outcome.controls]),
    )
    for name, (header, rows) in zip(TABLES, contents, strict=True):
        write_table(folder / name, header, rows)


def across(outcome: Outcome) -> tuple[Sequence[str], list[list[Cell]]]:
    """Compounds × samples. The last column says which samples have which flag."""
    header = ("name", *(f"{name} ({unit})" for name, unit in outcome.samples.items()), "flags")
    rows: list[list[Cell]] = [
        [name, *map(_reported, own), _flagged(own)] for name, own in outcome.by_compound.items()
    ]
    return header, rows


def control_cells(each: Injection) -> list[Cell]:
    return [
        each.entry.sample, _run(each), each.compound, digits(each.expected, 6),
        digits(each.value, 6), each.unit, digits(each.recovery_pct, 4),
        "yes" if each.passed else "no", " ".join(each.flags),
    ]  # fmt: skip


def _in_sheet_order(outcome: Outcome) -> list[Injection]:
    return sorted(outcome.injections, key=lambda each: each.entry.row)


def _reported(each: Reported) -> Cell:
    return each.text or digits(each.value, 6)


def _flagged(own: Sequence[Reported]) -> str:
    samples = defaultdict(list)
    for each in own:
        for flag in each.flags:
            samples[flag].append(each.sample)
    return "; ".join(f"{flag}: {', '.join(names)}" for flag, names in samples.items())


def _result(each: Reported) -> list[Cell]:
    return [
        each.sample, each.compound, _reported(each), digits(each.value, 6), digits(each.sd, 3),
        each.unit, each.used, " ".join(each.flags),
    ]  # fmt: skip


def _injection(each: Injection) -> list[Cell]:
    curve, injected = each.curve, each.injected
    limits = (curve.detection_limit, curve.quantitation_limit) if curve else (None, None)
    return [
        _run(each), each.entry.sample, str(each.entry.kind), each.compound,
        digits(each.response.area, 6), digits(each.response.value, 6), digits(injected.value, 6),
        each.curve_unit, digits(each.factor, 8), digits(each.value, 6),
        *(digits(each.scaled(figure), 3) for figure in (injected.sd, *limits)),
        digits(each.expected, 6), each.unit, digits(each.recovery_pct, 4), " ".join(each.flags),
    ]  # fmt: skip


def _run(each: Injection) -> str:
    return each.run.name if each.run else each.entry.run
