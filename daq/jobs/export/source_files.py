"""From a run to its results, and from results to their run."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE, read_result
from daq.storage.result.origin import run_file_of

_RESULT_FILES = (ARCHIVE, "peaks.csv", "classes.csv", "summary.json", "report.html")


@contextmanager
def results_for(path: Path) -> Iterator[Path]:
    """The result folder that `path` is or belongs to. A run with none is processed for now."""
    if folder := _existing(path):
        yield folder
        return
    from daq.analysis.from_file import process_file  # numba takes a second to import

    with tempfile.TemporaryDirectory(prefix="gcvuv-") as scratch:
        yield process_file(path, Path(scratch) / "unsaved").folder


def _existing(path: Path) -> Path | None:
    if path.is_dir():
        return path
    if path.name in _RESULT_FILES and (path.parent / ARCHIVE).is_file():
        return path.parent
    beside = path.with_suffix("")
    if path.is_file() and (beside / ARCHIVE).is_file() and _input(beside).name == path.name:
        return beside
    return None


def run_for(path: Path) -> Path:
    """The run's file: `path` itself, or that from which a result folder was made."""
    if not path.is_dir():
        return path
    stored = read_result(path)
    if run := run_file_of(stored):
        return run
    raise UserError(
        f"{path}: the spectra are in its run, {_input(path)}, which is gone; name that file"
    )


def _input(folder: Path) -> Path:
    return Path(read_result(folder).summary["provenance"]["input"].replace("\\", "/"))
