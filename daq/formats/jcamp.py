"""JCAMP-DX 4.24 and 5 (McDonald and Wilks, Appl. Spectrosc. 42, 151, 1988), one spectrum a file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from daq.formats import limits, numbers
from processing.arrays import Floats

_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]\d{1,3})?"
_TOKEN = re.compile(rf"({_PLAIN}|\?)|([@%A-Za-s])(\d*\.?\d*)|([^\s,;])")
_SQUEEZED = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))


@dataclass(frozen=True, eq=False)
class Jcamp:
    labels: Mapping[str, str]
    """In capitals, without spaces or punctuation, as the standard compares them."""
    x: Floats
    y: Floats


def is_jcamp(text: str) -> bool:
    return bool(re.match(r"\s*(\$\$.*\s+){0,50}##\s*(TITLE|JCAMP)", text[:5000], re.IGNORECASE))


def parse_jcamp(text: str) -> Jcamp:
    """Raises ValueError, with the cause, for what is no single whole spectrum."""
    records = list(_records(text))
    tables = [value for label, value in records if label in ("XYDATA", "XYPOINTS")]
    if len(tables) != 1:
        raise ValueError(f"it holds {len(tables)} tables of XYDATA or XYPOINTS, and must hold one")
    labels = {label: " ".join(value.split()) for label, value in records if len(value) < 5000}
    if "END" not in labels:
        raise ValueError("it has no ##END=, so it is cut off; copy it again")
    form, _, data = tables[0].partition("\n")
    if "++" in form:
        y = _even_values(data)
        x = np.linspace(_number(labels, "FIRSTX"), _number(labels, "LASTX"), len(y))
    else:
        x, y = _pairs(data)
        x = x * _number(labels, "XFACTOR", 1)
    if len(y) != (stated := _number(labels, "NPOINTS", len(y))):
        raise ValueError(f"it has {len(y)} points but NPOINTS is {stated:g}, so it is damaged")
    return Jcamp(labels, x, y * _number(labels, "YFACTOR", 1))


def _records(text: str) -> Iterator[tuple[str, str]]:
    for record in re.split(r"(?m)^[ \t]*##", re.sub(r"\$\$.*", "", text))[1:]:
        label, _, value = record.partition("=")
        yield re.sub(r"[\s\-/_]", "", label).upper(), value


def _number(labels: Mapping[str, str], label: str, default: float | None = None) -> float:
    text = labels.get(label, "")
    value = min(numbers.readings(text), key=abs, default=None if text else default)
    if value is None:
        raise ValueError(f"##{label}= is missing or not a number")
    return value


def _pairs(data: str) -> tuple[Floats, Floats]:
    cells = [cell for cell in re.split(r"[\s,;]+", data) if cell]
    if len(cells) % 2:
        raise ValueError("its table has a wavelength with no value, so it is damaged")
    pairs = np.array([np.nan if cell == "?" else _plain(cell) for cell in cells]).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def _plain(cell: str) -> float:
    value = numbers.parse(cell, "point")
    if value is None:
        raise ValueError(f"{cell[:20]!r} in its table is not a number")
    return value


def _even_values(data: str) -> Floats:
    """The table `(X++(Y..Y))`. After a difference, the next line begins with a check value."""
    values: list[float] = []
    checked = False
    for line in filter(str.strip, data.splitlines()):
        row, ends_in_difference = _decoded(line, limits.ROWS - len(values))
        if checked and row:
            # Some programs end the table with a check value of 0.
            if not np.isclose(row[0], values[-1]) and row != [0]:
                raise ValueError(
                    f"the line {line.strip()[:20]!r} fails its check, so it is damaged"
                )
            del row[0]
        values += row
        checked = ends_in_difference
    return np.array(values)


def _decoded(line: str, room: int) -> tuple[list[float], bool]:
    """A line's values without the leading X, in any mixture of plain and compressed forms."""
    values: list[float] = []
    difference = None
    for plain, letter, digits, stray in _TOKEN.findall(line):
        if plain:
            values.append(np.nan if plain == "?" else float(plain))
            difference = None
        elif letter in _SQUEEZED:
            values.append(float(f"{_SQUEEZED[letter]}{digits}"))
            difference = None
        elif stray or len(values) < 2:
            raise ValueError(f"the line {line.strip()[:20]!r} is no part of a table of numbers")
        elif letter in _DIFFERENCE:
            difference = float(f"{_DIFFERENCE[letter]}{digits}")
            values.append(values[-1] + difference)
        else:
            count = min(float(f"{_REPEAT[letter]}{digits}"), room + 3 - len(values))
            values += [values[-1] + i * (difference or 0) for i in range(1, int(count))]
        if len(values) > room + 1:
            raise ValueError(f"it has more than {limits.ROWS:,} points, which is the limit")
    return values[1:], difference is not None
