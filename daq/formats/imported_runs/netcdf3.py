"""Classic netCDF (CDF-1, 2 and 5), after Unidata's file format specification.

SciPy's reader loads or maps the whole file, and the netCDF library reads a cut-off file as zeros.
This one reads a stretch at a time, and checks every array against the size of the file.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from daq.formats import limits
from daq.formats.imported_runs.variables import Attributes, Container, Variable, vector_shape
from daq.runtime.errors import UserError

_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_MOST_AXES = 32
_READ_BYTES = 2**23


@dataclass(frozen=True)
class _Stored:
    """Where a variable lies. The rows of record variables are interleaved."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    offset: int
    in_records: bool
    attributes: Attributes

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize


def is_netcdf3(head: bytes) -> bool:
    return head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")


@contextmanager
def open_netcdf3(path: Path) -> Iterator[Container]:
    with path.open("rb") as file:
        reader = _Reader(path, file)
        yield Container(path, frozenset(reader.stored), reader.attributes, reader.variable)


class _Reader:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file, self._size = path, file, path.stat().st_size
        version = self._bytes(4)[3]
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8
        self._records = self._count()
        self._lengths = [self._dimension() for _ in self._list(_DIMENSIONS)]
        self.attributes = self._attributes()
        self.stored = dict(self._stored() for _ in self._list(_VARIABLES))
        rows = [v.row_bytes for v in self.stored.values() if v.in_records]
        self._record_bytes = rows[0] if len(rows) == 1 else sum(n + -n % 4 for n in rows)

    def variable(self, name: str) -> Variable:
        stored = self.stored[name]
        if stored.dtype.kind == "S":
            raise UserError(f"{self._path}: {name} must be an array of numbers")
        stride = self._record_bytes if stored.in_records else stored.row_bytes
        rows = stored.shape[0] if stored.shape else 1
        if rows and stored.offset + (rows - 1) * stride + stored.row_bytes > self._size:
            raise UserError(
                f"{self._path}: cut off: {name} declares the shape {stored.shape}, but the file "
                f"has only {self._size:,} bytes; copy or export it again"
            )
        shape = vector_shape(stored.shape)
        if shape[0] != rows:  # a vector in one row
            stride = stored.dtype.itemsize

        def fetch(start: int, stop: int) -> NDArray[Any]:
            values = np.empty((stop - start, *shape[1:]), stored.dtype.newbyteorder("="))
            step = max(_READ_BYTES // stride, 1)
            for first in range(0, len(values), step):
                part = values[first : first + step]
                self._file.seek(stored.offset + (start + first) * stride)
                data = self._file.read((len(part) - 1) * stride + part[0].nbytes)
                part[...] = np.ndarray(
                    part.shape, stored.dtype, data, 0, (stride, *part.strides[1:])
                )
            return values

        return Variable(shape, stored.attributes, fetch)

    def _damaged(self) -> UserError:
        return UserError(
            f"{self._path}: the netCDF header is cut off or damaged near byte "
            f"{self._file.tell():,}; copy or export the file again"
        )

    def _bytes(self, count: int) -> bytes:
        padded = count + -count % 4
        if self._file.tell() + padded > min(self._size, limits.HEADER_BYTES):
            raise self._damaged()
        return self._file.read(padded)[:count]

    def _count(self) -> int:
        return int.from_bytes(self._bytes(self._count_bytes))

    def _name(self) -> str:
        return self._bytes(self._count()).rstrip(b"\0").decode("latin-1")

    def _type(self) -> np.dtype[Any]:
        code = int.from_bytes(self._bytes(4))
        if code not in _TYPES:
            raise self._damaged()
        return np.dtype(f">{_TYPES[code]}")

    def _list(self, tag: int) -> range:
        found, count = int.from_bytes(self._bytes(4)), self._count()
        if found not in (0, tag) or count > limits.COLUMNS:
            raise self._damaged()
        return range(count)

    def _dimension(self) -> int:
        self._name()
        return self._count()

    def _attributes(self) -> Attributes:
        found: dict[str, Any] = {}
        for _ in self._list(_ATTRIBUTES):
            name, dtype = self._name(), self._type()
            data = self._bytes(self._count() * dtype.itemsize)
            found[name] = data if dtype.kind == "S" else np.frombuffer(data, dtype)
        return Attributes(found)

    def _stored(self) -> tuple[str, _Stored]:
        name, axes = self._name(), self._count()
        ids = [self._count() for _ in range(min(axes, _MOST_AXES))]
        if axes > _MOST_AXES or any(i >= len(self._lengths) for i in ids):
            raise self._damaged()
        shape = [self._lengths[i] for i in ids]
        in_records = shape[:1] == [0]
        if in_records:
            shape[0] = self._records
        attributes, dtype = self._attributes(), self._type()
        self._count()  # its size, which the shape gives too
        offset = int.from_bytes(self._bytes(self._offset_bytes))
        return name, _Stored(tuple(shape), dtype, offset, in_records, attributes)
