"""A sequence file: the samples to run, and the method for each."""

import re
from dataclasses import dataclass
from pathlib import Path

from daq.formats.table import read_table
from daq.runtime.errors import UserError

_SAMPLE = ("sample", "sample name", "sample id", "name")
_METHOD = ("method", "method name", "method file")
_TYPE = ("type", "sample type", "run type")


@dataclass(frozen=True)
class SequenceFile:
    rows: list[dict[str, str | bool]]
    """As a `sequence` command takes them."""
    warnings: tuple[str, ...]


def read_sequence(path: Path, sheet: str | None = None) -> SequenceFile:
    """Other columns, such as the vial, are left aside."""
    table = read_table(path, [_SAMPLE, _METHOD], sheet=sheet)
    rows: list[dict[str, str | bool]] = []
    types = table.texts(*_TYPE)
    pairs = zip(table.texts(*_SAMPLE), table.texts(*_METHOD), strict=True)
    for row, (sample, method) in enumerate(pairs):
        if not sample or not method:
            raise table.error(row, f"{'method' if sample else 'sample'} is empty; fill it in")
        rows.append({"sample": sample, "method": method})
        if re.search(r"(?i)blank|\bblk\b", types[row]):
            rows[-1]["blank"] = True
    if not rows:
        raise UserError(f"{path}: there is no sample under the header")
    return SequenceFile(rows, table.warnings)
