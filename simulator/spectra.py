"""Modelled cross sections: the features of a compound's class, varied by its name.

None of these is a measurement. They have the right features, sizes and likeness within a class,
and are no use for naming real peaks.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.library import LibraryEntry
from simulator.sample import LRI_RANGE, Analyte, atoms, molar_mass

MODELLED = "modelled by the gcxgc-vuv simulator; not a measurement"
WAVELENGTH_NM = np.arange(118.0, 242.25, 0.5)
_MEGABARN_CM2 = 1e-18
_NEGLIGIBLE = 1e-5


class _Feature(NamedTuple):
    """A Gaussian band, which lies within `spread_nm` of `centre_nm` for any member of a class."""

    centre_nm: float
    width_nm: float
    """Full width at half height."""
    megabarn: float
    spread_nm: float = 0.0


class _Class(NamedTuple):
    edge_nm: float
    """Where the σ → σ* edge has half its height."""
    softness_nm: float
    megabarn_per_atom: float
    """At 125 nm, for each atom but hydrogen."""
    features: Sequence[_Feature] = ()


_F = _Feature
_CLASSES = {
    "n-alkane": _Class(147.5, 4.2, 14.0),
    "isoalkane": _Class(149.0, 6.0, 12.5, [_F(161, 14, 8, 3)]),
    "cycloalkane": _Class(151.5, 6.5, 11.5, [_F(165, 12, 12, 4)]),
    "alkene": _Class(147.0, 6.0, 11.0, [_F(177, 22, 45, 6)]),
    "diene": _Class(147.0, 7.0, 9.0, [_F(214, 26, 80, 6), _F(172, 16, 20, 5)]),
    "monoaromatic": _Class(146.0, 7.0, 8.0, [_F(187, 14, 195, 7), _F(209, 18, 26, 5)]),
    "diaromatic": _Class(147.0, 8.0, 7.0, [_F(215, 13, 480, 5), _F(167, 20, 55, 4)]),
    "polyaromatic": _Class(
        148.0, 8.0, 6.5, [_F(231, 17, 290, 12), _F(203, 16, 130, 10), _F(176, 20, 95, 8)]
    ),
    "haloaromatic": _Class(145.0, 7.0, 9.0, [_F(191, 15, 170, 7), _F(216, 15, 40, 5)]),
    "phenol": _Class(144.0, 7.0, 7.0, [_F(188, 17, 165, 8), _F(213, 17, 28, 7)]),
    "aniline": _Class(145.0, 8.0, 7.0, [_F(195, 19, 135, 6), _F(231, 22, 38, 6)]),
    "nitro": _Class(143.0, 8.0, 6.5, [_F(166, 18, 40, 6), _F(193, 24, 75, 9), _F(236, 30, 35, 9)]),
    "phthalate": _Class(146.0, 7.0, 9.0, [_F(192, 19, 140, 3), _F(223, 22, 32, 3)]),
    "haloaliphatic": _Class(140.0, 5.0, 13.0, [_F(150, 10, 18, 5), _F(176, 22, 4, 8)]),
    "alcohol": _Class(146.0, 5.5, 11.0, [_F(153, 12, 9, 3), _F(183, 16, 1.2, 2)]),
    "glycol": _Class(145.0, 6.0, 9.0, [_F(157, 14, 14, 1), _F(179, 17, 8, 1)]),
    "ether": _Class(146.0, 6.0, 10.0, [_F(168, 13, 13, 4), _F(186, 11, 7, 3)]),
    "ketone": _Class(146.0, 6.0, 10.5, [_F(168, 13, 11, 4), _F(192, 9, 15, 4)]),
    "ester": _Class(147.0, 5.0, 11.5, [_F(164, 15, 16, 3), _F(208, 26, 0.3, 3)]),
    "unsaturated ester": _Class(147.0, 5.5, 10.5, [_F(164, 15, 16, 3), _F(187, 26, 105, 3)]),
    "siloxane": _Class(157.0, 7.0, 10.0, [_F(168, 14, 22, 2)]),
}
# Compounds whose place within their class matters to a demonstration, or that have no class.
_BY_NAME = {
    "benzene": [_F(178, 10, 225), _F(198, 16, 22)],
    "toluene": [_F(182.5, 12, 205), _F(203, 17, 25)],
    "m-xylene": [_F(187.6, 13, 215), _F(207, 18, 28)],
    "p-xylene": [_F(185.85, 12, 230), _F(211, 17, 31)],
    "naphthalene": [_F(212, 12, 483), _F(165, 20, 55)],
}
_GASES = {
    # The Schumann–Runge continuum.
    "O2": [_F(142, 19, 13.5), _F(157, 17, 4.5)],
    # The fourth positive system, one band for each vibrational level of the upper state.
    "CO": [
        _F(1e7 / (64_750 + 1_500 * v - 17 * v**2), 1.4, megabarn)
        for v, megabarn in enumerate((9, 18, 20, 17, 12, 7.5, 4.2, 2.2, 1.1))
    ],
}
CLASSES = tuple(_CLASSES)


def modelled_entry(analyte: Analyte) -> LibraryEntry:
    """A library entry with the analyte's modelled cross section, and without indices."""
    return LibraryEntry(
        name=analyte.name,
        wavelength_nm=WAVELENGTH_NM,
        values=_megabarn(analyte) * _MEGABARN_CM2,
        compound_class=analyte.compound_class,
        molar_mass=molar_mass(analyte.formula),
        marker=analyte.marker,
        formula=analyte.formula,
        source=MODELLED,
    )


