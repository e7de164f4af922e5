"""`gcvuv batch`, from the files to the tables."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from filelock import FileLock, Timeout

from daq.analysis.compiler import compile_kernels
from daq.analysis.request import ProcessOptions
from daq.formats.atomic import unwritable
from daq.jobs.study.cluster import run_on_cluster
from daq.jobs.study.local import run_locally, usable_cores
from daq.jobs.study.overview import RUNS, write_overview
from daq.jobs.study.run_files import find_runs, sample_names
from daq.jobs.study.samples import Study, gather
from daq.jobs.study.study_csv import COMPOUND_COLUMNS, write_tables
from daq.jobs.study.task import Task, is_done, perform, recipe_of
from daq.jobs.study.totals import write_totals
from daq.jobs.study.trends import chart_study
from daq.runtime.errors import UserError


@dataclass(frozen=True)
class BatchOptions:
    """Where the work is done, and how the peaks are matched."""

    workers: int | None = None
    scheduler: str | None = None
    redo: bool = False
    tolerance: float = 1.0
    blanks: Callable[[Sequence[Task]], Mapping[str, Path | None]] | None = None
    """Gives the samples that have a blank of their own, or are to have none."""
    concentrations: str = ""
    """The report of a sample sheet, to which the overview is to link."""


class Watcher(Protocol):
    """Is told how a batch is going."""

    def begin(self, runs: int, kept: int) -> None: ...
    def ended(self, sample: str, error: str) -> None: ...
    def warn(self, text: str) -> None: ...


def run_batch(
    files: Sequence[Path], out: Path, options: ProcessOptions, batch: BatchOptions, watcher: Watcher
) -> Study:
    """Process what is not up to date, then write the study. A run that fails is listed in it."""
    out = out.absolute()
    tasks = _tasks(files, out, options)
    if batch.blanks:
        tasks = _with_blanks(tasks, batch.blanks(tasks))
    errors: dict[str, str] = {}
    with _claimed(out):
        due = [task for task in tasks if batch.redo or not is_done(task)]
        watcher.begin(len(tasks), len(tasks) - len(due))
        with closing(_performed(due, batch, watcher)) as outcomes:
            for task, error in outcomes:
                errors[task.sample] = error
                watcher.ended(task.sample, error)
        study = gather(tasks, errors, batch.tolerance)
        if not study.processed:  # the tables of an earlier batch are worth more than empty ones
            raise UserError(f"no run could be processed; the first: {study.samples[0].error}")
        write_tables(out, study)
        write_totals(out, study)
        write_overview(out, study, chart_study(out, study, watcher.warn), batch.concentrations)
    return study


def _tasks(files: Sequence[Path], out: Path, options: ProcessOptions) -> list[Task]:
    paths, recipe = find_runs(files), recipe_of(options)
    given: dict[str, Any] = {
        key: path.absolute() for key, path in vars(options).items() if isinstance(path, Path)
    }
    options = replace(options, **given)
    named = zip(sample_names(paths, COMPOUND_COLUMNS), paths, strict=True)
    return [Task(name, path, out / RUNS / name, options, recipe) for name, path in named]


def _with_blanks(tasks: Sequence[Task], blanks: Mapping[str, Path | None]) -> list[Task]:
    options = {path: replace(tasks[0].options, blank=path or "none") for path in blanks.values()}
    recipes = {path: recipe_of(own) for path, own in options.items()}
    return [
        replace(task, options=options[blanks[task.sample]], recipe=recipes[blanks[task.sample]])
        if task.sample in blanks
        else task
        for task in tasks
    ]


@contextmanager
def _claimed(out: Path) -> Iterator[None]:
    try:
        # Made here, since a worker whose run fails removes the folders that it made itself.
        (out / RUNS).mkdir(parents=True, exist_ok=True)
        claim = FileLock(out / ".batch.lock").acquire(timeout=0)
    except Timeout:
        raise UserError(f"{out}: another batch is writing here; wait for it to end") from None
    except OSError as error:
        raise unwritable(out, error) from None
    with claim:
        yield


def _performed(
    tasks: Sequence[Task], batch: BatchOptions, watcher: Watcher
) -> Generator[tuple[Task, str], None, None]:
    if tasks and batch.scheduler:
        yield from run_on_cluster(perform, tasks, batch.scheduler, watcher.warn)
    elif tasks:
        compile_kernels()  # once here, or else every worker would compile for itself
        yield from run_locally(perform, tasks, batch.workers or usable_cores())
