"""One run of a study, and the stamp which shows that its results are up to date."""

import hashlib
import json
import logging
import os
import shutil
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from daq.analysis.from_file import process_file
from daq.analysis.request import ProcessOptions
from daq.formats.atomic import replacing
from daq.formats.imported_runs.agilent_folder import signal_files
from daq.formats.library import read_library
from daq.formats.regions import read_template
from daq.runtime.errors import UserError
from daq.settings.method import load_method
from daq.storage.result.archive import ARCHIVE, RECORD, edition_of, read_result
from daq.storage.result.summary import summary_text

log = logging.getLogger(__name__)
STAMP = "batch.json"
FORMAT_VERSION = 1
_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Task:
    """All that a worker needs. The paths are absolute."""

    sample: str
    path: Path
    folder: Path
    options: ProcessOptions
    recipe: str
    """From `recipe_of`."""


def recipe_of(options: ProcessOptions) -> str:
    """A digest of all but the run that shapes a result. A bad method or library is refused."""
    flags = replace(options, library=None, method=None)
    digest = hashlib.sha256(ascii((version("gcxgc-vuv"), flags)).encode())
    method = load_method(options.method) if options.method else None
    if method:
        digest.update(ascii((method.text, dict(method.attachments))).encode())
    if isinstance(options.regions, Path):
        digest.update(ascii(read_template(options.regions)).encode())
    if isinstance(blank := options.blank or (method.blank_path if method else None), Path):
        digest.update(ascii(_blank_identity(blank)).encode())
    if folder := options.library or (method.library_path if method else None):
        for entry in read_library(folder).entries:
            facts = vars(entry) | {"wavelength_nm": None, "values": None}
            digest.update(ascii(facts).encode())
            digest.update(entry.wavelength_nm.tobytes() + entry.values.tobytes())
    return digest.hexdigest()


def is_done(task: Task) -> bool:
    try:
        stamp = json.loads((task.folder / STAMP).read_bytes())
        return bool(stamp == _stamp(task, _identity(task.path)))
    except (OSError, ValueError, UserError):
        return False


def perform(task: Task) -> str:
    """Process a run, in a worker. Gives what went wrong, or nothing."""
    threadpool_limits(1)  # the other cores belong to the other workers
    try:
        before = _identity(task.path)
        (task.folder / STAMP).unlink(missing_ok=True)
        for left in task.folder.glob(".partial-*"):  # by a worker that was killed
            shutil.rmtree(left, ignore_errors=True)
        process_file(task.path, task.folder, task.options)
        with replacing(task.folder / STAMP) as scratch:
            scratch.write_text(json.dumps(_stamp(task, before), indent=2), "utf-8")
    except UserError as error:
        return str(error)
    except OSError as error:
        return f"{error.filename or task.path}: {error.strerror or error}"
    except Exception as error:
        log.debug("%s failed", task.path, exc_info=True)
        return f"{task.path}: failed with {error!r}; `gcvuv process` on this file shows more"
    return ""


def _identity(path: Path) -> list[object]:
    """Hashing all of a run would take about as long as processing it."""
    if path.is_dir():
        return [[file.name, *_identity(file)] for file in signal_files(path)]
    with path.open("rb") as file:
        head = hashlib.sha256(file.read(_HEAD_BYTES)).hexdigest()
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, head]


def _blank_identity(path: Path) -> object:
    try:
        return edition_of(path) if (path / ARCHIVE).exists() else _identity(path)
    except OSError as error:
        raise UserError(f"{path}: the blank cannot be read ({error.strerror})") from None


def _automatic_summary(folder: Path) -> bytes:
    """A review rewrites `summary.json`, and is no reason to process the run again."""
    if not (folder / RECORD).exists():
        return (folder / "summary.json").read_bytes()
    text = summary_text(read_result(folder, automatic=True).summary)
    return text.replace("\n", os.linesep).encode("utf-8", "replace")


def _stamp(task: Task, identity: list[object]) -> dict[str, object]:
    return {
        "format_version": FORMAT_VERSION,
        "input": identity,
        "recipe": task.recipe,
        "summary": hashlib.sha256(_automatic_summary(task.folder)).hexdigest(),
        "archive_bytes": (task.folder / ARCHIVE).stat().st_size,
    }
