"""Puts new files into a result folder all at once, and loses nothing that was there."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from daq.formats.table import table_text
from daq.runtime.errors import UserError
from daq.runtime.locked_files import patiently
from daq.storage.result.archive import ARCHIVE, CORRECTED, RECORD, read_result
from daq.storage.result.result_csv import BLANK_CSV, REGIONS_CSV, UNNAMED_SPECTRA
from daq.storage.result.rows import PEAK_COLUMNS, peak_row
from daq.storage.result.totals import BOILING_CUTS, BOILING_POINTS
from daq.storage.result.trend_verdict import TREND_VERDICT

INDEX_CALIBRATION = "index-calibration.json"
STEPS_CSV, AUTOMATIC_CSV = "review.csv", "peaks-automatic.csv"
EARLIER = "earlier"
_BOILING = (f"{BOILING_POINTS}.csv", f"{BOILING_CUTS}.csv")
DERIVED = (
    UNNAMED_SPECTRA,
    INDEX_CALIBRATION,
    CORRECTED,
    STEPS_CSV,
    AUTOMATIC_CSV,
    BLANK_CSV,
    *_BOILING,
)
"""Files that a result may or may not have, and that are made anew with it."""
_LOCK_PATIENCE_S = 60
Move = tuple[Path, Path]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps other programs and threads from changing a result meanwhile."""
    if not (folder / ARCHIVE).exists():
        yield
        return
    from filelock import FileLock, Timeout  # slow to import, and a new folder needs none

    try:
        with FileLock(folder / ".lock", timeout=_LOCK_PATIENCE_S):
            yield
    except Timeout:
        raise UserError(f"{folder}: another program is changing this result; try again") from None


def swap_in(new: Path, folder: Path, aside: Sequence[Move] = ()) -> None:
    """Move the old files out and the new ones in; if one is locked, move them all back."""
    old = new.with_name("old")
    old.mkdir()
    # The record of a review cannot be made again. So it goes last, in one step, and is never away.
    names = sorted((path.name for path in new.iterdir()), key=lambda name: (name == RECORD, name))
    kept = {RECORD, *(origin.name for origin, _ in aside)}
    stale = sorted(name for name in {*names, *_derived(folder)} - kept if (folder / name).exists())
    moves = [*aside, *((folder / name, old / name) for name in stale)]
    moves += [(new / name, folder / name) for name in names]
    done = []
    try:
        for origin, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            patiently(origin.replace if target.name == RECORD else origin.rename, target)
            done.append((origin, target))
    except BaseException:
        for origin, target in reversed(done):
            patiently(target.rename, origin)
        raise


def setting_aside(folder: Path, label: str, names: Collection[str]) -> tuple[Path, list[Move]]:
    """A new place inside the folder for some of its files, and the moves that take them there."""
    stem = re.sub(r"[^\w-]+", "-", label)[:60].strip("-")
    stem = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{stem}"
    places = (folder / EARLIER / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
    place = next(path for path in places if not path.exists())
    return place, [(folder / n, place / n) for n in sorted(names) if (folder / n).exists()]


def result_names(new: Path, folder: Path) -> set[str]:
    """All the files that belong to one run's results."""
    written = (path.name for path in new.iterdir())
    return {*written, *_derived(folder), RECORD, ARCHIVE, TREND_VERDICT}


def _derived(folder: Path) -> tuple[str, ...]:
    return DERIVED if has_foreign_regions(folder) else (*DERIVED, REGIONS_CSV)


def has_foreign_regions(folder: Path) -> bool:
    """Whether its `regions.csv` is the user's own. A template may well have that name."""
    try:
        with (folder / REGIONS_CSV).open("rb") as file:
            return b"area_pct" not in file.readline(1000)
    except OSError:
        return False


def is_edited(folder: Path) -> bool:
    """Whether another program has changed what `peaks.csv` says."""
    try:
        found = (folder / "peaks.csv").read_bytes().decode("utf-8-sig", "replace")
        peaks = read_result(folder).result.peaks
    except (OSError, UserError):
        return False
    written = table_text(PEAK_COLUMNS, (peak_row(peak).values() for peak in peaks))
    try:
        ours, theirs = (list(csv.DictReader(io.StringIO(t, newline=""))) for t in (written, found))
    except csv.Error:
        return True
    # An earlier release may have written fewer columns.
    return len(ours) != len(theirs) or any(
        own.get(column) != cell
        for own, row in zip(ours, theirs, strict=True)
        for column, cell in row.items()
    )
