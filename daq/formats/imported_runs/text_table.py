"""One table of numbers in a text, with what the text says about it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from daq.formats import headings, limits
from daq.formats.imported_runs.imported import Contents
from daq.formats.imported_runs.text_layout import Layout
from daq.runtime.errors import UserError

Lines = Callable[[], Iterator[str]]
"""Gives the lines of a text, each time from the first."""

SAMPLE_LINES = limits.TITLE_ROWS + 200
_SAMPLE_CHARACTERS = 2**19
_FIELD = re.compile(r'[#%\s"]*([^\t,;:="]{1,60})"?[\t,;:=][\s:="]*(.*)')
_SECTION = re.compile(r'"?\[([^\[\]]{1,200})\]"?[\s,;]*')


@dataclass(frozen=True, eq=False)
class TextTable:
    lines: Lines
    """They end where the table does."""
    layout: Layout
    contents: Contents
    fields: Mapping[str, str] = field(default_factory=dict)
    """What its titles state, by `headings.key`."""
    time_unit: str = ""
    """The one that the format always has. A heading overrides it, as it does `unit`."""
    unit: str = ""
    warnings: tuple[str, ...] = ()


def sample_of(path: Path, lines: Iterable[str]) -> list[str]:
    """Enough lines to show the layout."""
    sample: list[str] = []
    characters = 0
    for line in lines:
        sample.append(line)
        characters += len(line)
        if len(sample) >= SAMPLE_LINES or (characters > _SAMPLE_CHARACTERS and len(sample) > 60):
            break
    if len(sample) < SAMPLE_LINES and not any(line.strip() for line in sample):
        raise UserError(f"{path}: the file is empty")
    return sample


def fields_of(titles: Iterable[str]) -> dict[str, str]:
    """The titles that are a label and a value, such as `Signal Unit: pA`."""
    found = (_FIELD.match(line[:400]) for line in titles)
    return {headings.key(each[1]): each[2].strip(' \t,;"') for each in found if each}


def section_name(line: str) -> str:
    """The name in a line such as `[PDA 3D]`, or nothing."""
    found = _SECTION.fullmatch(line) if "[" in line[:2] else None
    return found[1].strip() if found and not headings.is_unit(found[1]) else ""
