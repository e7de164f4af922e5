"""Column headings: what they name, however they are spelt, and the unit that they give."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest

from daq.formats import numbers, units

_BRACKETED = re.compile(
    r"(.*?)[(\[{（]((?:[^()\[\]{}（）]|[({][^(){}]*[)}])*)[)\]}）]\W*", re.DOTALL
)
_LAST_WORD = re.compile(r"(.*?)(?:\sin\s|[\s_/,.:-])([^\W_]+)\.?", re.DOTALL)
_BEFORE_A_UNIT = re.compile(r"(?:[\s_]in[\s_]|[\s_/,:])+")
_NUMBERED = re.compile(
    r"(.*?[^\W\d_])[\W_]*(?:(?:rep|replicate|inj|injection|run|no)[\W_]*)?[1-9]\d?\W*"
    r"|(.*?[^\W\d_])[\s_]+[a-f]|(?:rep|replicate|inj|injection|run)[\W_]*\d\d?[\W_]+(.+)",
    re.IGNORECASE,
)
_SHARE = re.compile("pixel|%", re.IGNORECASE)
_LONGEST = 200


@lru_cache(maxsize=1024)
def key(heading: str) -> str:
    """A heading's letters and digits in lower case, so that `T1 (s)` and `t1_s` are the same."""
    return re.sub(r"[^\w%#]|_", "", unicodedata.normalize("NFKC", heading).casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """`Time (min)`, `time_min` and `Time / min` are all a name and `min`."""
    if len(heading) > _LONGEST:
        return heading, ""
    if bracketed := _BRACKETED.fullmatch(heading):
        return bracketed[1].strip(), bracketed[2].strip()
    if (words := _LAST_WORD.fullmatch(heading)) and is_unit(words[2]):
        return words[1].strip(" /,-"), words[2]
    return ("", heading) if is_unit(heading) else (heading, "")


@lru_cache(maxsize=1024)
def split_any_unit(heading: str) -> tuple[str, str]:
    """`split_unit`, and also for any other unit without brackets: `conc_mg_L`, `Area / pA*s`."""
    if len(heading) <= _LONGEST:
        if counted := re.fullmatch(r"(.*[)\]])[\s._#]*(\d\d?)", heading):
            name, unit = split_unit(counted[1])
            return f"{name} {counted[2]}", unit
        for gap in _BEFORE_A_UNIT.finditer(heading):
            name, unit = heading[: gap.start()], heading[gap.end() :]
            if set(name) & set("([{") or (unit[:1] in "([{" and _BRACKETED.fullmatch(unit)):
                break
            divides = not re.search(r"\d", unit) and not units.is_signal(unit.partition("_")[0])
            unit = re.sub("_(per_)?", "/" if divides or "_per_" in unit else "·", unit)
            # The number in `Area 2 mAU*s` counts the columns.
            if name and unit != "%" and not re.match(r"\d\d?[\s/·]", unit) and units.is_known(unit):
                return name, unit
    return split_unit(heading)


@lru_cache(maxsize=1024)
def without_number(heading: str) -> str:
    """The key of `area` for `Area 2`, `area.1`, `Area (2)` and `Area rep 2 (pA*s)`."""
    for text in (split_any_unit(heading)[0], heading):
        if len(text) <= _LONGEST and (found := _NUMBERED.fullmatch(text)):
            return key(split_any_unit(found[1] or found[2] or found[3])[0])
    return ""


def is_share(heading: str) -> bool:
    """`Area (%)` is a share of the run and `Area (pixel count)` a footprint, not a response."""
    return bool(_SHARE.search(heading))


def is_unit(word: str) -> bool:
    """Whether a word is a unit of time or of a detector's signal."""
    return not word[:1].isdigit() and bool(seconds_per(word) or units.is_signal(word))


def are_units(cells: Sequence[str]) -> bool:
    """Whether a row gives the units of the headings above it."""
    filled = [cell for cell in cells if cell.strip("-–")]
    bracketed = all(cell[0] + cell[-1] in ("()", "[]") for cell in filled)
    timed = any(key(cell) in ("s", "sec", "min", "ms") for cell in filled)
    known = bracketed or timed or all(map(is_unit, filled))
    return bool(filled) and known and not any(map(numbers.is_number, filled))


def with_units(names: Sequence[str], below: Sequence[str]) -> list[str]:
    """Headings joined with a row of units. One that has a unit keeps it."""
    pairs = zip_longest(names, map(_unbracketed, below[: len(names)]), fillvalue="")
    return [
        f"{name} ({unit})" if unit and not split_unit(name)[1] else name for name, unit in pairs
    ]


def _unbracketed(cell: str) -> str:
    return (cell[1:-1] if cell[:1] + cell[-1:] in ("()", "[]") else cell).strip("-–")


def seconds_per(unit: str) -> float | None:
    """The length of a unit of time; None if it is no such unit."""
    return units.factor(unit, "s")


def au_per(unit: str) -> float | None:
    """The size of a unit of absorbance; None if it is no such unit."""
    return units.factor(unit, "AU")
