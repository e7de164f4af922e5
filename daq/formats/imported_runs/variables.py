"""Named arrays with attributes, which HDF5 and netCDF both are."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.formats import numbers
from daq.runtime.errors import UserError
from processing.arrays import Floats

_UNWRITTEN = np.float32(9.969209968386869e36)  # netCDF's default fill value
ANDI_NULL = -9999


@dataclass(frozen=True)
class Attributes:
    """Attributes in any letter case, read leniently since vendors pad them and leave them out."""

    stored: Mapping[str, Any]

    def text(self, *names: str) -> str:
        """The first of these that has a value, as text."""
        found = {name.lower(): value for name, value in self.stored.items()}
        for name in names:
            values = np.ravel(found.get(name.lower(), []))
            value = values[0] if values.size else ""
            text = _decoded(value) if isinstance(value, bytes) else str(value)
            if text := text.partition("\0")[0].strip():
                return text
        return ""

    def number(self, name: str) -> float | None:
        return numbers.parse(self.text(name), "point") or numbers.parse(self.text(name), "comma")


def _decoded(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


@dataclass(frozen=True, eq=False)
class Variable:
    """A numeric array. A vector stored as (1, n) has the shape (n,), and a scalar (1,)."""

    shape: tuple[int, ...]
    attributes: Attributes
    fetch: Callable[[int, int], NDArray[Any]]

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """Rows with their scale and offset applied, and NaN where nothing was written."""
        values = self.fetch(start, stop)
        fill = self.attributes.number("_FillValue")
        with np.errstate(invalid="ignore", over="ignore"):
            if values.dtype.kind != "f":
                values = values.astype(np.float64)
            if fill or not values.max(initial=0) < _UNWRITTEN:
                unwritten = (values == _UNWRITTEN) | (values == (fill or np.nan))
                values = np.where(unwritten, np.nan, values)
            if (scale := self.attributes.number("scale_factor")) not in (None, 0, 1, ANDI_NULL):
                values = values * np.float64(scale)
            if (offset := self.attributes.number("add_offset")) not in (None, ANDI_NULL):
                values = values + np.float64(offset)
        return values

    def times(self, seconds_per_unit: float) -> Callable[[int, int], Floats]:
        """A reader of this vector in seconds."""

        def read(start: int, stop: int) -> Floats:
            with np.errstate(invalid="ignore", over="ignore"):
                return self.read(start, stop).astype(np.float64) * seconds_per_unit

        return read


def vector_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of a vector without its axes of length 1; any other shape as it is."""
    return (math.prod(shape),) if sum(length != 1 for length in shape) <= 1 else shape


@dataclass(frozen=True, eq=False)
class Container:
    """An open file of variables."""

    path: Path
    names: frozenset[str]
    attributes: Attributes
    variable: Callable[[str], Variable]

    def vector(self, name: str) -> Variable:
        if name not in self.names:
            raise UserError(f"{self.path}: {name} is missing; export the run again")
        variable = self.variable(name)
        if len(variable.shape) != 1:
            raise UserError(f"{self.path}: {name} must be a vector, not of shape {variable.shape}")
        return variable

    def scalar(self, name: str) -> float | None:
        """A number that a vendor may store as a variable, as an attribute, or not at all."""
        value = self.attributes.number(name)
        if name in self.names and (variable := self.vector(name)).shape[0]:
            # Through text, the single-precision 0.2 becomes 0.2 and not 0.20000000298.
            value = float(str(variable.read(0, 1)[0]))
        return value if value is not None and math.isfinite(value) and value != ANDI_NULL else None
