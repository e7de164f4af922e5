"""What every reader of runs gives back, and what a user may have to tell it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.formats import headings, limits
from daq.formats.imported_runs.dates import stated_time
from daq.formats.imported_runs.times import TimeAxis
from daq.formats.numbers import Decimal
from daq.formats.source import Block
from daq.runtime.errors import UserError
from processing.arrays import Floats
from processing.settings import Acquisition

ReadRows = Callable[[int, int], NDArray[Any]]
"""Gives the rows from a start up to a stop."""

_BLOCK_VALUES = 2**20
_BLOCK_ROWS = 2**14


class NotARunError(UserError):
    """The file may be sound, but holds something else, such as peaks or one spectrum."""


@dataclass(frozen=True)
class ImportOptions:
    """What a file does not say, or says wrongly."""

    rate_hz: float | None = None
    """Points a second, for values that have no times."""
    time_unit: str | None = None
    unit: str | None = None
    """Of the signal."""
    decimal: Decimal | None = None
    signal: str | None = None
    """The name or number of the one to read, where there are several."""
    sheet: str | None = None
    period_s: float | None = None
    """With `rate_hz`, for a matrix that is already folded."""


@dataclass(frozen=True)
class Contents:
    """What a file was taken for. What it does not have is empty."""

    kind: str
    signal: str = ""
    """The name of the one that is read."""
    signals: tuple[str, ...] = ()
    """All the traces that it holds."""
    columns: tuple[str, ...] = ()
    times: str = ""
    """The column that holds them."""


@dataclass(frozen=True, eq=False)
class Signal:
    """Values as the file has them: a row for each time, a column for each wavelength."""

    read: ReadRows
    unit: str
    wavelength_nm: Floats | None = None
    """None for a single channel that is no wavelength."""


class ImportedRun:
    """A `Source` with increasing wavelengths, and with any unit of absorbance turned into AU."""

    def __init__(
        self,
        path: Path,
        times: TimeAxis,
        signal: Signal,
        contents: Contents,
        *,
        sample: str = "",
        acquired: str = "",
        warnings: tuple[str, ...] = (),
        **stated: Any,
    ) -> None:
        """`stated` holds the fields of `Acquisition` that the file gives."""
        self.path, self.contents, self.sample = path, contents, sample
        self.acquired = stated_time(acquired) if acquired else None
        self.stored_unit = signal.unit
        self.warnings = (*warnings, *times.warnings)
        self.spectra = times.count - times.repeats
        self._times, self._read = times, signal.read
        self._scale = headings.au_per(signal.unit)
        wavelength_nm, self._order = _wavelengths(path, signal.wavelength_nm)
        self.acquisition = Acquisition(
            wavelength_nm, unit="AU" if self._scale else signal.unit, **stated
        )

    def blocks(self) -> Iterator[Block]:
        width = len(self.acquisition.wavelength_nm)
        rows = min(_BLOCK_VALUES // width, _BLOCK_ROWS)
        previous_s = -np.inf
        for start in range(0, self._times.count, rows):
            stop = min(start + rows, self._times.count)
            time_s, values = self._times.read(start, stop), self._read(start, stop)
            values = values.reshape(stop - start, width)
            if self._order is not None:
                values = values[:, self._order]
            with np.errstate(over="ignore", invalid="ignore"):
                if self._scale not in (None, 1):
                    values = values * self._scale
                absorbance = np.require(values, np.float32, ["C", "W"])
            if (infinite := np.isinf(absorbance)).any():
                absorbance[infinite] = np.nan
            new = np.diff(time_s, prepend=previous_s) > 0 if self._times.repeats else slice(None)
            previous_s = time_s[-1]
            yield time_s[new], absorbance[new]


def _wavelengths(path: Path, given: Floats | None) -> tuple[Floats, NDArray[np.intp] | None]:
    """The wavelengths in increasing order, and the order of the columns if that is another."""
    if given is None or (len(given) == 1 and not given[0] > 0):
        return np.array([np.nan]), None
    limits.check(path, len(given), limits.WAVELENGTHS, "wavelengths")
    if not len(given) or not (np.isfinite(given) & (given > 0)).all():
        raise UserError(f"{path}: the wavelengths must be numbers above 0, in nm")
    order = np.argsort(given)
    ordered = given[order].astype(np.float64)
    if (repeated := ordered[1:][np.diff(ordered) == 0]).size:
        raise UserError(f"{path}: the wavelength {repeated[0]:g} nm occurs twice; remove one")
    return ordered, None if (np.diff(order) > 0).all() else order
