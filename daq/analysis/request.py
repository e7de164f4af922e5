"""What to process a file with: the user's flags, then their method, then the file's own facts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from daq.formats.calibrations import for_areas_in
from daq.formats.imported_runs import ImportOptions, import_run
from daq.formats.imported_runs.hdf5 import has_item
from daq.formats.library import read_library
from daq.formats.source import Source
from daq.storage.result.acquired import of_imported_run
from daq.storage.result.summary import Provenance
from processing.library import Library
from processing.settings import Acquisition, AnalysisSettings

if TYPE_CHECKING:
    from daq.analysis.earlier import Earlier
    from daq.settings.method import Method


@dataclass(frozen=True)
class ProcessOptions:
    """Whatever is None is taken from the method, or else from the file."""

    library: Path | None = None
    method: Path | None = None
    period_s: float | Literal["auto", "none"] | None = None
    """`auto` finds it from the signal; `none` makes the run one-dimensional."""
    phase_s: float | None = None
    reading: ImportOptions = field(default_factory=ImportOptions)
    detection_snr: float | None = None
    earlier: Earlier | None = None
    """When a run is reprocessed: what comes after the method, and before the file."""
    blank: Path | Literal["none"] | None = None
    regions: Path | Literal["none"] | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """An open run with all that the pipeline needs, except a period that is still to be found."""

    source: Source
    acquisition: Acquisition
    settings: AnalysisSettings
    library: Library | None
    provenance: Provenance
    warnings: list[str]
    """About the file. It may grow while the spectra are read."""
    outcome: str | None = None
    """How a recorded run ended; None for an imported one."""


@contextmanager
def open_job(path: Path, options: ProcessOptions) -> Iterator[Job]:
    method = _load_method(options.method) if options.method else None
    folder = options.library or (method.library_path if method else None)
    doubts: list[str] = []
    library = read_library(folder, doubts) if folder else None
    reading = options.reading
    if not isinstance(options.period_s, str):
        period_s = options.period_s or (method.period_s if method else None)
        reading = replace(reading, period_s=reading.period_s or period_s)
    with _open_run(path, reading) as job:
        if options.earlier:
            job = _as_before(job, options.earlier)
        if method:
            job = _with_method(job, method)
        job = _with_analysis_flags(job, options)
        if folder and library:
            provenance = replace(
                job.provenance, library=str(folder.absolute()), library_entries=len(library.entries)
            )
            job = replace(job, library=library, provenance=provenance)
        job.warnings.extend(doubts)
        job = _in_own_unit(path, job)
        yield replace(job, acquisition=_with_flags(job.acquisition, options))


def _load_method(path: Path) -> Method:
    from daq.settings.method import load_method  # pydantic is slow to import

    return load_method(path)


@contextmanager
def _open_run(path: Path, reading: ImportOptions) -> Iterator[Job]:
    if not has_item(path, "counts"):
        with import_run(path, reading) as imported:
            settings = AnalysisSettings()
            when = of_imported_run(imported.path, imported.acquired)
            provenance = Provenance(
                str(imported.path.absolute()), imported.sample, settings=settings, **when
            )
            warnings = [f"{path}: {warning}" for warning in imported.warnings]
            yield Job(imported, imported.acquisition, settings, None, provenance, warnings)
        return
    from daq.storage.run.reader import RecordedRun  # pydantic again

    with RecordedRun(path) as run:
        header, outcome = run.header, str(run.outcome)
        settings, provenance = header.method.analysis_settings(), header.provenance(path)
        yield Job(run, run.acquisition, settings, header.library, provenance, run.damage, outcome)


def _as_before(job: Job, earlier: Earlier) -> Job:
    return replace(
        job,
        acquisition=earlier.acquisition_for(job.acquisition),
        settings=earlier.settings,
        provenance=earlier.provenance_for(job.provenance),
    )


def _with_method(job: Job, method: Method) -> Job:
    """What the method states overrides the file; its defaults only fill what the file lacks."""
    own, detector, modulator = job.acquisition, method.detector, method.modulator
    states_path = "path_length_cm" in detector.model_fields_set or own.path_length_cm is None
    states_phase = modulator and "phase_s" in modulator.model_fields_set
    acquisition = replace(
        own,
        period_s=method.period_s or own.period_s,
        phase_s=modulator.phase_s if modulator and states_phase else own.phase_s,
        path_length_cm=detector.path_length_cm if states_path else own.path_length_cm,
        cell_flow_ml_min=detector.cell_flow_ml_min or own.cell_flow_ml_min,
    )
    for name in ("period_s", "path_length_cm", "cell_flow_ml_min"):
        before, after = getattr(own, name), getattr(acquisition, name)
        if before not in (None, after):
            job.warnings.append(
                f"{method.path}: its {name} ({after:g}) replaces the file's ({before:g})"
            )
    settings = method.analysis_settings()
    provenance = replace(
        job.provenance, method=method.name, method_text=method.text, settings=settings
    )
    if blank := method.blank_path:
        provenance = replace(provenance, blank=str(blank.absolute()))
    return replace(job, acquisition=acquisition, settings=settings, provenance=provenance)


def _with_analysis_flags(job: Job, options: ProcessOptions) -> Job:
    settings, provenance = job.settings, job.provenance
    if options.detection_snr is not None:
        settings = replace(settings, detection_snr=options.detection_snr)
    if path := options.regions:
        from daq.formats.regions import read_template

        settings = replace(settings, regions=None if path == "none" else read_template(path))
    if path := options.blank:
        provenance = replace(provenance, blank="" if path == "none" else str(path.absolute()))
    return replace(job, settings=settings, provenance=replace(provenance, settings=settings))


def _in_own_unit(path: Path, job: Job) -> Job:
    """The job with its amount calibration in the unit of this run's areas."""
    if job.settings.amount_calibration is None:
        return job
    unit = job.acquisition.unit and f"{job.acquisition.unit}·s"
    amounts, doubts = for_areas_in(job.settings.amount_calibration, unit, path)
    job.warnings.extend(doubts)
    return replace(job, settings=replace(job.settings, amount_calibration=amounts))


def _with_flags(acquisition: Acquisition, options: ProcessOptions) -> Acquisition:
    if options.period_s is not None:
        period_s = None if isinstance(options.period_s, str) else float(options.period_s)
        acquisition = replace(acquisition, period_s=period_s)
    if options.phase_s is not None:
        acquisition = replace(acquisition, phase_s=options.phase_s)
    return acquisition
