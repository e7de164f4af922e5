"""The processed runs of a study, and the row of the sheet that each belongs to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from daq.formats.table import read_table
from daq.jobs.concentrations.sheet import Entry, SampleSheet
from daq.jobs.study.overview import RUNS
from daq.jobs.study.study_csv import COMPOUNDS
from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE, read_result
from processing.peak import Peak
from processing.quantitation.calibration import name_key


@dataclass(frozen=True)
class Run:
    """One with an `error` has no peaks."""

    name: str
    folder: Path
    file: str = ""
    title: str = ""
    """The sample's name as its file states it."""
    error: str = ""
    area_unit: str = ""
    peaks: Mapping[str, Sequence[Peak]] = field(default_factory=dict)
    """The named ones as a reviewer has left them, by `name_key`, the largest first."""
    candidates: frozenset[str] = frozenset()
    """The keys of the compounds that a peak may be, or may hide."""
    taken_off: frozenset[str] = frozenset()
    """The keys of the compounds that a blank was taken off, even if nothing is left of them."""


def read_runs(folder: Path) -> list[Run]:
    """The runs of the last batch in a study's folder; in any other, every result folder."""
    if (folder / COMPOUNDS).is_file() and (folder / "samples.csv").is_file():
        table = read_table(folder / "samples.csv", ["sample", "file", "error"])
        rows = zip(*map(table.texts, ("sample", "file", "error")), strict=True)
        return [
            Run(name, folder / RUNS / name, file, error=error)
            if error  # its folder may still hold the results of an earlier file
            else _read(folder / RUNS / name, file)
            for name, file, error in rows
        ]
    if not (found := _result_folders(folder)):
        raise UserError(f"{folder}: it holds no result folders; make a study with gcvuv batch")
    return [_read(each, "") for each in found]


def _result_folders(folder: Path) -> list[Path]:
    places = (folder, folder / RUNS, folder / RUNS / "inbox")  # the last two in a data folder
    found = (path for place in places for path in place.glob(f"[!.]*/{ARCHIVE}"))
    return sorted(path.parent for path in found)


def _read(folder: Path, file: str) -> Run:
    try:
        stored = read_result(folder)
    except UserError as error:
        return Run(folder.name, folder, file, error=str(error))
    analytes = [peak for peak in stored.result.peaks if "background" not in peak.flags]
    peaks = defaultdict(list)
    for peak in sorted(analytes, key=lambda peak: -peak.area):
        if peak.name:
            peaks[name_key(peak.name)].append(peak)
    provenance = stored.summary["provenance"]
    return Run(
        folder.name,
        folder,
        file or provenance["input"],
        provenance["sample"],
        area_unit=stored.summary.get("area_unit") or "",
        peaks=dict(peaks),
        candidates=frozenset(name_key(name) for peak in analytes for name in peak.candidates),
        taken_off=frozenset(name_key(p.name) for p in stored.result.peaks if "blank" in p.flags),
    )


def pair_runs(sheet: SampleSheet, runs: Sequence[Run]) -> dict[int, Run]:
    """The run of each row that has one: by its name, its file, or the sample's name in the file.

    Rows with one text take the runs of that name in turn, as the rows of a sequence do.
    """
    alike: dict[str, list[Entry]] = defaultdict(list)
    for entry in sheet.entries:
        alike[name_key(entry.run)].append(entry)
    paired: dict[int, Run] = {}
    rows: dict[Path, Entry] = {}
    for text, entries in alike.items():
        found = _by_file(text, runs)
        in_turn = [] if found else [run for run in runs if name_key(run.title) == text]
        if len(found) > 1 or len(found or in_turn) not in (0, len(entries)):
            names = ", ".join(run.name for run in (found or in_turn)[:6])
            raise sheet.error(
                entries[-1],
                f"{entries[0].run!r} stands in {len(entries)} of the rows and fits "
                f"{len(found or in_turn)} of the runs ({names}); give each row its own run in a "
                "column 'run'",
            )
        for entry, run in zip(entries, found or in_turn, strict=False):
            if (other := rows.setdefault(run.folder, entry)) is not entry:
                raise sheet.error(entry, f"its run, {run.name}, is also that of {other.sample}")
            paired[entry.row] = run
    return paired


def _by_file(text: str, runs: Sequence[Run]) -> list[Run]:
    if named := [run for run in runs if name_key(run.name) == text]:
        return named
    # A Windows path is split at both kinds of slash, wherever the sheet was made.
    wanted = tuple(part for part in PureWindowsPath(text).parts if part != "..")
    paths = [(run, PureWindowsPath(name_key(run.file))) for run in runs if run.file]
    return [
        run
        for run, path in paths
        if wanted in (path.parts[-len(wanted) :], (*path.parent.parts, path.stem)[-len(wanted) :])
    ]
