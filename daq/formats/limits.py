"""The most that a reader accepts, set well above real use so that a bad file is refused quickly."""

from pathlib import Path

from daq.runtime.errors import UserError

TEXT_BYTES = 256 * 2**20
"""A table, spectrum or settings file, or an unpacked workbook. Runs are streamed instead."""
LINE_CHARACTERS = 2**20
ROWS = 1_000_000
COLUMNS = 20_000
CELLS = 10_000_000
TITLE_ROWS = 500
"""Rows above a table's header or a trace's first numbers."""
SPECTRA = 500_000_000
WAVELENGTHS = 16_384
HEADER_BYTES = 16 * 2**20
"""The part of a netCDF file that lists its variables and attributes."""
CHUNK_BYTES = 512 * 2**20
"""One compressed piece of an HDF5 array, which has to be unpacked whole."""
LIBRARY_ENTRIES = 50_000


def check(path: Path, count: int, limit: int, what: str) -> None:
    """Refuse a file that has more than `limit` of something."""
    if count > limit:
        raise UserError(
            f"{path}: more than {limit:,} {what}, which is the limit (it has at least {count:,}); "
            "check that it is the right file, or split it"
        )
