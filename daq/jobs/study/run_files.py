"""Finds a study's files, and gives each a name that no other has."""

import glob
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from daq.formats.imported_runs import is_run_folder
from daq.runtime.errors import UserError

RUN_SUFFIXES = (".h5", ".hdf5", ".cdf", ".nc", ".ch", ".uv")
"""Looked for in a folder. Tables are not, since most that lie beside runs are no runs."""
_LONGEST_NAME = 60
_UNSAFE = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]')


def find_runs(given: Iterable[Path]) -> list[Path]:
    """Absolute paths, each once. A missing file stays in, to be reported with the others."""
    found: dict[Path, Path] = {}
    for path in given:
        for each in _expanded(path):
            found.setdefault(each.resolve(), each.absolute())
    return list(found.values())


def _expanded(path: Path) -> list[Path]:
    if path.is_dir() and not is_run_folder(path):
        inside = list(_runs_in(path))
        if not inside:
            kinds = ", ".join(RUN_SUFFIXES)
            raise UserError(
                f"{path}: holds no {kinds} file or .D folder; name the runs' files instead"
            )
        return sorted(inside, key=_natural)
    if not path.exists() and set("*?") & set(str(path)):  # Windows' shells leave these to us
        matches = sorted(map(Path, glob.glob(str(path), recursive=True)), key=_natural)  # noqa: PTH207
        if not matches:
            raise UserError(f"{path}: matches no file")
        return [each for match in matches for each in _expanded(match)]
    return [path]


def _runs_in(folder: Path) -> Iterator[Path]:
    for each in folder.glob("[!.]*"):
        if is_run_folder(each) or (each.suffix.lower() in RUN_SUFFIXES and each.is_file()):
            yield each
        elif each.is_dir() and not each.is_symlink():
            yield from _runs_in(each)


def _natural(path: Path) -> list[str | int]:
    """Puts run-2 before run-10."""
    parts = re.split("([0-9]+)", str(path).casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def sample_names(paths: Sequence[Path], reserved: Collection[str] = ()) -> list[str]:
    """Each file's stem, with as many of its folders as tell it from the others, in any case."""
    choices = [_choices(path) for path in paths]
    uses = Counter(name for each in choices for name in {name.casefold() for name in each})
    taken, names = set(reserved), []
    for each in choices:
        own = (name for name in each if uses[name.casefold()] == 1 and name.casefold() not in taken)
        name, number = next(own, each[0]), 1
        while name.casefold() in taken:
            number += 1
            name = f"{each[0]} ({number})"
        taken.add(name.casefold())
        names.append(name)
    return names


def _choices(path: Path) -> list[str]:
    folders = path.parent.parts[1:]
    longer = ["_".join((*folders[-depth:], path.stem)) for depth in range(1, len(folders) + 1)]
    names = (_UNSAFE.sub("_", name)[-_LONGEST_NAME:] for name in (path.stem, path.name, *longer))
    return [name.strip(". ") or "run" for name in names]
