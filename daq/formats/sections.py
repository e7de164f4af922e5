"""The parts of a text under names in square brackets, as LabSolutions writes them."""

import re
from dataclasses import dataclass, replace
from itertools import islice

from daq.formats import limits, units

_NAME = re.compile(r'\n"?\[([^\[\]\n]{1,200})\]"?[,;\t ]*(?=\n|\Z)')
_TRACE = re.compile("chromatogram|status trace|pda 3d", re.IGNORECASE)
PEAK_SECTIONS = ("Peak Table", "Compound Results")


@dataclass(frozen=True)
class Section:
    name: str
    """Empty for what stands above the first name."""
    start: int
    stop: int
    line: int
    is_aside: bool = False
    """It is known to hold something else than the file's table."""


def sections(text: str) -> list[Section]:
    """A text with no such names is one section."""
    found, name, start, line = [], "", 0, 1
    # The line feed in front lets the search skip quickly through a long text.
    for mark in islice(_NAME.finditer(f"\n{text}" if "[" in text else ""), limits.TITLE_ROWS):
        if units.is_known(mark[1]):  # the unit of a lone column
            continue
        found.append(Section(name, start, mark.start(), line, bool(_TRACE.search(name))))
        line += text.count("\n", start, mark.end())
        name, start = mark[1].strip(), mark.end()
    found.append(Section(name, start, len(text), line, bool(_TRACE.search(name))))
    found = [part for part in found if part.name or part.stop > part.start]
    for kind in PEAK_SECTIONS:
        if any(part.name.startswith(kind) for part in found):
            marked = [replace(part, is_aside=not part.name.startswith(kind)) for part in found]
            return sorted(marked, key=lambda part: part.is_aside)
    return found
