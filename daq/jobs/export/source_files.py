"""From a run to its results, and from results to their run."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from daq.formats.imported_runs import ImportOptions, is_run_folder
from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE, read_result
from daq.storage.result.origin import run_file_of

_RESULT_FILES = (ARCHIVE, "peaks.csv", "classes.csv", "summary.json", "report.html")


@contextmanager
def results_for(
    path: Path, signal: str | None = None, warn: Callable[[Sequence[str]], object] | None = None
) -> Iterator[Path]:
    """The result folder that `path` is or belongs to. A run with none is processed for now.

    So is a run of which a `signal` is chosen. `warn` is given the warnings of that analysis.
    """
    if (signal is None or holds_results(path)) and (folder := _existing(path)):
        yield folder
        return
    from daq.analysis.from_file import process_file  # numba takes a second to import
    from daq.analysis.request import ProcessOptions

    with tempfile.TemporaryDirectory(prefix="gcvuv-") as scratch:
        options = ProcessOptions(reading=ImportOptions(signal=signal))
        done = process_file(path, Path(scratch) / "unsaved", options)
        if warn:
            warn(done.result.warnings)
        yield done.folder


def holds_results(path: Path) -> bool:
    """Whether a path is a folder other than one that is itself a run."""
    return path.is_dir() and ((path / ARCHIVE).is_file() or not is_run_folder(path))


def _existing(path: Path) -> Path | None:
    if holds_results(path):
        return path
    if path.name in _RESULT_FILES and (path.parent / ARCHIVE).is_file():
        return path.parent
    beside = path.with_suffix("")
    if path.is_file() and (beside / ARCHIVE).is_file() and _input(beside).name == path.name:
        return beside
    return None


def run_for(path: Path) -> Path:
    """The run's file: `path` itself, or that from which a result folder was made."""
    if not holds_results(path):
        return path
    stored = read_result(path)
    if run := run_file_of(stored):
        return run
    raise UserError(
        f"{path}: the spectra are in its run, {_input(path)}, which is gone; name that file"
    )


def _input(folder: Path) -> Path:
    return Path(read_result(folder).summary["provenance"]["input"].replace("\\", "/"))
