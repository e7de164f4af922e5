"""The slices of a run: spooled to disk as they come, then stored, then read back as a plane."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.results import Slice

_INDEX = np.dtype(
    [
        ("modulation", "<i8"),
        ("start_s", "<f8"),
        ("step_s", "<f8"),
        ("run_time_s", "<f8"),
        ("points", "<i8"),
    ]
)
_POINTS_PER_COPY = 2**18
_POINTS_PER_STRETCH = 2**15


@dataclass(frozen=True, eq=False)
class Plane:
    """A run under one integration filter, a row for each modulation.

    `values[k, i]` was measured at `start_s[k] + i × step_s[k]`. NaN marks a gap, and fills the
    rows that are shorter than the longest. A run with no modulator has rows that follow each other.
    """

    modulation: Ints
    start_s: Floats
    step_s: Floats
    values: Singles
    end_s: float = math.inf
    """The time of the last spectrum. A point after it only repeats that spectrum."""

    def trace(self) -> tuple[Floats, Singles]:
        """The times and values of the unfolded chromatogram, without its gaps."""
        time_s = self.start_s[:, None] + self.step_s[:, None] * np.arange(self.values.shape[1])
        known = np.isfinite(self.values)
        return time_s[known], self.values[known]


class SliceSpool:
    """Keeps slices in two scratch files, so that memory does not grow with the run."""

    def __init__(self, folder: Path) -> None:
        self._index = (folder / "slice-index").open("w+b")
        self._points = (folder / "slice-points").open("w+b")
        self.filters: list[str] = []
        self._count = 0

    def add(self, piece: Slice) -> None:
        self.filters = self.filters or list(piece.traces)
        points = np.column_stack([piece.traces[name] for name in self.filters]).astype("<f4")
        row = (piece.modulation, piece.start_s, piece.step_s, piece.run_time_s, len(points))
        self._index.write(np.array(row, _INDEX).tobytes())
        self._points.write(points.tobytes())
        self._count += len(points)

    def store(self, group: h5py.Group) -> None:
        """Copy everything into an archive: `traces` has a row for each filter."""
        self._index.seek(0)
        self._points.seek(0)
        width = len(self.filters)
        group["index"] = np.frombuffer(self._index.read(), _INDEX)
        group.create_dataset("filters", data=self.filters, dtype=h5py.string_dtype())
        traces = group.create_dataset("traces", (width, self._count), "<f4")
        for start in range(0, self._count, _POINTS_PER_COPY):
            points = np.frombuffer(self._points.read(4 * width * _POINTS_PER_COPY), "<f4")
            traces[:, start : start + _POINTS_PER_COPY] = points.reshape(-1, width).T

    def close(self) -> None:
        try:
            self._index.close()
        finally:
            self._points.close()


def read_plane(group: h5py.Group, row: int, slices: slice = slice(None)) -> Plane:
    """The plane under the filter at one position in the group's `filters`, or some of it."""
    index = group["index"][()]
    before = index["points"][: slices.start or 0].sum()
    index = index[slices]
    filled = np.arange(index["points"].max(initial=0)) < index["points"][:, None]
    values = np.full(filled.shape, np.nan, np.float32)
    values[filled] = group["traces"][row, before : before + index["points"].sum()]
    end_s = float(index["run_time_s"].max(initial=-math.inf))
    return Plane(index["modulation"], index["start_s"], index["step_s"], values, end_s)


def read_slices(archive: Path) -> list[Slice]:
    """An archive's slices, as the pipeline gave them."""
    with h5py.File(archive, "r") as file:
        index, traces = file["slices/index"][()], file["slices/traces"][()]
        filters = file["slices/filters"].asstr()[()]
    slices, at = [], 0
    for modulation, start_s, step_s, run_time_s, points in index.tolist():
        own = dict(zip(filters, traces[:, at : at + points], strict=True))
        slices.append(Slice(modulation, start_s, step_s, own, run_time_s))
        at += points
    return slices


class PlaneStretches:
    """An archive's plane a few slices at a time, so that memory does not grow with the run."""

    def __init__(self, archive: Path, row: int) -> None:
        self._archive, self._row = archive, row
        with h5py.File(archive, "r") as file:
            index = file["slices/index"][()]
        self._count = len(index)
        self._each = max(_POINTS_PER_STRETCH // int(index["points"].max(initial=1)), 1)
        self.modulations = range(index["modulation"][0], index["modulation"][-1] + 1)
        """From the first to the last, with any that are missing."""
        self.first_s = float(index["start_s"][0])

    def __iter__(self) -> Iterator[Plane]:
        with h5py.File(self._archive, "r") as file:
            for first in range(0, self._count, self._each):
                yield read_plane(file["slices"], self._row, slice(first, first + self._each))
