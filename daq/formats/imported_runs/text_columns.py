"""Which column of a text holds the times, and which the signal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from daq.formats import headings, numbers
from daq.formats.imported_runs import signals
from daq.formats.imported_runs.imported import NotARunError
from daq.formats.imported_runs.text_start import names_time
from daq.formats.table import find_column
from daq.runtime.errors import UserError

FEWEST_MATRIX_COLUMNS = 4
_NO_SIGNAL = re.compile(r"#?(point|scan|index|row|no|nr|n|step|frame)?(s|number|no)?#?")
_RUN_TIME = re.compile(r"(r|ret|retention|run|elapsed)?(time|zeit|t)|tr|x|temps|tiempo")
_WAVELENGTH = re.compile(
    r"(?i)\D{0,20}?(\d{2,4}(?:[.,]\d+)?)\W{0,3}(?:nm)?(?:\W{1,3}(\w+))?\W{0,3}"
)
_PLAINLY_WAVELENGTH = re.compile(r"(?i).*(nm|λ|wave|abs|wl|uv|dad).*|[ax]?\W?[\d.,]+(\W.*)?")
_ONLY_IN_PEAK_TABLES = ("area", "volume", "compound", "compound name", "peak area")
_NAMES_PEAKS = ("name", "peak name", "peak#", "peak")
_LIGHT_NM = (100, 2500)

Rows = Sequence[list[str]]


class SeveralSignalsError(UserError):
    """The columns are no spectrum. They may be detectors, or the modulations of a folded run."""


@dataclass(frozen=True)
class Columns:
    """They count from 0."""

    time: int | None
    signals: tuple[int, ...]
    wavelength_nm: tuple[float, ...]
    warnings: tuple[str, ...]


def wavelength_of(heading: str) -> float | None:
    """The nm in `200`, `200,5 nm` or `A254 (mAU)`."""
    if numbers.is_number(heading):
        value = min(numbers.readings(heading), default=0)
    else:
        found = _WAVELENGTH.fullmatch(heading)
        absorbs = found and (found[2] in (None, "nm") or headings.au_per(found[2]))
        value = float(found[1].replace(",", ".")) if found and absorbs else 0
    return value if _LIGHT_NM[0] <= value <= _LIGHT_NM[1] else None


def is_peak_table(header: Sequence[str], rows: Rows) -> bool:
    name = find_column(header, _NAMES_PEAKS)
    named = name is not None and len({_cell(row, name) for row in rows} - {""}) > 1
    return named or find_column(header, _ONLY_IN_PEAK_TABLES) is not None


def label(header: Sequence[str], column: int) -> str:
    """A column's heading, with its number if that alone tells it from the others."""
    heading = header[column]
    if heading and header.count(heading) == 1:
        return heading
    return f"{heading} in column {column + 1}" if heading else f"column {column + 1}"


def find_columns(
    path: Path, header: Sequence[str], rows: Rows, signal: str | None, status_too: bool
) -> Columns:
    """`rows` are the first few under the header."""
    if signal is None and is_peak_table(header, rows):
        raise NotARunError(f"{path}: this is a table of peaks, not a trace; use gcvuv index")
    if signal is None and len(header) >= FEWEST_MATRIX_COLUMNS and all(map(_is_time, header[1:])):
        raise _several(path, header, range(1, len(header)))
    names = [headings.key(headings.split_unit(heading)[0]) for heading in header]
    numeric = [
        i
        for i, heading in enumerate(header)
        if wavelength_of(heading) or any(numbers.is_number(_cell(row, i)) for row in rows)
    ]
    named = {i for i, heading in enumerate(header) if names_time(heading)}
    values = [i for i in numeric if not (names[i] and _NO_SIGNAL.fullmatch(names[i]))]
    times = [i for i in values if i in named and not _falls(rows, i)]
    times = times or sorted(named & set(numeric))[:1] or sorted(named)[:1]
    by_position = not times and len(values) > 1 and not wavelength_of(header[values[0]])
    if by_position:
        times = values[:1]
        _refuse_spectrum(path, header, names, times[0])
    # An unnamed column before the times numbers the rows.
    others = [i for i in values if i not in times and (header[i] or i >= min(times, default=0))]
    # A sample's name such as Batch3_SEC looks like a heading of times.
    others = [i for i in others if i not in named] or others
    if signal is None:
        chosen, notes = _unasked(path, header, others, status_too)
    else:
        chosen, notes = (_chosen(path, header, signal),), []
    wavelength_nm = _wavelengths(path, header, chosen, notes)
    if len(chosen) > 1 and by_position and _falls(rows, times[0]):
        raise _several(path, header, values)
    times = [i for i in times if i not in chosen]
    time = _time_of(chosen[0], times, header, names)
    doubtful = by_position and not wavelength_nm and (len(others) > 1 or any(header))
    if time is not None and (len(times) > 1 or doubtful):
        remedy = "remove the other times" if len(times) > 1 else "head the right column Time"
        notes.append(f"took the times from {label(header, time)}; if that is wrong, {remedy}")
    return Columns(time, chosen, wavelength_nm, tuple(notes))


