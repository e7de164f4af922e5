"""Column headings: what they name, however they are spelt, and the unit that they give."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from daq.formats import numbers

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 60.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_AU = {
    **dict.fromkeys(("au", "abs", "absorbance", "absorbanceunits"), 1.0),
    **dict.fromkeys(("mau", "mabs", "milliabsorbance", "milliabsorbanceunits"), 1e-3),
    **dict.fromkeys(("μau", "uau"), 1e-6),
}
_BRACKETED = re.compile(r"(.*?)[(\[{（]([^()\[\]{}（）]*)[)\]}）]\W*", re.DOTALL)
_LAST_WORD = re.compile(r"(.*?)(?:\sin\s|[\s_/,.:-])([^\W_]+)\.?", re.DOTALL)
_LONGEST = 200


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


def is_unit(word: str) -> bool:
    """Whether a word is a unit of time or of a detector's signal."""
    signals = ("pa", "fa", "na", "v", "mv", "μv", "uv", "counts", "cps")
    return key(word) in _SECONDS or key(word) in _AU or key(word) in signals


def are_units(cells: Sequence[str]) -> bool:
    """Whether a row gives the units of the headings above it."""
    filled = [cell for cell in cells if cell.strip("-–")]
    bracketed = all(cell[0] + cell[-1] in ("()", "[]") for cell in filled)
    timed = any(key(cell) in ("s", "sec", "min", "ms") for cell in filled)
    known = bracketed or timed or all(map(is_unit, filled))
    return bool(filled) and known and not any(map(numbers.is_number, filled))


def with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    """Headings joined with a row of units. One that has a unit keeps it."""
    pairs = zip_longest(names, (unit.strip("()[]-–") for unit in units[: len(names)]), fillvalue="")
    return [
        f"{name} ({unit})" if unit and not split_unit(name)[1] else name for name, unit in pairs
    ]


def seconds_per(unit: str) -> float | None:
    """The length of a unit of time; None if it is no such unit."""
    return _SECONDS.get(key(unit))


def au_per(unit: str) -> float | None:
    """The size of a unit of absorbance; None if it is no such unit."""
    return _AU.get(key(unit))
