"""Which files and folders of an inbox are runs, and whether they have changed."""

import hashlib
import os
import stat
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from daq.storage.result.archive import ARCHIVE

_RUN_FOLDERS = (".d", ".raw")
_TEMPORARY = (
    *("~", ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download"),
    *(".lock", ".lck", ".swp", ".bak"),
)
_COMPANIONS = (
    *(".pdf", ".doc", ".docx", ".rtf", ".md", ".htm", ".html", ".png", ".jpg", ".jpeg", ".svg"),
    *(".log", ".ini", ".toml", ".json", ".xml", ".md5", ".sha256", ".done", ".lnk"),
    *(".m", ".s"),  # ChemStation's methods and sequences
)
_OF_THE_SYSTEM = {
    *("thumbs.db", "$recycle.bin", "system volume information", "lost+found"),
    *("@eadir", "@recycle", "#recycle", "#snapshot"),
}
_NOT_RUNS = {ARCHIVE, "library.csv"}
"""A folder with one of these is a result or a library."""
_JUNCTION = 0xA000_0003


@dataclass(frozen=True)
class Arrival:
    """A run as it was at one look."""

    path: Path
    files: tuple[Path, ...]
    stamp: str
    """Of the files' names, sizes and times. These are only compared, as a share has its clock."""
    modified_ns: int


def look_at(path: Path) -> Arrival:
    """Each file is asked by its path, since Windows' listing of a folder lags behind a writer."""
    files = sorted(_files_in(path)) if path.is_dir() else [path]
    found = [(file.relative_to(path).as_posix(), file.stat()) for file in files]
    facts = [(name, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for name, each in found]
    stamp = hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]
    return Arrival(path, tuple(files), stamp, max((fact[2] for fact in facts), default=0))


def is_unchanged(path: Path, stamp: str) -> bool:
    try:
        return look_at(path).stamp == stamp
    except OSError:
        return False


def list_runs(
    inbox: Path, ignores: Callable[[str], bool], own: Collection[Path]
) -> tuple[dict[str, Arrival], dict[Path, OSError]]:
    """The runs by their paths within the inbox, and the places that could not be read.

    The folders `own` are left out; their paths are resolved.
    """
    runs, unread, folders = {}, {}, [inbox]
    while folders:
        folder = folders.pop()
        try:
            entries = _entries(folder) if folder.resolve() not in own else []
        except OSError as error:
            if folder == inbox or not isinstance(error, FileNotFoundError):
                unread[folder] = error
            continue
        if folder != inbox and _NOT_RUNS & {entry.name for entry in entries}:
            continue
        for entry in entries:
            path = Path(entry.path)
            name = path.relative_to(inbox).as_posix()
            if _is_no_run(entry.name) or ignores(name):
                continue
            try:
                if entry.is_file() or (entry.is_dir() and path.suffix.lower() in _RUN_FOLDERS):
                    runs[name] = look_at(path)
                elif _is_plain_folder(entry):
                    folders.append(path)
            except FileNotFoundError:  # its writer has just renamed it, or a file in it
                continue
            except OSError as error:
                unread[path] = error
    return runs, unread


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        return list(entries)


def _is_no_run(name: str) -> bool:
    name = name.casefold()
    return name[0] in ".~" or name.endswith(_TEMPORARY + _COMPANIONS) or name in _OF_THE_SYSTEM


def _is_plain_folder(entry: os.DirEntry[str]) -> bool:
    """A link or a junction could lead in a circle."""
    status = entry.stat(follow_symlinks=False)
    return stat.S_ISDIR(status.st_mode) and getattr(status, "st_reparse_tag", 0) != _JUNCTION


def _files_in(folder: Path) -> Iterator[Path]:
    for entry in _entries(folder):
        if entry.is_file():
            yield Path(entry.path)
        elif _is_plain_folder(entry):
            yield from _files_in(Path(entry.path))
