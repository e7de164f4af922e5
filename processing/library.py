"""Reference spectra and what is known about their compounds."""

from dataclasses import dataclass
from typing import Literal

from processing.arrays import Floats

MarkerKind = Literal["", "alkane", "peg"]


@dataclass(frozen=True, eq=False)
class LibraryEntry:
    """One compound. Its spectrum is unknown, not zero, beyond the ends of `wavelength_nm`."""

    name: str
    wavelength_nm: Floats
    """Strictly increasing."""
    values: Floats
    """Cross section in cm², or absorbance on any scale if `relative`."""
    relative: bool = False
    compound_class: str = ""
    molar_mass: float | None = None
    lri: float | None = None
    peg2i: float | None = None
    marker: MarkerKind = ""
    t1_s: float | None = None
    formula: str = ""
    source: str = ""
    """Who measured the spectrum, or that it is modelled."""
    density_g_ml: float | None = None


@dataclass(frozen=True, eq=False)
class Library:
    """Entries with distinct names."""

    entries: tuple[LibraryEntry, ...] = ()
