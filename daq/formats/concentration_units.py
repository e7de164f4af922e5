"""What a unit of amount or concentration counts, and in what."""

import re
from dataclasses import dataclass

from daq.formats import units

MASS, VOLUME, MOLES = "g", "L", "mol"
SHARE = "share"
"""Both parts of %, ppm and ppb, which do not say whether they are by mass or by volume."""
_BASES = {
    MASS: re.compile(r"(?i)\(?(?:\b[mw]/[mw]\b|\bwt\b\.?|\b(?:by )?(?:mass|weight)\b)\)?"),
    VOLUME: re.compile(r"(?i)\(?(?:\bv/v\b|\bvol\b\.?|\b(?:by )?volume\b)\)?"),
}


@dataclass(frozen=True)
class Measure:
    """mg/L is 0.001 of `MASS` per `VOLUME`. A plain mass is per nothing."""

    size: float
    of: str
    per: str = ""

    def factor(self, target: "Measure") -> float | None:
        """How many of `target` make one of this. A fraction may be given in % or ppm."""
        is_fraction = target.of == SHARE and self.of == self.per
        if not is_fraction and (self.of, self.per) != (target.of, target.per):
            return None
        return float(f"{self.size / target.size:.14g}")


def measure(unit: str) -> Measure | None:
    """None for a unit that is neither a mass nor a concentration."""
    if size := units.factor(unit, MASS):
        return Measure(size, MASS)
    for of, per in ((MASS, VOLUME), (MOLES, VOLUME), (MOLES, MASS)):
        if size := units.factor(unit, f"{of}/{per}"):
            return Measure(size, of, per)
    if size := units.factor(unit, "g/g"):  # the parser cancels mg/kg and µL/L alike
        first = re.split(r"[^\w]", units.normalised(unit))[0]
        kinds = (kind for kind in (MASS, VOLUME, MOLES) if units.factor(first, kind))
        return next((Measure(size, kind, kind) for kind in kinds), None)
    for kind, words in _BASES.items():
        if words.search(unit) and (percent := units.factor(words.sub("", unit), "%")):
            return Measure(percent / 100, kind, kind)
    percent = units.factor(unit, "%")
    return Measure(percent / 100, SHARE, SHARE) if percent else None


def is_concentration(unit: str) -> bool:
    found = measure(unit)
    return bool(found and found.per)


def factor(unit: str, target: str) -> float | None:
    """How many of `target` make one `unit`; None if that takes a density or a molar mass."""
    own, wanted = measure(unit), measure(target)
    return own.factor(wanted) if own and wanted else None


def usual_capitals(unit: str) -> str:
    """`MG/L`, from a heading in capitals, is mg/L."""
    if not re.fullmatch(r"[MNUΜP]?G/(?:[MUΜ]?L|K?G)", unit):
        return unit
    return unit.lower().replace("l", "L")
