"""A result made again from its run, with some of its settings changed."""

from dataclasses import replace
from pathlib import Path

from daq.analysis.earlier import Earlier
from daq.analysis.from_file import Processed, Progress, process_file
from daq.analysis.request import ProcessOptions
from daq.formats.imported_runs import ImportOptions
from daq.runtime.errors import UserError
from daq.settings.method import Method, load_method
from daq.storage.result.archive import StoredResult, read_result
from daq.storage.result.origin import run_file_of
from daq.storage.result.summary import library_folder


def reprocess(folder: Path, changes: ProcessOptions, progress: Progress | None = None) -> Processed:
    """What neither `changes` nor a method in them states stays as the result has it."""
    stored = read_result(folder, automatic=True)
    if (run := run_file_of(stored)) is None:
        stated = stored.summary["provenance"]["input"]
        raise UserError(f"{stated}: the run's file is gone; put it back to reprocess it")
    return process_file(run, folder, _completed(changes, stored), progress)


def _completed(changes: ProcessOptions, stored: StoredResult) -> ProcessOptions:
    method = load_method(changes.method) if changes.method else Method()
    earlier, provenance = Earlier.of(stored), stored.summary["provenance"]
    library = changes.library or method.library_path or library_folder(stored.summary)
    if library and not library.exists():
        raise UserError(f"{library}: this library is gone; put it back, or choose another")
    return replace(
        changes,
        library=library,
        period_s=changes.period_s or method.period_s or stored.acquisition.period_s,
        detection_snr=changes.detection_snr
        or method.analysis.detection_snr
        or earlier.settings.detection_snr,
        reading=ImportOptions(**provenance.get("reading", {})),
        earlier=earlier,
    )
