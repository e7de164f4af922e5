"""The units that spectra come in, and their conversion to nm and cm²."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from processing.arrays import Floats

AVOGADRO = 6.02214076e23
LARGEST_CM2 = 1e-13
"""No molecule absorbs as strongly; benzene's strongest band is 3e-16 cm²."""
_CM2_PER_EPSILON = math.log(10) * 1000 / AVOGADRO
_POWER = re.compile(r"(?:1e|10\^?\(?|10\*\*)-(\d\d)")


@dataclass(frozen=True)
class Unit:
    name: str
    pattern: str
    """How it is written, in lower case and without spaces."""
    convert: Callable[[Floats], Floats]
    usual: tuple[float, float] = (0, 0)
    """Where ultraviolet and visible light lie on this axis."""
    relative: bool = False


AXES = (
    Unit("cm-1", r"1/cm|cm\^?\(?-1|wavenumber", lambda x: 1e7 / x, (12_000, 200_000)),
    Unit("nm", r"nm(?![a-z])|nanomet", lambda x: x, (50, 900)),
    Unit("angstrom", r"å|angstr|[(\[_]a(?![a-z])", lambda x: x / 10, (1000, 4000)),
    Unit("um", r"μm|(?<![a-z])um(?![a-z])|micromet|micron", lambda x: x * 1000, (0.05, 0.9)),
    Unit("eV", r"(?<![a-z])ev(?![a-z])|electronvolt", lambda x: 1239.841984 / x, (2, 25)),
)
VALUES = (
    Unit("log-epsilon", r"(log|lg)(arithm|10)?\W*(ε|eps|e$)", lambda y: 10**y * _CM2_PER_EPSILON),
    Unit("epsilon", r"ε|epsilon|l/\(?mol|lmol|m\^?-1\W?cm|molar", lambda y: y * _CM2_PER_EPSILON),
    Unit("cm2", r"cm\^?2|cm\*\*2", lambda y: y),
    Unit("Mb", r"(?<![a-z])mb(?![a-z])|m(ega)?barn", lambda y: y * 1e-18),
    Unit("m2", r"(?<![a-zμ])m\^?2", lambda y: y * 1e4),
    Unit("%T", r"%t|(^t|transmi\w+)\W*%", lambda y: -np.log10(y / 100), relative=True),
    Unit("transmittance", "transmi", lambda y: -np.log10(y), relative=True),
    Unit("absorbance", r"absorbance|^(a|abs|m?au)(?![a-z])|arbitrary", lambda y: y, relative=True),
)


def _spelt(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading).casefold().replace("−", "-")
    return "".join(text.split())


@lru_cache(maxsize=64)
def _named(units: tuple[Unit, ...], heading: str) -> Unit | None:
    text = _spelt(heading[:200])
    exact = (unit for unit in units if text == _spelt(unit.name))
    return next(exact, None) or next((u for u in units if re.search(u.pattern, text)), None)


def to_nm(axis: Floats, heading: str, flag: str | None) -> tuple[Floats, str]:
    """Wavelengths in nm, and a warning if another unit was inferred."""
    unit, warning = _named(AXES, flag or heading), ""
    if unit is None and not flag:
        middle = np.median(axis)
        unit = next((u for u in AXES if u.usual[0] <= middle <= u.usual[1]), None)
        if unit and unit.name != "nm":
            warning = f"the wavelengths have no unit and were read as {unit.name}; see --x-unit"
    if unit is None:
        raise ValueError(f"the unit of the wavelengths is not known; use --x-unit {_list(AXES)}")
    with np.errstate(all="ignore"):
        return unit.convert(axis), warning


def to_cm2(values: Floats, heading: str, flag: str | None) -> tuple[Floats, bool]:
    """Cross sections in cm², or else absorbance; and whether it is the latter."""
    largest = np.abs(values).max()
    unit = _named(VALUES, flag or heading)
    power = _POWER.search(_spelt(flag or heading))
    if unit is None and not flag:
        absolute = largest < LARGEST_CM2 or re.search("σ|sigma|cross", _spelt(heading))
        unit = _named(VALUES, "cm2" if absolute else "absorbance")
    if unit is None:
        raise ValueError(f"{flag!r} is no unit of a spectrum; use --y-unit {_list(VALUES)}")
    if unit.name == "transmittance" and largest > 2:
        values = values / 100
    with np.errstate(all="ignore"):
        converted = unit.convert(values) * (10.0 ** -int(power[1]) if power else 1)
    if not unit.relative and np.abs(converted).max() > LARGEST_CM2:
        raise ValueError(
            f"values up to {largest:.3g} cannot be cross sections in {unit.name}; put the unit in "
            f"the heading, or import it with --y-unit {_list(VALUES)}"
        )
    return converted, unit.relative


def _list(units: tuple[Unit, ...]) -> str:
    return f"{', '.join(unit.name for unit in units[:-1])} or {units[-1].name}"
