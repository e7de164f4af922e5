"""The one parser of units. It understands all of a unit, or none of it."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

AVOGADRO = 6.02214076e23
_LONGEST = 80
_MOST_SYMBOLS = 8


@dataclass(frozen=True)
class _Unit:
    size: float
    powers: frozenset[tuple[str, int]]
    """Of the base units."""


def _base(size: float = 1.0, **powers: int) -> _Unit:
    return _Unit(size, frozenset(powers.items()))


_PREFIXES = {
    "f": ("femto", 1e-15), "p": ("pico", 1e-12), "n": ("nano", 1e-9), "μ": ("micro", 1e-6),
    "u": ("micro", 1e-6), "m": ("milli", 1e-3), "c": ("centi", 1e-2), "d": ("deci", 0.1),
    "k": ("kilo", 1e3), "M": ("mega", 1e6), "-": ("", 1.0),
}  # fmt: skip
# Symbols, words, the prefixes that laboratories use ("-" is none), and the unit. Few prefixes keep
# a heading in capitals, such as MS or NM, to one meaning.
_KNOWN = (
    ("s sec secs sek", "second sekunde sekunden", "-μm", _base(s=1)),
    ("min mins", "minute minuten", "-", _base(60, s=1)),
    ("h hr hrs", "hour", "-", _base(3600, s=1)),
    ("m", "meter metre", "-pnμumcd", _base(m=1)),
    ("Å", "angstrom ångström angström angstroem", "-", _base(1e-10, m=1)),
    ("", "micron", "-", _base(1e-6, m=1)),
    ("b", "", "M", _base(1e-28, m=2)),
    ("barn", "barn", "-M", _base(1e-28, m=2)),
    ("L l", "liter litre", "-nμumcd", _base(1e-3, m=3)),
    ("g", "gram gramme", "-fpnμumk", _base(g=1)),
    ("mol", "mole", "-fpnμumk", _base(mol=1)),
    ("M", "molar", "-pnμum", _base(1e3, mol=1, m=-3)),
    ("Da", "dalton", "-k", _base(g=1, mol=-1)),
    ("molec", "molecule atom", "-", _base()),
    ("eV", "electronvolt", "-", _base(eV=1)),
    ("AU Abs", "absorbance absorbanceunit", "-μum", _base(AU=1)),
    ("A", "amp ampere", "fpnμ", _base(A=1)),
    ("V", "volt", "-μum", _base(V=1)),
    ("cts", "count", "-", _base(count=1)),
    ("cps", "", "-", _base(count=1, s=-1)),
    ("RIU", "", "-nμum", _base(RIU=1)),
    ("Pa", "pascal", "kM", _base(Pa=1)),  # "Pa" alone would be a careless pA
    ("bar", "", "-m", _base(1e5, Pa=1)),
    ("psi psig", "", "-", _base(6894.757, Pa=1)),
    ("%", "percent", "-", _base(1e-2, share=1)),
    ("ppm", "", "-", _base(1e-6, share=1)),
    ("ppb", "", "-", _base(1e-9, share=1)),
    ("ppt", "", "-", _base(ppt=1)),  # per thousand to some, and per trillion to others
)
SIGNALS = ("AU", "pA", "V", "counts", "cps")


def _spellings() -> dict[str, _Unit]:
    found: dict[str, _Unit] = {}
    for symbols, words, prefixes, unit in _KNOWN:
        for prefix in prefixes:
            spelt, size = _PREFIXES[prefix]
            names = [prefix.strip("-") + symbol for symbol in symbols.split()]
            names += [spelt + word + plural for word in words.split() for plural in ("", "s")]
            found |= dict.fromkeys(names, _Unit(size * unit.size, unit.powers))
    return found


_EXACT = _spellings()
_ANY_CASE: dict[str, list[_Unit]] = {}
for _name, _unit in _EXACT.items():
    if _unit not in _ANY_CASE.setdefault(_name.casefold(), []):
        _ANY_CASE[_name.casefold()].append(_unit)

_RAISED = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN = str.maketrans("−–‐[]{}×·⋅∙•", "---()()*****")
POWER_OF_TEN = re.compile(
    r"(?<![\d.])(?:10(?:\^|(?=[-+]))|(?:1(?:\.0+)?|\b)[eE])([-+]?\d\d?)(?!\d)"
)
"""In a text that is `normalised`. Its group is the exponent."""
_TOKEN = re.compile(
    rf"(?P<ten>{POWER_OF_TEN.pattern})|(?P<number>\d+(?:\.\d+)?)(?![eE][-+]?\d)"
    r"|(?P<over>/|per\b)|(?P<times>[\s*.]|[xX](?![^\W\d])|-(?=[^\W\d]))|(?P<open>\()"
    r"|(?P<symbol>[^\W\d_]+|%|\))(?:\^?(?P<power>[-+]?\d)(?!\d))?"
)
_Factor = tuple[str | float, int]


def normalised(text: str) -> str:
    """One spelling of powers, signs and brackets: `10⁻³` and `10**(-3)` are both `10^-3`."""
    text = _RAISED.sub(lambda raised: f"^{raised[0]}", text).replace("**", "^")
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    text = re.sub(r"\^\(([-+]?\d+)\)", r"^\1", text)
    return re.sub(r"(?<=\b[xX])(?=\d)", " ", text).strip()


def factor(unit: str, target: str) -> float | None:
    """How many of `target` make one `unit`; None if either is not understood, or of another kind.

    Capitals count only where they tell two units of one kind apart.
    """
    for wanted in _meanings(target)[:1]:
        for meaning in _meanings(unit):
            if meaning.powers == wanted.powers:
                return float(f"{meaning.size / wanted.size:.14g}")  # without the rounding errors
    return None


def factor_or_same(unit: str, target: str) -> float | None:
    """`factor`, and 1 for two texts that are alike, such as a detector's own unit on both sides."""
    first, second = (re.sub(r"[\s*]+", "*", normalised(text)) for text in (unit, target))
    return 1.0 if first == second else factor(unit, target)


