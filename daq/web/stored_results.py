"""The stored results that the page may open."""

import json
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from daq.storage.result.archive import ARCHIVE, edition_of, read_result
from daq.views.wording import run_title
from daq.web.run_view import RunView, view_of_result

_KEPT_OPEN = 8
_KEPT_LISTED = 20_000


def result_folders(root: Path, depth: int = 3) -> list[Path]:
    """The folder itself if it is a result, or else the results a few levels inside it."""
    try:
        if (root / ARCHIVE).is_file():
            return [root]
        inside = sorted(p for p in root.iterdir() if depth and p.name[0] != "." and p.is_dir())
    except OSError:  # it is not ours to read, or has just been removed
        return []
    return [found for folder in inside for found in result_folders(folder, depth - 1)]


class StoredResults:
    """A visitor's id is only ever looked up among the folders found, and never becomes a path."""

    def __init__(self, roots: Sequence[Path]) -> None:
        self._roots = roots
        self._lock = threading.Lock()
        self._folders: dict[str, Path] = {}
        self._open = lru_cache(_KEPT_OPEN)(_open)
        self._describe = lru_cache(_KEPT_LISTED)(_describe)

    def listing(self) -> list[dict[str, Any]]:
        """In the order of the roots; within one, the newest first."""
        with self._lock:
            return [entry for root in self._roots for entry in _newest_first(self._entries(root))]

    def run(self, run_id: str) -> RunView | None:
        if run_id not in self._folders:
            self.listing()
        folder = self._folders.get(run_id)
        try:
            return self._open(folder, edition_of(folder)) if folder else None
        except FileNotFoundError:
            return None

    def _entries(self, root: Path) -> Iterator[dict[str, Any]]:
        ids = {folder: run_id for run_id, folder in self._folders.items()}
        for folder in result_folders(root):
            run_id = ids.get(folder) or self._new_id(folder)
            with suppress(OSError):  # it is being replaced or removed
                yield {"id": run_id, **self._describe(folder, edition_of(folder))}

    def _new_id(self, folder: Path) -> str:
        name = folder.resolve().name.encode(errors="replace").decode()
        run_id, count = name, 1
        while run_id in self._folders:
            run_id = f"{name} ({(count := count + 1)})"
        self._folders[run_id] = folder
        return run_id


def _newest_first(entries: Iterator[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(entries, key=lambda entry: entry["processed"], reverse=True)


def _open(folder: Path, edition: str) -> RunView:
    return view_of_result(read_result(folder), edition)


def _describe(folder: Path, edition: str) -> dict[str, Any]:
    """`edition` is there for the cache. A result that cannot be described is still listed."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        return {"title": run_title(summary), "processed": str(summary["provenance"]["processed"])}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {"title": "", "processed": ""}
