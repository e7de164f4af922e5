"""A study's CSV files."""

from collections.abc import Iterator
from pathlib import Path

from daq.formats.table import Cell, write_table
from daq.jobs.study.samples import Row, Sample, Study
from daq.storage.result.result_csv import REGIONS_CSV
from daq.storage.result.rows import REGION_COLUMNS, decimals, peak_row, region_row

COMPOUNDS = "compounds.csv"
STUDY_TABLES = (COMPOUNDS, "amounts.csv", "matches.csv", "samples.csv")
COMPOUND_COLUMNS = (
    "compound", "name", "class", "lri", "peg2i", "t1_s", "t2_s", "candidates", "found_in",
)  # fmt: skip
_SAMPLE_COLUMNS = (
    "sample", "file", "title", "error", "unit", "peaks", "named", "missing_spectra",
    "drift_t1_s", "drift_t2_s", "drift_anchors", "warnings",
)  # fmt: skip
_PEAK_COLUMNS = ("id", "name", "t1_s", "t2_s", "lri", "peg2i", "area", "amount_ng", "flags")


def write_tables(folder: Path, study: Study) -> None:
    names = [sample.name for sample in study.processed]
    for file, quantity in ((COMPOUNDS, "area"), ("amounts.csv", "amount_ng")):
        rows = (_across(row, quantity, len(names)) for row in study.rows)
        write_table(folder / file, (*COMPOUND_COLUMNS, *names), rows)
    write_table(folder / "matches.csv", ("compound", "sample", *_PEAK_COLUMNS), _matches(study))
    write_table(folder / "samples.csv", _SAMPLE_COLUMNS, map(_sample_cells, study.samples))
    regions = [[s.name, *region_row(t).values()] for s in study.processed for t in s.regions]
    if regions:
        write_table(folder / REGIONS_CSV, ("sample", *REGION_COLUMNS), regions)
    else:
        (folder / REGIONS_CSV).unlink(missing_ok=True)


def _across(row: Row, quantity: str, samples: int) -> list[Cell]:
    compound = row.compound
    values: list[Cell] = [None] * samples
    for position, peak in compound.peaks.items():
        values[position] = peak_row(peak)[quantity]
    return [
        row.number, compound.name, row.compound_class, decimals(row.lri, 1), decimals(row.peg2i, 1),
        decimals(compound.t1_s, 2), decimals(compound.t2_s, 3), "; ".join(row.candidates),
        len(compound.peaks), *values,
    ]  # fmt: skip


def _matches(study: Study) -> Iterator[list[Cell]]:
    samples = study.processed
    for row in study.rows:
        for position, peak in row.compound.peaks.items():
            cells = peak_row(peak)
            yield [row.number, samples[position].name, *(cells[name] for name in _PEAK_COLUMNS)]


def _sample_cells(sample: Sample) -> list[Cell]:
    cells: list[Cell] = [sample.name, _readable(str(sample.path)), sample.title]
    cells.append(_readable(sample.error))
    if not (drift := sample.drift):
        return cells + [None] * (len(_SAMPLE_COLUMNS) - len(cells))
    return [
        *cells, sample.unit, sample.peaks, sample.named, sample.missing_spectra,
        decimals(drift.t1_s, 2), decimals(drift.t2_s, 3), drift.anchors,
        _readable(" | ".join(sample.warnings)),
    ]  # fmt: skip


def _readable(text: str) -> str:
    """A file's name may hold bytes that are no UTF-8."""
    return text.encode("utf-8", "replace").decode()