def is_known(unit: str) -> bool:
    """Whether a text is a unit, and more than a bare number."""
    return any(meaning.powers for meaning in _meanings(unit))


def is_signal(unit: str) -> bool:
    """Whether a text is a unit of a detector's signal."""
    return any(factor(unit, signal) for signal in SIGNALS)


def is_state(unit: str) -> bool:
    """Whether a text is a unit of pressure, flow or temperature, in which no detector measures."""
    is_temperature = re.fullmatch(r"(?i)(°|deg) ?[CF]", normalised(unit))
    return bool(is_temperature or factor(unit, "bar") or factor(unit, "mL/min"))


@lru_cache(maxsize=1024)
def _meanings(text: str) -> tuple[_Unit, ...]:
    """What a unit may mean; first as it is written, and then in other capitals."""
    if not text or len(text) > _LONGEST:
        return ()
    text = normalised(text)
    joined = re.sub(r"[\s.()_-]", "", text)  # A.U., or Absorbance Units
    factors: list[_Factor] | None = [(joined, 1)] if _symbol(joined) else _factors(text)
    if not factors or len(factors) > _MOST_SYMBOLS:
        return ()
    choices = [_symbol(each) if isinstance(each, str) else [_base(each)] for each, _ in factors]
    found = []
    for chosen in product(*choices):
        size, powers = 1.0, Counter[str]()
        for unit, (_, power) in zip(chosen, factors, strict=True):
            size *= unit.size**power
            powers.update({base: own * power for base, own in unit.powers})
        found.append(_base(size, **{base: power for base, power in powers.items() if power}))
    return tuple(unit for unit in found if 1e-100 < unit.size < 1e100)


def _symbol(word: str) -> list[_Unit]:
    return sorted(_ANY_CASE.get(word.casefold(), ()), key=lambda unit: unit != _EXACT.get(word))


def _factors(text: str) -> list[_Factor] | None:
    """Symbols and numbers with their powers. All that follows a stroke divides, as in L/mol cm."""
    groups: list[list[_Factor]] = [[]]
    signs, position, previous = [1], 0, ""
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            return None
        position, power = token.end(), int(token["power"] or 1)
        if token["over"]:
            signs[-1] = -1
        elif token["open"]:
            groups.append([])
            signs.append(1)
        elif token["symbol"] == ")":
            if len(groups) == 1:
                return None
            inner, _ = groups.pop(), signs.pop()
            groups[-1] += [(each, own * power * signs[-1]) for each, own in inner]
        elif token["symbol"]:
            *first, last = _unjoined(token["symbol"])
            groups[-1] += [*((each, signs[-1]) for each in first), (last, power * signs[-1])]
        elif not token["times"]:
            number = _number(token)
            # In cm2/molecule × 1e-18 the number may stand above the stroke or below it.
            if not number or (signs[-1] < 0 and previous not in ("/", "per")):
                return None
            if token["number"] and groups[-1] and previous not in ("/", "per"):
                return None  # the 2 of `mAU*s 2` counts columns
            groups[-1].append((number, signs[-1]))
        previous = token[0].strip() or previous
    bounded = all(abs(power) <= 3 for _, power in groups[0])
    return groups[0] if len(groups) == 1 and previous != "/" and bounded else None


def _number(token: re.Match[str]) -> float | None:
    if token["ten"]:
        return 10.0 ** int(token[2])
    # 103 and 1018 are what is left of 10³ and 10¹⁸ where the raised digits were lost.
    lost = re.fullmatch(r"10(?!0+$)\d\d?", token["number"])
    return None if lost else float(token["number"])


def _unjoined(word: str) -> list[str]:
    """The two symbols of `mAUs`, `pAmin`, `Lmol` or `molcm`."""
    for cut in range(1, 0 if _symbol(word) else len(word)):
        first, second = word[:cut], word[cut:]
        if _symbol(first) and _symbol(second):
            area = is_signal(first) and factor(second, "s")
            if area or (first.casefold(), second) in (("l", "mol"), ("mol", "cm"), ("m", "cm")):
                return [first, second]
    return [word]
