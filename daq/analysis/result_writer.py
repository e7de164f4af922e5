"""Collects a run's events and writes its result folder, all or nothing."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any, Self

from daq.analysis.result_files import keeping_edits, write_files
from daq.formats.atomic import unwritable
from daq.storage.result.archive import RECORD, StoredResult, write_archive
from daq.storage.result.origin import other_run
from daq.storage.result.plane import SliceSpool
from daq.storage.result.replacing import (
    Move,
    has_foreign_regions,
    locked,
    result_names,
    setting_aside,
    swap_in,
)
from daq.storage.result.result_csv import REGIONS_CSV
from daq.storage.result.summary import Provenance, summarise
from daq.storage.result.trend_verdict import copy_verdict
from processing.library import Library
from processing.results import Event, RunResult, Slice
from processing.settings import Acquisition


class ResultWriter:
    """Give it every event with `add`, then the result with `write`; `close` it in any case.

    It works in a hidden folder inside the result folder, so a place that cannot be written shows
    at once. Earlier results are replaced only when the new ones are whole, and other files stay.
    Those of another run are set aside.
    """

    def __init__(self, folder: Path, acquisition: Acquisition) -> None:
        self.folder = folder
        self.acquisition = acquisition
        try:
            self._created = [path for path in (folder, *folder.parents) if not path.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            self._scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
            self._slices = SliceSpool(self._scratch)
        except OSError as error:
            raise unwritable(folder, error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(self, events: Iterable[Event]) -> None:
        try:
            for event in events:
                if isinstance(event, Slice):
                    self._slices.add(event)
        except OSError as error:
            raise unwritable(self.folder, error) from None

    def write(
        self,
        result: RunResult,
        provenance: Provenance,
        extra: Mapping[str, Any] | None = None,
        library: Library | None = None,
    ) -> list[str]:
        """Write the folder, and give any warnings. `extra` adds keys to `summary.json`.

        Corrections of the same run's earlier result are applied again.
        """
        summary = summarise(result, self.acquisition, provenance, extra or {})
        new, folder = self._scratch / "new", self.folder
        try:
            new.mkdir()
            write_archive(new, self.acquisition, result, summary, self._slices)
            filters = tuple(self._slices.filters)
            stored = StoredResult(new, self.acquisition, result, summary, filters)
            with locked(folder):
                other = other_run(folder, summary)
                warnings: list[str] = []
                if not other and (folder / RECORD).exists():
                    from daq.analysis.review.applying import reapplied  # seldom needed, and slow

                    stored, warnings = reapplied(folder, stored, library)
                if not other:
                    copy_verdict(folder, new)
                write_files(new, stored)
                aside, told = _aside(folder, other, new) if other else keeping_edits(folder)
                if not other and (new / REGIONS_CSV).exists() and has_foreign_regions(folder):
                    place, moves = setting_aside(folder, "regions", [REGIONS_CSV])
                    aside += moves
                    told.append(f"your own {REGIONS_CSV} in {folder} was moved to {place}")
                swap_in(new, folder, aside)
        except OSError as error:
            raise unwritable(folder, error) from None
        return [*told, *warnings]

    def close(self) -> None:
        """Remove the scratch files, and the folder too if it was made for nothing."""
        with suppress(OSError):
            self._slices.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        with suppress(OSError):
            for path in self._created:
                path.rmdir()


def _aside(folder: Path, other: str, new: Path) -> tuple[list[Move], list[str]]:
    place, moves = setting_aside(folder, PureWindowsPath(other).stem, result_names(new, folder))
    return moves, [f"{folder} held the results of {other}; they were moved to {place}"]
