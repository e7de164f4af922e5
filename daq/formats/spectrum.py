"""One reference spectrum in two columns."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.errors import UserError
from daq.formats.text import read_text
from processing.arrays import Floats, Singles

_HEADERS = {False: "wavelength_nm,cross_section_cm2", True: "wavelength_nm,absorbance"}


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Cross sections in cm², or absorbance on any scale if `relative`."""

    wavelength_nm: Floats
    values: Floats
    relative: bool


def read_spectrum(path: Path) -> Spectrum:
    header, _, body = read_text(path).partition("\n")
    try:
        wavelength_nm, values = np.loadtxt(io.StringIO(body), delimiter=",", unpack=True)
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    return Spectrum(wavelength_nm, values, header == _HEADERS[True])


def spectrum_text(wavelength_nm: Floats, values: Floats | Singles, *, relative: bool) -> str:
    """A spectrum as a library keeps it. Unknown values are left out."""
    pairs = np.column_stack([wavelength_nm, values])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return f"{_HEADERS[relative]}\n" + "%.9g,%.7g\n" * len(pairs) % tuple(pairs.ravel().tolist())
