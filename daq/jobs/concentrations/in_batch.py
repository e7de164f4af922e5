"""What a sample sheet changes in `gcvuv batch`: which blank each run gets."""

from collections.abc import Sequence
from pathlib import Path

from daq.jobs.concentrations.job import Plan
from daq.jobs.concentrations.runs import Run, pair_runs
from daq.jobs.concentrations.sheet import Kind
from daq.jobs.concentrations.tables import CONCENTRATIONS
from daq.jobs.study.task import Task


def blanks_by_sample(plan: Plan, tasks: Sequence[Task]) -> dict[str, Path | None]:
    """The file of the blank row before each run that has one; None for a blank itself."""
    sheet = plan.sheet
    files = {task.sample: task.path for task in tasks}
    paired = pair_runs(sheet, [Run(task.sample, task.folder, str(task.path)) for task in tasks])
    if not (plan.rules.subtract_blanks and sheet.of_kind(Kind.BLANK)):
        return {}
    if plan.internal_standard:
        sheet.table.note(
            "its blanks were not taken off, since the internal standard would go with them; "
            "what they contain is reported"
        )
        return {}
    found: dict[str, Path | None] = {}
    blank = None
    for entry in sheet.entries:
        run = paired.get(entry.row)
        if entry.kind is Kind.BLANK:
            blank = entry if run and files[run.name].exists() else None
            if run:
                found[run.name] = None
            if not blank:
                unnamed = "this blank names no file of the batch, and was not taken off"
                sheet.table.notes.append(str(sheet.error(entry, unnamed)))
        elif run and blank and entry.kind is not Kind.SKIP:
            if entry.preparation.dilution == blank.preparation.dilution:
                found[run.name] = files[paired[blank.row].name]
            else:
                unlike = f"the blank {blank.run} has another dilution, and was not taken off"
                sheet.table.notes.append(str(sheet.error(entry, unlike)))
    return found


def left_over(out: Path) -> list[str]:
    """A warning if a batch with no sheet has passed over the results of an earlier one."""
    if not (out / CONCENTRATIONS).exists():
        return []
    return [f"{out / CONCENTRATIONS} is from an earlier batch; give --samples to renew it"]
