"""Writes a run file so that whatever has been appended survives the death of the process."""

import os
from collections.abc import Iterable
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike

from daq.storage.run.header import RunHeader, write_header
from daq.storage.run.journal import JOURNALS, append_lines, create_journal
from daq.storage.run.spectra import Spectra

CHUNK_S = 0.5
"""Spectra reach the file in whole chunks, so a kill loses about this much."""
HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError)
"""h5py maps the library's failures onto all of these."""
_MOST_CHUNK_ROWS = 500


class Outcome(StrEnum):
    COMPLETED = "completed"
    STOPPED = "stopped"
    ABORTED = "aborted"
    FAULT = "fault"
    INTERRUPTED = "interrupted"


def short_cause(error: Exception) -> str:
    """HDF5 wraps the operating system's one useful phrase in a paragraph of addresses."""
    text = " ".join(str(error).split())
    return text.partition("error message = '")[2].partition("'")[0] or text


def chunk_rows(rate_hz: float) -> int:
    return min(max(int(rate_hz * CHUNK_S), 1), _MOST_CHUNK_ROWS)


class RunWriter:
    """A new run file in HDF5's single-writer mode, which orders writes so that it stays whole.

    That mode allows nothing to be created later, so every dataset exists from the start.
    """

    def __init__(self, path: Path, header: RunHeader, dtype: DTypeLike) -> None:
        self.path = path
        self.rows = 0
        self.chunk_rows = chunk_rows(header.method.detector.rate_hz)
        # With a chunk cache, a full disk would surface on closing, as a segmentation fault.
        self._file = h5py.File(path, "x", libver=("v110", "v110"), rdcc_nbytes=0)
        try:
            write_header(self._file, header)
            self._file.attrs["outcome"] = Outcome.INTERRUPTED.value
            pixels = (len(header.wavelength_nm),)
            self._counts = self._column("counts", dtype, pixels)
            self._frame = self._column("frame", np.int64)
            self._time_s = self._column("time_s", np.float64, fillvalue=np.nan)
            self._journals = {name: create_journal(self._file, name) for name in JOURNALS}
            self._file.swmr_mode = True
            # A handle of our own, since on Windows HDF5's belongs to another C library.
            self._handle = path.open("r+b", buffering=0)
        except BaseException:
            with suppress(*HDF5_ERRORS):
                self._file.close()
            raise

    def _column(
        self, name: str, dtype: DTypeLike, width: tuple[int, ...] = (), **options: Any
    ) -> h5py.Dataset:
        return self._file.create_dataset(
            name,
            (0, *width),
            dtype,
            maxshape=(None, *width),
            chunks=(self.chunk_rows, *width),
            shuffle=True,
            compression="gzip",
            compression_opts=1,
            fletcher32=True,
            **options,
        )

    def append(self, spectra: Spectra) -> None:
        """Add whole chunks, or the last rows of the run. After a failure it may be tried again."""
        stop = self.rows + len(spectra)
        # A row exists once it has a time, so the times go last.
        for dataset, values in (
            (self._counts, spectra.counts),
            (self._frame, spectra.frame),
            (self._time_s, spectra.time_s),
        ):
            dataset.resize(stop, axis=0)
            dataset[self.rows :] = values
            dataset.flush()
        self.rows = stop

    def read(self, start: int, stop: int) -> Spectra:
        """Rows already appended; another thread may be appending."""
        return Spectra(self._time_s[start:stop], self._frame[start:stop], self._counts[start:stop])

    def note(self, journal: str, lines: Iterable[str]) -> None:
        append_lines(self._journals[journal], lines)

    def set_outcome(self, outcome: Outcome) -> None:
        self._file.attrs.modify("outcome", outcome.value)
        self._file.flush()

    def sync(self) -> None:
        """Have the operating system put what was appended on the disk."""
        os.fsync(self._handle.fileno())

    def close(self) -> None:
        with self._handle:
            try:
                for dataset in (self._time_s, self._frame, self._counts):
                    if len(dataset) > self.rows:  # what an append that failed has left
                        dataset.resize(self.rows, axis=0)
            finally:
                self._file.close()
            self.sync()
