"""HDF5 files, of which netCDF-4 is one kind."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from daq.formats import limits
from daq.formats.imported_runs.variables import Attributes, Container, Variable, vector_shape
from daq.runtime.errors import UserError

_CACHE_BYTES = 64 * 2**20
_BEST_COMPRESSION = 2000  # gzip cannot do better than 1,032 to 1
_HDF5_ERRORS = (OSError, KeyError, RuntimeError, TypeError, ValueError)


def is_hdf5(path: Path) -> bool:
    try:
        return bool(h5py.is_hdf5(path))
    except _HDF5_ERRORS:
        return False


def has_item(path: Path, name: str) -> bool:
    """Whether this is HDF5 with such an item at its root, even if a writer has left it open."""
    for swmr in (False, True):
        with suppress(*_HDF5_ERRORS), h5py.File(path, "r", swmr=swmr) as file:
            return name in file
    return False


@contextmanager
def open_hdf5(path: Path) -> Iterator[Container]:
    with _reporting_damage(path):
        # The cache holds a whole row of chunks, or each would be unpacked for every block.
        file = h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES, rdcc_nslots=10_007)
    with file:
        with _reporting_damage(path):
            names, attributes = frozenset(map(str, file)), _attributes(file)
        yield Container(path, names, attributes, lambda name: _variable(path, file, name))


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _HDF5_ERRORS as error:
        if "lock" in str(error).replace("block", "") or "already open" in str(error):
            raise UserError(f"{path}: another program has it open; close it there") from error
        raise UserError(f"{path}: cut off or damaged; copy or export it again") from error


def _attributes(item: h5py.HLObject) -> Attributes:
    found = {}
    for name in item.attrs:
        with suppress(*_HDF5_ERRORS):  # netCDF's own attributes have types that NumPy lacks
            found[str(name)] = item.attrs[name]
    return Attributes(found)


def _variable(path: Path, file: h5py.File, name: str) -> Variable:
    with _reporting_damage(path):
        data = file[name]
        if not isinstance(data, h5py.Dataset) or data.shape is None or data.dtype.kind not in "fiu":
            raise UserError(f"{path}: {name} must be an array of numbers")
        _check_size(path, name, data)
        shape, attributes = vector_shape(data.shape), _attributes(data)
    long_axis = data.shape.index(shape[0]) if data.shape else 0

    def fetch(start: int, stop: int) -> NDArray[Any]:
        rows = (*[0] * long_axis, slice(start, stop)) if data.shape else ...
        with _reporting_damage(path):
            values: NDArray[Any] = data[rows]
        return values.reshape(-1, *shape[1:])

    return Variable(shape, attributes, fetch)


def _check_size(path: Path, name: str, data: h5py.Dataset) -> None:
    declared = math.prod(data.shape) * data.dtype.itemsize
    stored = min(data.id.get_storage_size(), path.stat().st_size)
    hollow = declared > 0 and stored == 0
    if hollow or declared > max(limits.TEXT_BYTES, _BEST_COMPRESSION * stored):
        raise UserError(
            f"{path}: {name} declares the shape {data.shape} but holds only {stored:,} bytes; "
            "the file was not written to its end, so export it again"
        )
    chunk_bytes = math.prod(data.chunks or ()) * data.dtype.itemsize
    limits.check(path, chunk_bytes, limits.CHUNK_BYTES, f"bytes in one chunk of {name}")
