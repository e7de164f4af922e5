"""The flow cell: bands of compounds become absorbance."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.constants import Avogadro
from scipy.interpolate import PchipInterpolator

from processing.arrays import Floats, Singles
from processing.library import Library, LibraryEntry
from simulator.conditions import Conditions
from simulator.elution import Band
from simulator.sample import Analyte, molar_mass
from simulator.spectra import modelled_entry


class Cell:
    """The absorbance of everything that passes, by Beer's law."""

    def __init__(self, compounds: Sequence[tuple[Singles, Sequence[Band]]], pixels: int) -> None:
        """Each compound is its `response` and its bands."""
        self._bands = [(response, band) for response, bands in compounds for band in bands]
        self._starts_s = np.array([band.start_s for _, band in self._bands])
        self._ends_s = np.array([band.end_s for _, band in self._bands])
        self._pixels = pixels

    def absorbance(self, edges_s: Floats) -> Singles:
        """The mean absorbance between each edge and the next: frames × pixels."""
        total = np.zeros((len(edges_s) - 1, self._pixels), np.float32)
        for index in np.flatnonzero((self._starts_s < edges_s[-1]) & (self._ends_s > edges_s[0])):
            response, band = self._bands[index]
            first, last = np.searchsorted(edges_s, [band.start_s, band.end_s])
            first = max(first - 1, 0)
            inside_s = edges_s[first : last + 1]
            ng_per_s = np.diff(band.passed_ng(inside_s)) / np.diff(inside_s)
            total[first : first + len(ng_per_s)] += ng_per_s.astype(np.float32)[:, None] * response
        return total


def cross_sections(analytes: Sequence[Analyte], library: Library | None) -> dict[str, LibraryEntry]:
    """For each analyte, the library's cross section of that name, or else a modelled one."""
    entries = library.entries if library else ()
    known = {entry.name.casefold(): entry for entry in entries if not entry.relative}
    return {a.name: known.get(a.name.casefold()) or modelled_entry(a) for a in analytes}


def response(
    analyte: Analyte, entry: LibraryEntry, wavelength_nm: Floats, conditions: Conditions
) -> Singles:
    """The area in AU·s that one nanogram gives at each wavelength."""
    grams_per_mol = entry.molar_mass or (analyte.formula and molar_mass(analyte.formula))
    if not grams_per_mol:
        raise ValueError(f"{analyte.name} needs a formula, or a molar mass in the library")
    # Beyond its ends a measured spectrum is unknown; the nearest value is the best guess.
    inside_nm = np.clip(wavelength_nm, entry.wavelength_nm[0], entry.wavelength_nm[-1])
    with np.errstate(over="ignore"):  # Slopes in the far wing of a band are too small to invert.
        cm2 = PchipInterpolator(entry.wavelength_nm, entry.values)(inside_nm)
    molecules = 1e-9 * Avogadro / grams_per_mol
    flow_ml_s = conditions.cell_flow_ml_min / 60
    area = molecules * conditions.path_length_cm * cm2 / (math.log(10) * flow_ml_s)
    # Subnormal numbers would slow every later product.
    return np.where(area > 1e-15, area, 0.0).astype(np.float32)
