"""What is injected."""

import re
import zlib
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from processing.library import MarkerKind
from simulator.shapes import Shape

LRI_RANGE = (100.0, 4800.0)
PEG2I_RANGE = (-20.0, 400.0)
_ATOMIC_MASS = {
    "H": 1.008, "D": 2.014, "C": 12.011, "N": 14.007, "O": 15.999, "F": 18.998, "Si": 28.085,
    "P": 30.974, "S": 32.06, "Cl": 35.45, "Br": 79.904, "I": 126.904,
}  # fmt: skip
_ELEMENT = re.compile(r"([A-Z][a-z]?)([1-9]\d{0,2})?")
# Ethylene glycol's index is published and PEG-10 lies near C32; those between are estimates.
_PEG_LRI = (699, 965, 1228, 1497, 1772, 2052, 2335, 2620, 2905, 3190)


def atoms(formula: str) -> Counter[str]:
    """The count of each element in a formula such as C6H5Cl."""
    counts: Counter[str] = Counter()
    for element, count in _ELEMENT.findall(formula):
        counts[element] += int(count or 1)
    if not counts or _ELEMENT.sub("", formula) or counts.keys() - _ATOMIC_MASS.keys():
        elements = ", ".join(_ATOMIC_MASS)
        raise ValueError(f"formula {formula!r} must be written like C6H5Cl, from {elements}")
    return counts


def molar_mass(formula: str) -> float:
    """In g/mol."""
    return round(sum(_ATOMIC_MASS[element] * n for element, n in atoms(formula).items()), 3)


@dataclass(frozen=True)
class Analyte:
    """One compound. Its indices are those under the `PUBLISHED` conditions.

    Its spectrum is the library's of the same name, or else modelled from its class and formula.
    """

    name: str
    amount_ng: float
    lri: float
    peg2i: float = 0.0
    compound_class: str = ""
    formula: str = ""
    marker: MarkerKind = ""
    shape: Shape | None = None

    def __post_init__(self) -> None:
        limits = {"amount_ng": (0.0, 1e6), "lri": LRI_RANGE, "peg2i": PEG2I_RANGE}
        for name, (low, high) in limits.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise ValueError(f"{name} ({value:g}) must be from {low:g} to {high:g}")
        if self.formula:
            atoms(self.formula)


class Homologues(NamedTuple):
    """The member with n carbons has 2n + `extra_hydrogens`, and an LRI of 100n + `extra_lri`."""

    extra_hydrogens: int
    extra_lri: float
    least_carbons: int


HYDROCARBONS = {
    "n-alkane": Homologues(2, 0.0, 1),
    "isoalkane": Homologues(2, -50.0, 4),
    "cycloalkane": Homologues(0, 30.0, 5),
    "alkene": Homologues(0, -10.0, 2),
    "monoaromatic": Homologues(-6, 70.0, 6),
    "diaromatic": Homologues(-12, 190.0, 10),
    "polyaromatic": Homologues(-18, 380.0, 14),
}


@dataclass(frozen=True)
class Hump:
    """Hydrocarbons of one class that are too many to resolve. Their spectra are modelled."""

    compound_class: str
    amount_ng: float
    lri: tuple[float, float]
    """Where it begins and ends; it is highest halfway between."""
    peg2i: tuple[float, float] = (-3.0, 3.0)
    """The range that holds 95 % of it."""

    def __post_init__(self) -> None:
        if self.compound_class not in HYDROCARBONS:
            known = ", ".join(HYDROCARBONS)
            raise ValueError(f"a hump's class ({self.compound_class!r}) must be one of {known}")
        if not 0 <= self.amount_ng <= 1e6:
            raise ValueError(f"amount_ng ({self.amount_ng:g}) must be from 0 to 1e+06")
        for name, (low, high) in {"lri": LRI_RANGE, "peg2i": PEG2I_RANGE}.items():
            first, last = getattr(self, name)
            if not low <= first < last <= high:
                raise ValueError(
                    f"{name} ({first:g}, {last:g}) must rise, and lie from {low:g} to {high:g}"
                )


@dataclass(frozen=True)
class Sample:
    """The compounds of one injection; none for a blank."""

    analytes: tuple[Analyte, ...] = ()
    humps: tuple[Hump, ...] = ()


def alkanes(first: int, last: int, amount_ng: float = 20.0) -> tuple[Analyte, ...]:
    """The n-alkane markers with `first` to `last` carbons."""
    return tuple(
        Analyte(f"n-C{n}", amount_ng, 100.0 * n, 0.0, "n-alkane", f"C{n}H{2 * n + 2}", "alkane")
        for n in range(first, last + 1)
    )


def pegs(first: int, last: int, amount_ng: float = 30.0) -> tuple[Analyte, ...]:
    """The markers PEG-`first` to PEG-`last`, up to PEG-10; 1 is ethylene glycol."""
    return tuple(
        Analyte(
            name="EG" if n == 1 else f"PEG-{n}",
            amount_ng=amount_ng,
            lri=_PEG_LRI[n - 1],
            peg2i=20.0 if n == 1 else 30.0 + 10 * n,
            compound_class="glycol",
            formula=f"C{2 * n}H{4 * n + 2}O{n + 1}",
            marker="peg",
        )
        for n in range(first, last + 1)
    )


def isomers(typical: Analyte, count: int) -> tuple[Analyte, ...]:
    """A family that shares an analyte's amount unevenly, scattered about its indices."""
    rng = np.random.default_rng(zlib.crc32(typical.name.encode()))
    shares = rng.lognormal(0.0, 0.8, count)
    amounts_ng = typical.amount_ng * shares / shares.sum()
    lri = np.clip(typical.lri + np.sort(rng.uniform(-50, 50, count)), *LRI_RANGE)
    peg2i = np.clip(rng.normal(typical.peg2i, 0.5 + 0.05 * abs(typical.peg2i), count), *PEG2I_RANGE)
    return tuple(
        replace(
            typical,
            name=f"{typical.name} #{n + 1}",
            amount_ng=float(amounts_ng[n]),
            lri=float(lri[n]),
            peg2i=float(peg2i[n]),
        )
        for n in range(count)
    )
