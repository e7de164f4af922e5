"""`gcvuv predict`: the GC×GC plane of the PCBs from two one-dimensional tables."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from daq.formats.table import Cell, write_table
from daq.jobs import plots
from daq.jobs.peak_tables.markers import congener_name
from daq.jobs.peak_tables.output import Report, text_table
from daq.jobs.peak_tables.row_indices import IndexedPeak, IndexOptions, index_table
from daq.jobs.peak_tables.table_options import Reading
from daq.runtime.errors import UserError
from daq.storage.result.rows import decimals
from processing.quantitation.calibration import name_key
from processing.retention import pcb
from processing.retention.names import pcb_number

_HEADER = ("name", "chlorines", "index_nonpolar", "index_selective", "x", "y", "distance", "flags")


@dataclass(frozen=True)
class _Spot:
    name: str
    position: pcb.Position
    extrapolated: bool = False


def predict_plane(
    nonpolar: Path,
    selective: Path,
    out: Path,
    plot: Path,
    reading: Reading,
    unknowns: Sequence[tuple[float, float]] = (),
) -> Report:
    warnings: list[str] = []
    first, second = (_indexed(path, reading, warnings) for path in (nonpolar, selective))
    for path, own, other in ((nonpolar, first, second), (selective, second, first)):
        if alone := [own[key].peak.name for key in own if key not in other]:
            warnings.append(f"{path}: left out, as the other table lacks them: {'; '.join(alone)}")
    spots = [_spot(first[key], second[key]) for key in first if key in second]
    spots += [_Spot(f"unknown {i}", pcb.Position(*xy)) for i, xy in enumerate(unknowns, 1)]
    lines = pcb.homologue_lines([spot.position for spot in spots])
    if not lines:
        warnings.append("no lines are drawn: it needs two congeners with one number of chlorines")
    rows = [_row(spot, lines) for spot in spots]
    warnings += plots.plane(plot, [(spot.name, spot.position) for spot in spots], lines)
    write_table(out, _HEADER, rows)
    placed = [row for row, spot in zip(rows, spots, strict=True) if not spot.position.chlorines]
    summary = {
        "lines": [asdict(line) for line in lines],
        "unknowns": [dict(zip(_HEADER, row, strict=True)) for row in placed],
    }
    parts = [
        text_table(list(each[0]), [list(e.values()) for e in each])
        for each in summary.values()
        if each
    ]
    return Report("\n\n".join([*parts, f"{len(rows)} compounds: {out}, {plot}"]), summary, warnings)


def _indexed(path: Path, reading: Reading, warnings: list[str]) -> dict[int | str, IndexedPeak]:
    """The named peaks, by IUPAC number or else by name."""
    table = reading.peaks(path)
    indexed = index_table(table, IndexOptions(scale="pcb"))
    if not indexed.calibration.has_lri:
        raise UserError(
            f"{path}: it needs two of the reference congeners, by name: "
            "PCB 1, 4, 19, 54, 104, 155, 188, 202, 208 and 209"
        )
    warnings += indexed.warnings
    peaks: dict[int | str, IndexedPeak] = {}
    for row, each in enumerate(indexed.peaks):
        if each.peak.name and each.indices.lri is not None:
            key = pcb_number(congener_name(each.peak.name)) or name_key(each.peak.name)
            if peaks.setdefault(key, each) is not each:
                raise table.table.error(
                    row, f"{each.peak.name} appears twice; rename or remove one"
                )
    return peaks


def _spot(first: IndexedPeak, second: IndexedPeak) -> _Spot:
    name = congener_name(first.peak.name)
    number = pcb_number(name)
    chlorines = pcb.chlorines(number) if number else None
    position = pcb.Position.of(first.indices.lri or 0, second.indices.lri or 0, chlorines)
    return _Spot(name, position, first.indices.extrapolated or second.indices.extrapolated)


def _row(spot: _Spot, lines: Sequence[pcb.HomologueLine]) -> list[Cell]:
    x, y, chlorines = spot.position.x, spot.position.y, spot.position.chlorines
    flags = ["extrapolated"] * spot.extrapolated
    distance = next((y - line(x) for line in lines if line.chlorines == chlorines), None)
    if chlorines is None and (group := pcb.homologue_of(spot.position, lines)):
        chlorines, distance = group.chlorines, group.distance
        flags += ["predicted"] + ["ambiguous"] * group.ambiguous
    numbers = (decimals(value, 2) for value in (x, x + y, x, y, distance))
    return [spot.name, chlorines, *numbers, " ".join(flags)]
