"""Shimadzu's ASCII export: `[sections]`, of which some are traces."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from daq.formats import headings, limits, numbers
from daq.formats.imported_runs import signals
from daq.formats.imported_runs.imported import Contents, NotARunError
from daq.formats.imported_runs.text_columns import wavelength_of
from daq.formats.imported_runs.text_layout import Layout
from daq.formats.imported_runs.text_start import trimmed
from daq.formats.imported_runs.text_table import Lines, TextTable, fields_of, section_name
from daq.runtime.errors import UserError

_TRACE = re.compile(r"(?i)chromatogram|status trace|\b3D\b")
_TIME_HEADING = re.compile(r'(?i)"?(?:R|Ret)\. ?Time(?: ?\(\w+\))?"?\s*?([\t,;]|$)')
_PROGRAM = re.compile(r"(?i)(lab|gc|lc|gcms|lcms) ?solution")
_TOP_LINES = 40
_HUNDREDTHS_FROM = 10_000
"""`[PDA 3D]` has its wavelengths in hundredths of a nm and its values in µAU, and says neither."""


@dataclass
class _Section:
    name: str
    start: int
    sample: str
    top: list[str] = field(default_factory=list)
    """Its first lines."""
    stop: int | None = None

    @property
    def heading(self) -> int | None:
        """Which of its lines heads the times."""
        return next((i for i, line in enumerate(self.top) if _TIME_HEADING.match(line)), None)

    @property
    def fields(self) -> dict[str, str]:
        return fields_of(self.top[: self.heading])


def find_labsolutions(
    path: Path, lines: Lines, sample: Sequence[str], signal: str | None
) -> TextTable | None:
    """The chosen trace, or None if this is no such export."""
    if not any(name == "Header" or _TRACE.search(name) for name in map(section_name, sample)):
        return None
    traces = [each for each in _traces(path, lines) if each.heading is not None]
    traces = [each for each in traces if each.fields.get("ofpoints") != "0"]
    if not traces:
        if _PROGRAM.search(fields_of(sample[:_TOP_LINES]).get("applicationname", "")):
            raise NotARunError(
                f"{path}: a LabSolutions export with no chromatogram; export it again with "
                "Chromatogram among the output items, or for its peak table, use gcvuv index"
            )
        return None
    uses = Counter(map(_name, traces))
    offered = [_offered(each, uses[_name(each)] > 1) for each in traces]
    chosen, notes = signals.choose(path, offered, signal)
    section = traces[chosen]
    layout = _layout(path, section)
    return TextTable(
        lambda: islice(lines(), section.stop),
        layout,
        Contents("LabSolutions ASCII export", offered[chosen].name, tuple(map(str, offered))),
        section.fields | {"samplename": section.sample},
        "min",
        "µAU" if "3D" in section.name else "",
        notes,
    )


def _traces(path: Path, lines: Lines) -> list[_Section]:
    """One file may hold a whole batch, so each trace has the sample that was last named."""
    traces: list[_Section] = []
    current, name, sample = None, "", ""
    for index, line in enumerate(lines()):
        if "[" in line[:2] and (opened := section_name(line)):
            if current:
                current.stop = index
            name = opened
            current = _Section(name, index + 1, sample) if _TRACE.search(name) else None
            if current:
                traces.append(current)
                limits.check(path, len(traces), limits.COLUMNS, "traces")
        elif current:
            if index < current.start + _TOP_LINES:
                current.top.append(line)
        elif name == "Sample Information":
            sample = fields_of([line]).get("samplename", sample)
    return traces


def _name(section: _Section) -> str:
    """`Detector A-Ch1` for a chromatogram of the LC, and the whole name for anything else."""
    inner = re.fullmatch(r"(?:LC Chromatogram|\w+ Status Trace) ?\((.+)\)", section.name)
    return " ".join([inner[1] if inner else section.name, *section.fields.get("mz", "").split()])


def _offered(section: _Section, repeated: bool) -> signals.Offered:
    name, unit = _name(section), section.fields.get("intensityunits", "")
    return signals.Offered(
        f"{name} of {section.sample}" if repeated and section.sample else name,
        "status" in section.name.lower() or signals.is_status(name, unit),
        (section.name,),
    )


def _layout(path: Path, section: _Section) -> Layout:
    at = section.heading or 0
    below = [(i, line) for i, line in enumerate(section.top) if i > at and line.strip(" \t,;\n")]
    if not below:
        raise UserError(
            f"{path}, line {section.start}: [{section.name}] has no values; export the run again"
        )
    delimiter = next((mark for mark in "\t;," if mark in below[0][1]), "\t")
    header = trimmed(section.top[at], delimiter)
    if "3D" in section.name:
        if len(header) == 1:
            at, line = below[0]
            header += filter(None, trimmed(line, delimiter))
        wavelength_nm = _wavelengths(path, section.start + at + 1, header[1:])
        columns = tuple(range(1, len(header)))
    else:
        stated = wavelength_of(section.fields.get("wavelengthnm", ""))
        absorbs = headings.au_per(section.fields.get("intensityunits", ""))
        wavelength_nm, columns = (stated,) if stated and absorbs else (), (1,)
        header += [""] * (2 - len(header))
    return Layout(delimiter, section.start + at + 1, "", tuple(header), 0, columns, wavelength_nm)


def _wavelengths(path: Path, line: int, cells: Sequence[str]) -> tuple[float, ...]:
    values = [min(numbers.readings(cell), default=0) for cell in cells]
    if min(values, default=0) >= _HUNDREDTHS_FROM:
        values = [value / 100 for value in values]
    if not values or not all(wavelength_of(f"{value:.2f}") for value in values):
        raise UserError(f"{path}, line {line}: these are no wavelengths; export the run again")
    return tuple(values)
