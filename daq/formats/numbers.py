"""Numbers with a decimal point or comma, with or without thousands separators."""

import math
import re
from collections.abc import Iterable
from typing import Literal

Decimal = Literal["point", "comma"]

_BLANKS = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "nd"}
_BLANKS |= {"n.d.", "null", "none"}
_SPREADSHEET_ERROR = re.compile(r"#(?:¡?[A-ZÀ-ÜА-Я/0]+[!?]|N/[AD]|NV|#{2,})|Err:\d{3}")
_LIMIT = r"(?:[lu]?lo[dq]|[mi]?[dq]l|m?rl|ng|bg|nwg)"
_INSTEAD_OF_A_VALUE = re.compile(
    rf"[<>≤≥]=?(?:{_LIMIT}|[\d,]+(?:e-?\+?\d+)?).{{0,20}}|(?:below|above|under|b)?{_LIMIT}"
    r"|n/?[dqfnb]|bl[dq]|alq|not(?:detected|found|quantified|quantifiable|integrated)|nopeak"
    r"|sat|saturated|saturation|over(?:load(?:ed)?|range|flow)?|offscale|clipped|traces?|tr"
)
_SPACES = " '’\u00a0\u2009\u202f"


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+−]?\d+)?"
    return re.compile(rf"[-+−–]?(?:{plain}|{grouped})", re.ASCII)


_PATTERNS: dict[Decimal, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}
_TO_PLAIN = {
    "point": str.maketrans("−–dD", "--ee", "," + _SPACES),
    "comma": str.maketrans("−–dD,", "--ee.", "." + _SPACES),
}


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says that its value is unknown."""
    return cell.casefold() in _BLANKS


def is_comment(cell: str) -> bool:
    """Whether a row's first cell begins a comment. A spreadsheet's `#DIV/0!` does not."""
    return cell.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cell)


def is_error(cell: str) -> bool:
    """Whether a cell is a spreadsheet's error, such as `#DIV/0!`."""
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def is_unmeasured(cell: str) -> bool:
    """Whether a cell says why it has no value, as `<LOD`, `<0.5`, `n.q.` and `saturated` do."""
    word = re.sub(r"[\s._]|(?<![eE])-", "", cell[:60]).casefold()
    return is_error(cell) or bool(_INSTEAD_OF_A_VALUE.fullmatch(word))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either convention."""
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def parse(cell: str, decimal: Decimal) -> float | None:
    """The finite number in a cell under one convention, or None."""
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    value = float(cell.translate(_TO_PLAIN[decimal]))
    return value if math.isfinite(value) else None


def readings(cell: str) -> set[float]:
    """What a cell may mean: two values for `1,234`, one for `1,5`, none for a word."""
    return {value for decimal in _PATTERNS if (value := parse(cell, decimal)) is not None}


def vote(cells: Iterable[str]) -> Decimal | None:
    """The convention that most of the cells prove, as `0.5` and `1,234.5` do and `1,234` cannot."""
    lead = 0
    for cell in cells:
        if "." in cell or "," in cell:
            lead += bool(_PATTERNS["point"].fullmatch(cell))
            lead -= bool(_PATTERNS["comma"].fullmatch(cell))
    return None if lead == 0 else "point" if lead > 0 else "comma"


def customary(cells: Iterable[str], delimiter: str) -> Decimal | None:
    """The convention of numbers that prove none, from their delimiter; None if it is a toss-up."""
    numbers = [cell for cell in cells if is_number(cell)]
    marks = {mark for cell in numbers for mark in ".," if mark in cell}
    if delimiter == "," or not marks:
        return "point"
    if marks == {","}:
        return "comma" if delimiter == ";" else None
    # Between semicolons, 987 beside 1.234 may well be 987 beside 1234.
    some_whole = any("." not in cell and len(cell) <= 3 for cell in numbers)
    return None if "," in marks or (delimiter == ";" and some_whole) else "point"


def ambiguity(cell: str) -> str:
    """What to tell the user about a number that has two readings."""
    low, high = sorted(readings(cell), key=abs)
    return (
        f"{cell} may be {low:g} or {high:g}, and nothing else in the file tells which; "
        "use --decimal point or --decimal comma, or save it without thousands separators"
    )
