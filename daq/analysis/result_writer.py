"""Collects a run's events and writes its result folder, all or nothing."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from daq.formats.atomic import unwritable
from daq.formats.calibrations import write_calibration
from daq.runtime.locked_files import patiently
from daq.storage.result.archive import StoredResult, write_archive
from daq.storage.result.plane import SliceSpool
from daq.storage.result.result_csv import UNNAMED_SPECTRA, write_tables, write_unnamed_spectra
from daq.storage.result.summary import Provenance, summarise, summary_text
from daq.views.report import write_report
from processing.results import Event, RunResult, Slice
from processing.settings import Acquisition

INDEX_CALIBRATION = "index-calibration.json"


class ResultWriter:
    """Give it every event with `add`, then the result with `write`; `close` it in any case.

    It works in a hidden folder inside the result folder, so a place that cannot be written shows
    at once. Earlier results are replaced only when the new ones are whole, and other files stay.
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
        self, result: RunResult, provenance: Provenance, extra: Mapping[str, Any] | None = None
    ) -> None:
        """Write the folder. `extra` adds keys to `summary.json`."""
        summary = summarise(result, self.acquisition, provenance, extra or {})
        new = self._scratch / "new"
        try:
            new.mkdir()
            write_tables(new, result)
            write_unnamed_spectra(new, result, self.acquisition.wavelength_nm)
            if result.index_calibration and result.index_calibration.has_lri:
                write_calibration(new / INDEX_CALIBRATION, result.index_calibration)
            write_archive(new, self.acquisition, result, summary, self._slices)
            filters = tuple(self._slices.filters)
            write_report(StoredResult(new, self.acquisition, result, summary, filters))
            (new / "summary.json").write_text(summary_text(summary), "utf-8", "replace")
            self._swap_in(new)
        except OSError as error:
            raise unwritable(self.folder, error) from None

    def close(self) -> None:
        """Remove the scratch files, and the folder too if it was made for nothing."""
        with suppress(OSError):
            self._slices.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        with suppress(OSError):
            for path in self._created:
                path.rmdir()

    def _swap_in(self, new: Path) -> None:
        """Move the old files out and the new ones in; if one is locked, move them all back."""
        old = self._scratch / "old"
        old.mkdir()
        names = sorted(path.name for path in new.iterdir())
        ours = {*names, UNNAMED_SPECTRA, INDEX_CALIBRATION}
        stale = [name for name in ours if (self.folder / name).exists()]
        moves = [(self.folder / name, old / name) for name in sorted(stale)]
        moves += [(new / name, self.folder / name) for name in names]
        done = []
        try:
            for origin, target in moves:
                patiently(origin.rename, target)
                done.append((origin, target))
        except BaseException:
            for origin, target in reversed(done):
                patiently(target.rename, origin)
            raise
