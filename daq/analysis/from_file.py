"""One file through the pipeline."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from daq.analysis.compiler import compile_the_fit
from daq.analysis.request import Job, ProcessOptions, open_job
from daq.analysis.result_writer import ResultWriter
from daq.formats.source import Block, Source
from daq.runtime.errors import UserError
from daq.storage.result.archive import RECORD, read_result
from daq.storage.result.origin import fingerprint_of
from daq.storage.result.summary import Provenance
from processing.period import MeanTrace, PeriodCheck, find_period
from processing.results import Event, RunResult
from processing.settings import Acquisition

Progress = Callable[[str, int, int], None]
"""Is told the stage, and how many of how many spectra it has done."""

LONGEST_PERIOD_S = 600


@dataclass(frozen=True, eq=False)
class Processed:
    """What was written to a result folder. The result's warnings include those about the file."""

    folder: Path
    acquisition: Acquisition
    result: RunResult


def process_file(
    path: Path, out: Path, options: ProcessOptions | None = None, progress: Progress | None = None
) -> Processed:
    """Analyse a recorded or imported run, and write its result folder.

    Any fault raises `UserError` and leaves earlier results in `out` as they were.
    """
    options, progress = options or ProcessOptions(), progress or _silent
    with open_job(path, options) as job, ResultWriter(out, job.acquisition) as writer:
        acquisition = writer.acquisition = _with_period(path, job, options, progress)
        stated_s = job.acquisition.period_s
        check = PeriodCheck(stated_s) if stated_s else None
        blank = None
        if job.provenance.blank:
            from daq.analysis.blanks import Blank  # SciPy is slow to import

            blank = Blank(Path(job.provenance.blank), acquisition, options.reading)
        try:
            result = _analyse(job, acquisition, writer, check, progress)
        except ValueError as error:
            raise UserError(f"{path}: {error}") from error
        if check and (found_s := check.other_period_s()):
            job.warnings.append(
                f"{path}: the signal repeats with a period of {found_s:.6g} s, not the "
                f"{stated_s:.6g} s that it was folded with, so its peaks and amounts cannot be "
                f"trusted; use --period {found_s:.6g}, or the modulator's exact value"
            )
        if blank:
            progress("Taking the blank off", 0, 1)
            result = blank.take_off(result, job.settings, job.library)
        warnings = (*job.warnings, *_amount_warnings(job), *result.warnings)
        result = replace(result, warnings=warnings)
        extra = dict(options.earlier.recording) if options.earlier else {}
        extra |= {"outcome": job.outcome} if job.outcome else {}
        about_folder = writer.write(result, _provenance(job, options), extra, job.library)
    if (out / RECORD).exists():
        result = read_result(out).result
    return Processed(out, acquisition, replace(result, warnings=(*warnings, *about_folder)))


def _provenance(job: Job, options: ProcessOptions) -> Provenance:
    own, reading = job.provenance, options.reading
    return replace(
        own,
        reading={key: value for key, value in vars(reading).items() if value is not None},
        fingerprint=own.fingerprint
        or fingerprint_of(Path(own.input), reading.signal, reading.sheet),
    )


def _silent(stage: str, done: int, total: int) -> None:
    """The progress that nobody watches."""


def _analyse(
    job: Job,
    acquisition: Acquisition,
    writer: ResultWriter,
    check: PeriodCheck | None,
    progress: Progress,
) -> RunResult:
    from processing.pipeline import Pipeline  # a bad file is refused without waiting for numba

    compile_the_fit()
    # A recorded run is analysed as it was when live, so that its peaks keep their ids.
    pipeline = Pipeline(acquisition, job.settings, job.library, live=job.outcome is not None)

    def deliver(events: list[Event]) -> None:
        writer.add(events)
        if check:
            check.add(events)

    with closing(_read_ahead(job.source, "Analysing", progress)) as blocks:
        for block in blocks:
            deliver(pipeline.feed(*block))
    deliver(pipeline.finish())
    return pipeline.result()


def _with_period(path: Path, job: Job, options: ProcessOptions, progress: Progress) -> Acquisition:
    """Find the period if that is asked for, and point it out if the user may have forgotten it."""
    acquisition = job.acquisition
    if acquisition.period_s is not None:
        if not 0 < acquisition.period_s <= LONGEST_PERIOD_S:
            raise UserError(
                f"{path}: a period of {acquisition.period_s:.15g} s is not between 0 and "
                f"{LONGEST_PERIOD_S} s; give it in seconds with --period"
            )
    elif options.period_s == "auto":
        acquisition = replace(acquisition, period_s=_period_in_signal(job.source, progress))
        if acquisition.period_s is None:
            job.warnings.append(
                f"{path}: no modulation was found, so the run was taken as one-dimensional; "
                "if it has a period, give it with --period"
            )
    elif options.period_s is None and job.outcome is None:
        period_s = _period_in_signal(job.source, progress)
        if period_s is not None:
            job.warnings.append(
                f"{path}: the signal looks modulated, with a period of {period_s:.6g} s, but the "
                f"file states none and was taken as one-dimensional; use --period {period_s:.6g} "
                "(or --period auto) to fold it"
            )
    return acquisition


def _period_in_signal(source: Source, progress: Progress) -> float | None:
    trace = MeanTrace(source.spectra)
    with closing(_read_ahead(source, "Looking for the modulation period", progress)) as blocks:
        for block in blocks:
            trace.add(*block)
    return find_period(*trace.points())


def _amount_warnings(job: Job) -> list[str]:
    absolute = job.library and any(not entry.relative for entry in job.library.entries)
    facts = ("path_length_cm", "cell_flow_ml_min")
    lacking = [name for name in facts if getattr(job.acquisition, name) is None]
    if not absolute or not lacking:
        return []
    return [
        f"amounts from cross sections need {' and '.join(lacking)}; "
        "state it under [detector] in a file for --method"
    ]


def _read_ahead(source: Source, stage: str, progress: Progress) -> Generator[Block, None, None]:
    """The source's blocks, each read while the one before it is analysed."""
    blocks, done = source.blocks(), 0
    progress(stage, done, source.spectra)
    with ThreadPoolExecutor(1, "read-ahead") as reader:
        coming = reader.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = reader.submit(next, blocks, None)
            yield block
            done += len(block[0])
            progress(stage, done, source.spectra)
