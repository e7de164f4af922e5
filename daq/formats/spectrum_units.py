"""What the headings of a spectrum say that it holds, and its conversion to nm and cm²."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from daq.formats import headings, units
from processing.arrays import Floats

LARGEST_CM2 = 1e-13
"""No molecule absorbs as strongly; benzene's strongest band is 3e-16 cm²."""
_LEAST_CM2 = 1e-28
"""Light is scattered more strongly than this, so no such absorption can be measured."""
_CM2_PER_EPSILON = math.log(10) * 1000 / units.AVOGADRO
_EV_NM = 1239.841984
_EPSILON = "L/mol/cm"
_USUAL = {
    "cm-1": (12_000, 200_000), "nm": (50, 900), "angstrom": (1000, 4000), "um": (0.05, 0.9),
    "eV": (2, 25),
}  # fmt: skip
"""Where ultraviolet and visible light lie on each axis."""
_X_FLAG = "--x-unit nm, angstrom, um, cm-1 or eV"
_Y_FLAG = "--y-unit cm2, m2, Mb, epsilon, log-epsilon, absorbance, transmittance or %T"

Kind = Literal["cross section", "epsilon", "transmittance", "absorbance", ""]
_KINDS: dict[Kind, str] = {
    "cross section": r"σ|sigma|cross|querschnitt|xsec",
    "epsilon": r"ε|\beps|molar|^(log|lg)\W*e$|ext\w*\W*(coef|koef)|absorptivity",
    "transmittance": r"transmi|%\s*t\b|^t\b",
    "absorbance": r"absor[bp]|^(a|abs|od|m?au)\b|arbitrary|optical dens|extin[ck]tion",
}
_ERROR = re.compile(
    r"uncert|\berr|\b(u|sd|se|std|stdev|rsd|dev)\b|deviation"
    r"|delta|δ|∆|±|\+/?-|fehler|noise|[123] ?σ"
)
_LOGARITHM = re.compile(r"\b(?:(ln)|log(?:arithm)?(?: ?10)?|lg)(?![a-z])")
_REMARK = re.compile(
    r"(?:\bat |@ ?)?\d+(?:\.\d+)? ?(?:K|°C)\b|\(λ\)|\(?base[ -]?10\)?"
    r"|\b(?:in )?(?:vacuum|vac|air|gas(?: phase)?|vapou?r)\b"
)
_PLAIN_ANGSTROM = re.compile(r"(?<=[(\[_/ ])[Aa]°?(?=[)\]]?$)")
_GROUP = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)")
_SCALED = re.compile(r"(?<![\w.])10+\b|\b10\d\d?\b|\d[eE][-+]?\d|[*/^] ?\d|\bx \d|milli|micro|kilo")


@dataclass(frozen=True)
class _Heading:
    name: str
    """In lower case, without the unit and any power of ten."""
    target: str = ""
    """The one of the units asked for that the heading's unit is a multiple of."""
    factor: float = 1.0
    power: int = 0
    """The name is multiplied by this power of ten, as in `σ × 10^18 (cm2)`."""
    rest: bool = False
    """Something that may be a unit or a factor was not understood."""
    aside: bool = False
    """It has no unit, but words in brackets that may be an unknown one."""


@lru_cache(maxsize=256)
def _parsed(heading: str, targets: tuple[str, ...]) -> _Heading:
    text = " ".join(units.normalised(heading[:200]).lstrip("# ").split())
    text = re.sub(r"\([^\w%]*\)|[ ,;]+(?=\)|$)", "", _REMARK.sub("", text)).strip(" _")
    if inside := re.fullmatch(r"(log|log10|lg|ln) ?\((.*)\)", text, re.IGNORECASE):
        text = f"{inside[1]} {inside[2]}"
    name, unit = headings.split_any_unit(text)
    splits = [("", text), *((text.replace(g[0], " "), g[1]) for g in _GROUP.finditer(text))]
    splits += [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer("[ /,:_]+", text)]
    name, target, factor = next(
        (
            (name, target, factor)
            for name, unit in (*splits, (name, unit))
            for target in targets
            if (factor := units.factor(unit, target))
        ),
        (text, "", 1.0),
    )
    name, power = name.replace("_", " "), 0
    if ten := units.POWER_OF_TEN.search(name):
        # `ε / 10^3` and `ε (10^3)` state a unit, and `ε × 10^3` a product.
        if re.search(r"[/(][ *x]*$", name[: ten.start()]):
            factor *= 10.0 ** int(ten[1])
        else:
            power = int(ten[1])
        name = re.sub(r"\([ *x]*\)", "", name.replace(ten[0], " ", 1))
    words = re.findall(r"[^\s/()*]+", name)
    stray = any(units.is_known(word) and not word.rstrip(".").isalpha() for word in words)
    stray |= any(units.is_known(word) and word.casefold() != "molar" for word in words[1:][-1:])
    stray |= not target and bool(re.search(r"/.*\w|\(.*\d", name))
    aside = not target and bool(re.search(r"\(.*\w", name))
    scaled = bool(_SCALED.search(_LOGARITHM.sub("", name.casefold())))
    return _Heading(name.casefold().strip(), target, factor, power, stray or scaled, aside)


def _value_heading(heading: str) -> _Heading:
    return _parsed(heading, ("cm2", _EPSILON))


@lru_cache(maxsize=256)
def kind_of(heading: str) -> Kind:
    """What a column holds by its heading; empty if that does not tell."""
    parsed = _value_heading(heading)
    kinds: list[Kind] = [kind for kind, words in _KINDS.items() if re.search(words, parsed.name)]
    named: Kind = kinds[0] if kinds else ""
    if parsed.target:
        return "cross section" if parsed.target == "cm2" else "epsilon"
    if not named and units.factor(headings.split_unit(heading)[1], "AU"):
        return "absorbance"
    return named