def library_spectrum(name: str, compound_class: str, formula: str) -> LibraryEntry:
    """A modelled entry as a library would hold it: to four digits, and without its faint wings."""
    entry = modelled_entry(Analyte(name, 0, LRI_RANGE[0], 0, compound_class, formula))
    values = np.where(entry.values > _NEGLIGIBLE * entry.values.max(), entry.values, 0.0)
    return replace(entry, values=np.array([float(f"{value:.3e}") for value in values]))


def _megabarn(analyte: Analyte) -> Floats:
    if analyte.formula in _GASES:
        return _sum(_GASES[analyte.formula])
    kind = _CLASSES.get(analyte.compound_class.casefold())
    if kind is None or not analyte.formula:
        raise ValueError(
            f"{analyte.name} has no cross section in the library; to model one, give its formula "
            f"and one of the classes {', '.join(CLASSES)}"
        )
    rng = np.random.default_rng(zlib.crc32(analyte.name.casefold().encode()))
    size = sum(n for element, n in atoms(analyte.formula).items() if element not in "HD") or 1
    # Homologues differ little and smoothly; members of the other classes differ at random too.
    scatter_nm = 0.0 if analyte.compound_class in ("n-alkane", "glycol") else rng.uniform(-1.5, 1.5)
    edge_nm = kind.edge_nm + 2.0 - 24.0 / (size + 2) + scatter_nm
    edge = (1 - 0.004 * (WAVELENGTH_NM - 125)) / (
        1 + np.exp((WAVELENGTH_NM - edge_nm) / kind.softness_nm)
    )
    features = _BY_NAME.get(analyte.name.casefold()) or [
        _Feature(
            feature.centre_nm + feature.spread_nm * rng.uniform(-1, 1),
            feature.width_nm * rng.uniform(0.8, 1.2),
            feature.megabarn * rng.uniform(0.8, 1.2),
        )
        for feature in kind.features
    ]
    return np.asarray(size * kind.megabarn_per_atom * edge + _sum(features))


def _sum(features: Sequence[_Feature]) -> Floats:
    total = np.zeros_like(WAVELENGTH_NM)
    for centre_nm, width_nm, megabarn, _ in features:
        total += megabarn * 0.5 ** ((2 * (WAVELENGTH_NM - centre_nm) / width_nm) ** 2)
    return total
