"""JCAMP-DX 4.24 and 5 (McDonald and Wilks, Appl. Spectrosc. 42, 151, 1988)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from daq.formats import limits, numbers
from daq.formats.numbers import Decimal
from processing.arrays import Floats

_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]\d{1,3})?"
_TOKEN = re.compile(rf"({_PLAIN}|\?)|([@%A-Za-s])(\d*\.?\d*)|([^\s,;])")
_TABLES = ("XYDATA", "XYPOINTS")
_INHERITED = ("ORIGIN", "OWNER", "SOURCEREFERENCE", "MOLFORM", "XUNITS", "YUNITS")
_NUMBERS = ("FIRSTX", "LASTX", "DELTAX", "XFACTOR", "YFACTOR", "FIRSTY", "MAXY", "MINY")
_DECIMAL_COMMA = re.compile(r"(?<!\d)(\d+),(\d+)")
_SQUEEZED = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))


@dataclass(frozen=True, eq=False)
class Jcamp:
    labels: Mapping[str, str]
    """In capitals, without spaces or punctuation, as the standard compares them."""
    x: Floats
    y: Floats
    warnings: tuple[str, ...] = ()


def is_jcamp(text: str) -> bool:
    return bool(re.match(r"\s*(\$\$.*\s+){0,50}##\s*(TITLE|JCAMP)", text[:5000], re.IGNORECASE))


def parse_jcamp(text: str, wanted: str | None = None, decimal: Decimal | None = None) -> Jcamp:
    """One block's spectrum, under that block's own labels. `wanted` is its title or number.

    Raises ValueError, with the cause, if there is no whole spectrum.
    """
    blocks = [block for block in _blocks(text) if any(label in block for label in _TABLES)]
    if not blocks:
        raise ValueError("it holds 0 tables of XYDATA or XYPOINTS; export the whole spectrum")
    titles = [" ".join(block.get("TITLE", "").split())[:80] for block in blocks]
    listed = ", ".join(f"{number} ({title})" for number, title in enumerate(titles[:12], 1))
    if wanted:
        names = [(str(number), title.casefold()) for number, title in enumerate(titles, 1)]
        found = [i for i, own in enumerate(names) if wanted.casefold() in own]
        if not found:
            raise ValueError(f"it has no spectrum {wanted!r}; it has {listed}")
    else:
        found = [i for i, b in enumerate(blocks) if "UV" in b.get("DATATYPE", "").upper()] or [0]
    block = blocks[found[0]]
    labels = {label: " ".join(value.split()) for label, value in block.items() if len(value) < 5000}
    x, y = _points(block.get("XYDATA") or block.get("XYPOINTS", ""), labels, decimal)
    choice = f"read spectrum {found[0] + 1} of {listed}; for another, use --y-column NUMBER"
    with np.errstate(all="ignore"):
        y = y * _number(labels, "YFACTOR", 1)
    return Jcamp(labels, x, y, (choice,) if len(blocks) > 1 and not wanted else ())


def _blocks(text: str) -> list[dict[str, str]]:
    """Each runs from its TITLE to its END, and may hold others, which share its credits."""
    blocks: list[dict[str, str]] = []
    unended: list[dict[str, str]] = []
    for label, value in _records(text):
        tabled = bool(unended) and any(table in unended[-1] for table in _TABLES)
        if tabled and label in _TABLES and label in unended[-1]:
            raise ValueError("one block holds two tables; save each spectrum as a file of its own")
        if label == "END":
            del unended[-1:]
            continue
        if not unended or (label == "TITLE" and "TITLE" in unended[-1]):
            outer = unended[-1] if unended and not tabled else {}
            blocks.append({key: outer[key] for key in _INHERITED if key in outer})
            unended.append(blocks[-1])
        elif tabled and label in unended[-1]:
            continue  # it belongs to whatever follows the table
        unended[-1][label] = value
    if any(table in block for block in unended for table in _TABLES):
        raise ValueError("it has no ##END=, so it is cut off; copy it again")
    return blocks


def _points(
    table: str, labels: Mapping[str, str], decimal: Decimal | None
) -> tuple[Floats, Floats]:
    """The standard's commas divide numbers, but some programs write them as decimal marks."""
    form, _, data = table.partition("\n")
    ways = {"point": data, "comma": _DECIMAL_COMMA.sub(r"\1.\2", data)}
    if decimal or "." in data or ways["comma"] == data:
        return _table(form, ways[decimal or "point"], labels)
    if any("," in labels.get(label, "") for label in _NUMBERS):
        del ways["point"]
    readings, fault = [], None
    for way in ways.values():
        try:
            readings.append(_table(form, way, labels))
        except ValueError as error:
            fault = fault or error
    if fault and not readings:
        raise fault
    # Pairs of whole numbers, one to a line, are what the standard means.
    if len(readings) > 1 and re.search(r"\d,\d+[ \t;]+-?\d", data):
        raise ValueError(
            "its commas may be decimal marks, or may divide numbers; "
            "use --decimal comma or --decimal point"
        )
    return readings[0]


def _table(form: str, data: str, labels: Mapping[str, str]) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        if "++" in form:
            y = _even_values(data)
            x = np.linspace(_number(labels, "FIRSTX"), _number(labels, "LASTX"), len(y))
        else:
            x, y = _pairs(data)
            x = x * _number(labels, "XFACTOR", 1)
    if len(y) != (stated := _number(labels, "NPOINTS", len(y))):
        raise ValueError(f"it has {len(y)} points but NPOINTS is {stated:g}; export it again")
    return x, y


def _records(text: str) -> Iterator[tuple[str, str]]:
    for record in re.split(r"(?m)^[ \t]*##", re.sub(r"\$\$.*", "", text))[1:]:
        label, _, value = record.partition("=")
        yield re.sub(r"[\s\-/_]", "", label).upper(), value


def _number(labels: Mapping[str, str], label: str, default: float | None = None) -> float:
    text = labels.get(label, "")
    value = min(numbers.readings(text), key=abs, default=None if text else default)
    if value is None:
        raise ValueError(f"##{label}= is missing or not a number; export the spectrum again")
    return value


def _pairs(data: str) -> tuple[Floats, Floats]:
    cells = [cell for cell in re.split(r"[\s,;]+", data) if cell]
    if len(cells) > 2 * limits.ROWS:
        raise ValueError(f"it has {len(cells) // 2:,} points, and the limit is {limits.ROWS:,}")
    if len(cells) % 2:
        raise ValueError("its table has a wavelength with no value; export it again")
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