def is_uncertainty(heading: str) -> bool:
    return bool(_ERROR.search(heading[:200].casefold().replace("_", " ")))


def to_nm(axis: Floats, heading: str, flag: str | None) -> tuple[Floats, str]:
    """Wavelengths in nm, and a warning if another unit was inferred."""
    text = _PLAIN_ANGSTROM.sub("Å", flag or heading)
    parsed, warning = _parsed(text, ("nm", "cm-1", "eV")), ""
    if not parsed.target and not flag and not parsed.power and parsed.factor == 1:
        length = re.search("length|länge|λ|lambda", parsed.name)
        other = re.search("number|zahl|energy|freq", parsed.name)
        if (parsed.rest and (length or other)) or (parsed.aside and other):
            raise ValueError(f"the unit in {heading[:60]!r} is not known; use {_X_FLAG}")
        middle = np.median(axis)
        unit = next((name for name, (low, high) in _USUAL.items() if low <= middle <= high), "")
        unit = "cm-1" if "wavenumber" in parsed.name else unit
        if unit != "nm" or parsed.aside:
            warning = f"the wavelengths have no unit and were read as {unit}; see --x-unit"
        parsed = _parsed(unit, ("nm", "cm-1", "eV"))
    if not parsed.target or parsed.rest:
        raise ValueError(f"the unit of the wavelengths is not known; use {_X_FLAG}")
    if parsed.power:
        warning = f"took {heading!r} to mean that the numbers were multiplied by 1e{parsed.power}"
    with np.errstate(all="ignore"):
        x = axis * (parsed.factor / 10.0**parsed.power)
        return x if parsed.target == "nm" else (
            _EV_NM if parsed.target == "eV" else 1e7
        ) / x, warning


def to_cm2(values: Floats, heading: str, flag: str | None) -> tuple[Floats, bool, str]:
    """Cross sections in cm², or else absorbance; whether it is the latter; and any warning."""
    text = flag or heading
    parsed, kind, warning = _value_heading(text), kind_of(text), ""
    if not kind and flag:
        raise ValueError(f"{flag!r} is no unit of a spectrum; use {_Y_FLAG}")
    with np.errstate(all="ignore"):
        if logarithm := _LOGARITHM.search(parsed.name):
            if kind in ("transmittance", ""):  # log(1/T) and log(I0/I) are absorbance
                return values, True, f"read {text!r} as absorbance; see --y-unit"
            values = np.exp(values) if logarithm[1] else 10**values
        largest = np.abs(values).max()
        if kind == "transmittance":
            percent = "%" in text or largest > 2
            return -np.log10(values / 100 if percent else values), True, ""
        if not kind and text:
            taken = "cross sections in cm2" if largest < LARGEST_CM2 else "absorbance"
            warning = f"{text[:60]!r} names no known unit, and was read as {taken}; see --y-unit"
        if kind == "absorbance" or (not kind and largest >= LARGEST_CM2):
            return values, True, warning
        factor, doubt = _cm2_per_value(text, parsed, kind) if kind else (1.0, warning)
        converted = values * factor
        largest_cm2 = largest * factor
    if largest_cm2 > LARGEST_CM2:
        unit = "cm2" if factor == 1 else repr(text)
        raise ValueError(
            f"values up to {largest:.3g} cannot be cross sections in {unit}; put the unit in "
            f"the heading, or import it with {_Y_FLAG}"
        )
    if 0 < largest_cm2 < _LEAST_CM2:
        doubt = f"its cross sections reach only {converted.max():.3g} cm2; check their unit"
    return converted, False, doubt


@lru_cache(maxsize=256)
def _cm2_per_value(text: str, parsed: _Heading, kind: Kind) -> tuple[float, str]:
    # A cross section has the base e and ε the base 10, so neither may have the other's unit.
    other: Kind = "epsilon" if kind == "cross section" else "cross section"
    crossed = re.search(_KINDS[other], parsed.name) and not re.search(_KINDS[kind], parsed.name)
    if parsed.rest or crossed or re.search("napier|natural|base.?e", parsed.name):
        raise ValueError(
            f"the unit in {text[:60]!r} is not understood in full; write it like "
            f"'σ (1e-18 cm2)' or 'ε (L mol-1 cm-1)', or use {_Y_FLAG}"
        )
    if kind == "cross section":
        # Authors write the power of ten with either sign, and only one is possible.
        factor = parsed.factor / 10.0**parsed.power
        if factor >= 1e10 and (ten := units.POWER_OF_TEN.search(units.normalised(text))):
            factor /= 100.0 ** abs(int(ten[1]))
        doubt = f"{text!r} gives no known unit, and was read as cm2; see --y-unit"
        return factor, doubt if parsed.aside else ""
    if parsed.power > 0:
        raise ValueError(
            f"{text!r} may mean that the numbers are 1e{parsed.power} times ε, or the reverse; "
            f'state their unit, as in --y-unit "1e{parsed.power} L/mol/cm"'
        )
    factor, warning = parsed.factor / 10.0**parsed.power, ""
    if parsed.power or (factor < 1 and units.POWER_OF_TEN.search(units.normalised(text))):
        warning = f"took 1 in {text!r} as {factor:g} L/mol/cm; if that is wrong, use --y-unit"
    elif parsed.aside or (not parsed.target and "epsilon" not in parsed.name):
        warning = f"{text!r} gives no unit, and was read as L/mol/cm; see --y-unit"
    return factor * _CM2_PER_EPSILON, warning
