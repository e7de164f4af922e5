"""Reads a recorded run, whole, damaged, or still open."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from daq.formats.source import Block
from daq.formats.text import read_bytes
from daq.runtime.errors import UserError
from daq.storage.run.header import FORMAT_VERSION, read_header
from daq.storage.run.journal import RESULTS, read_lines
from daq.storage.run.spectra import Spectra
from daq.storage.run.unclosed import SeenAsClosed
from daq.storage.run.writer import HDF5_ERRORS, Outcome
from processing.settings import Acquisition

_BLOCK_ROWS = 500
_UNREADABLE = (*HDF5_ERRORS, TypeError, IndexError, AttributeError)


@contextmanager
def _open(path: Path) -> Iterator[h5py.File]:
    with ExitStack() as stack:
        try:
            file = h5py.File(path, "r")
        except OSError:  # it is being recorded, its writer was killed, or it is cut off
            file = h5py.File(stack.enter_context(SeenAsClosed(path)), "r")
        with file:
            yield file


class RecordedRun:
    """A run file as a source of spectra, with all that was stored beside them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: list[str] = []
        """What has failed its checksum so far, and was left out."""
        read_bytes(path, 1)
        self._opened = ExitStack()
        try:
            self._file = self._opened.enter_context(_open(path))
        except HDF5_ERRORS as error:
            raise UserError(f"{path}: not a run file, or damaged ({error})") from None
        try:
            self._check_format()
            self.header = read_header(self._file, path)
            self._columns = [self._file[name] for name in ("time_s", "frame", "counts")]
            self.spectra = self._count_rows()
        except _UNREADABLE as error:
            self.close()
            raise UserError(f"{path}: damaged ({error}). Restore it from a backup.") from None
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    @property
    def closed(self) -> bool:
        return not self._file

    @property
    def acquisition(self) -> Acquisition:
        return self.header.acquisition

    @property
    def dtype(self) -> np.dtype[Any]:
        dtype: np.dtype[Any] = self._columns[-1].dtype
        return dtype

    @property
    def outcome(self) -> Outcome:
        try:
            return Outcome(self._file.attrs["outcome"])
        except HDF5_ERRORS:  # the writer died while changing it
            return Outcome.INTERRUPTED

    def journal(self, name: str) -> list[dict[str, Any]]:
        """The stored messages of `telemetry` or `events`."""
        try:
            lines, damaged = read_lines(self._file[name])
        except _UNREADABLE:
            lines, damaged = [], True
        if damaged:
            self._report(f"part of the stored {name}")
        return lines

    def results(self) -> dict[str, Any] | None:
        """What the analysis found when the run was recorded; None if it did not finish."""
        return next(reversed(self.journal(RESULTS)), None)

    def blocks(self) -> Iterator[Block]:
        for spectra in self.raw_blocks():
            yield spectra.time_s, self.header.photometer.absorbance(spectra.counts)

    def raw_blocks(self) -> Iterator[Spectra]:
        """All sound spectra in order. Each stretch that is not sound is named in `damage`."""
        next_row, last_s = 0, 0.0
        for row, spectra in self._sound_blocks():
            if row > next_row:
                self._report_span(next_row, row, f"{last_s:.2f} s to {spectra.time_s[0]:.2f} s")
            next_row, last_s = row + len(spectra), spectra.time_s[-1]
            yield spectra
        if next_row < self.spectra:
            self._report_span(next_row, self.spectra, f"{last_s:.2f} s to the end")

    def _sound_blocks(self) -> Iterator[tuple[int, Spectra]]:
        chunk = (self._columns[-1].chunks or (_BLOCK_ROWS,))[0]
        step = chunk * max(_BLOCK_ROWS // chunk, 1)
        for start in range(0, self.spectra, step):
            if spectra := self._read(start, step):
                yield start, spectra
                continue
            for row in range(start, min(start + step, self.spectra), chunk):
                if spectra := self._read(row, chunk):
                    yield row, spectra

    def _read(self, start: int, count: int) -> Spectra | None:
        rows = slice(start, min(start + count, self.spectra))
        try:
            spectra = Spectra(*(column[rows] for column in self._columns))
        except HDF5_ERRORS:
            return None
        # A row that was never written reads as the fill value, with no checksum to fail.
        return spectra if np.isfinite(spectra.time_s).all() else None

    def _report_span(self, start: int, stop: int, times: str) -> None:
        self._report(f"spectra {start} to {stop - 1} ({times})")

    def _report(self, part: str) -> None:
        line = f"{self.path}: damaged, and left out: {part}"
        if line not in self.damage:
            self.damage.append(line)

    def _check_format(self) -> None:
        found = self._file.attrs.get("format_version")
        if found is not None and found > FORMAT_VERSION:
            raise UserError(
                f"{self.path}: format_version is {found}, and this release reads up to "
                f"{FORMAT_VERSION}. Install a newer gcxgc-vuv."
            )
        if found is None or "counts" not in self._file:
            raise UserError(f"{self.path}: not a recorded run. Use `gcvuv process` for an import.")

    def _count_rows(self) -> int:
        rows = min(map(len, self._columns))
        if rows > self.path.stat().st_size:
            raise ValueError(f"it claims {rows} spectra")
        photometer = self.header.photometer
        shapes = (self._columns[-1].shape[1:], photometer.dark.shape, photometer.reference.shape)
        if set(shapes) != {self.header.wavelength_nm.shape}:
            raise ValueError("its spectra and wavelengths differ in length")
        return rows