def _cell(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_time(heading: str) -> bool:
    """Whether a heading is itself a time, such as `4 s`."""
    number, unit = headings.split_unit(heading)
    return numbers.is_number(number) and bool(headings.seconds_per(unit))


def _falls(rows: Rows, column: int) -> bool:
    """Whether a column falls too often to be times with a faulty row among them."""
    readings = (numbers.readings(_cell(row, column)) for row in rows)
    values = [min(each) for each in readings if each]
    return sum(later < earlier for earlier, later in pairwise(values)) > 2


def _time_of(
    signal: int, times: Sequence[int], header: Sequence[str], names: Sequence[str]
) -> int | None:
    """Traces side by side each have their times on their left. Among those, the heading decides."""
    own = [i for i in times if i < signal]
    while (gaps := [later for earlier, later in pairwise(own) if later > earlier + 1]) and (
        _RUN_TIME.match(names[gaps[-1]]) or not _RUN_TIME.fullmatch(names[own[0]])
    ):
        own = [i for i in own if i >= gaps[-1]]

    def doubt(column: int) -> tuple[bool, bool]:
        unit = headings.split_unit(header[column])[1]
        return not _RUN_TIME.fullmatch(names[column]), not headings.seconds_per(unit)

    return min(own or times, key=doubt, default=None)


def _refuse_spectrum(path: Path, header: Sequence[str], names: Sequence[str], first: int) -> None:
    axis = re.search("wave|λ|lambda|^nm$", names[first] or header[first])
    if (axis or headings.split_unit(header[first])[1] == "nm") and not all(
        map(wavelength_of, header[first + 1 :])
    ):
        raise NotARunError(
            f"{path}: its rows are wavelengths, and a run has a row for each time; "
            "transpose it, or if it is one spectrum, use gcvuv library import"
        )


def _unasked(
    path: Path, header: Sequence[str], columns: Sequence[int], status_too: bool
) -> tuple[tuple[int, ...], list[str]]:
    """All the columns that are no status traces."""
    if not columns:
        raise NotARunError(f"{path}: it has times but no signal; export the run again")
    status = [i for i in columns if signals.is_status(*headings.split_unit(header[i]))]
    chosen = tuple(sorted(set(columns) - set(status)))
    if not chosen and status_too:
        return tuple(columns), []
    if not chosen:
        names = signals.listed([header[i] for i in status])
        raise signals.only_status(path, names, str(status[0] + 1))
    name = label(header, chosen[0]) if len(chosen) == 1 else "the spectra"
    left_out = [signals.Offered(header[i], status=True) for i in status]
    return chosen, [signals.choice(name, left_out)] if status else []


def _wavelengths(
    path: Path, header: Sequence[str], columns: Sequence[int], notes: list[str]
) -> tuple[float, ...]:
    titles = [header[column] for column in columns]
    found = tuple(filter(None, map(wavelength_of, titles)))
    if len(columns) == 1:  # the number in `m/z 191` is no wavelength
        return found if "nm" in titles[0].lower() else ()
    if len(found) < len(columns):
        raise _several(path, header, columns)
    if len({headings.au_per(headings.split_unit(title)[1]) for title in titles} - {None}) > 1:
        raise UserError(
            f"{path}: its wavelengths differ in their units ({signals.listed(titles)}); "
            "give them one unit, or choose one column with --signal"
        )
    if not _PLAINLY_WAVELENGTH.fullmatch(titles[0]):
        notes.append(
            f"took the headings {titles[0]!r} to {titles[-1]!r} for wavelengths in nm; if they "
            "are separate signals, choose one with --signal"
        )
    return found


def _several(path: Path, header: Sequence[str], columns: Sequence[int]) -> UserError:
    shown = [label(header, i) for i in columns[:8]] + (["…"] if len(columns) > 8 else [])
    folded = len(header) >= FEWEST_MATRIX_COLUMNS
    return SeveralSignalsError(
        f"{path}: it has several signals ({signals.listed(shown)}); "
        + ("if it is a folded run, give both --period and --rate; otherwise " if folded else "")
        + "head them with wavelengths in nm, or choose one by heading or number with --signal"
    )


def _chosen(path: Path, header: Sequence[str], signal: str) -> int:
    key = headings.key(signal)
    found = [i for i, heading in enumerate(header) if key and headings.key(heading) == key]
    found = found or [i for i, each in enumerate(header) if find_column([each], [signal]) == 0]
    if not found and signal in map(str, range(1, len(header) + 1)):
        found = [int(signal) - 1]
    if not found:
        names = signals.listed([label(header, i) for i in range(min(len(header), 100))])
        raise UserError(f"{path}: no column {signal!r}; it has {names}")
    if len(found) > 1:
        places = signals.listed([i + 1 for i in found])
        raise UserError(f"{path}: columns {places} are all {signal!r}; give --signal one's number")
    return found[0]
