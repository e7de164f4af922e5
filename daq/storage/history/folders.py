"""Finds the result folders under some folders, and remembers what they said."""

import os
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from daq.runtime.errors import UserError
from daq.storage.history.entry import SUMMARY, Entry, read_entry
from daq.storage.result.archive import ARCHIVE

_DEPTH = 5


class History:
    """A summary is read again only once it has changed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._known: dict[Path, tuple[tuple[int, ...], Entry]] = {}

    def read(self, roots: Iterable[Path]) -> tuple[list[Entry], list[str]]:
        """The results, and a line for each folder that could not be read."""
        problems: list[str] = []
        with self._lock:
            known = {}
            found = (each for root in roots for each in _results(root.resolve(), _DEPTH, problems))
            for folder in dict.fromkeys(found):
                edition, before = _edition(folder), self._known.get(folder)
                try:
                    is_same = before and before[0] == edition
                    known[folder] = before if before and is_same else (edition, read_entry(folder))
                except UserError as error:
                    problems.append(str(error))
            self._known = known
        return [entry for _, entry in known.values()], problems


def _edition(folder: Path) -> tuple[int, ...]:
    try:
        status = (folder / SUMMARY).stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino


def _results(folder: Path, depth: int, problems: list[str]) -> Iterator[Path]:
    try:
        with os.scandir(folder) as listing:
            inside = {each.name: each.is_dir() for each in listing if each.name[0] != "."}
    except FileNotFoundError:  # it has just been removed
        return
    except OSError as error:
        problems.append(f"{folder}: cannot be read ({error.strerror})")
        return
    if SUMMARY in inside or ARCHIVE in inside:
        yield folder
    elif depth:
        for name in sorted(name for name, is_folder in inside.items() if is_folder):
            yield from _results(folder / name, depth - 1, problems)
