"""Runs from other software, told apart by their content."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from daq.formats.imported_runs.agilent import read_agilent
from daq.formats.imported_runs.agilent_folder import is_run_folder, read_folder
from daq.formats.imported_runs.agilent_header import is_agilent
from daq.formats.imported_runs.andi import read_andi_chromatogram, read_andi_ms
from daq.formats.imported_runs.hdf5 import is_hdf5, open_hdf5
from daq.formats.imported_runs.imported import ImportedRun, ImportOptions
from daq.formats.imported_runs.netcdf3 import is_netcdf3, open_netcdf3
from daq.formats.imported_runs.other_formats import refuse_other_format
from daq.formats.imported_runs.plain import read_plain
from daq.formats.imported_runs.variables import Container
from daq.formats.text import read_bytes
from daq.runtime.errors import UserError

__all__ = ["ImportOptions", "ImportedRun", "import_run", "is_run_folder"]


@contextmanager
def import_run(path: Path, options: ImportOptions | None = None) -> Iterator[ImportedRun]:
    """Open plain HDF5, ANDI netCDF, an Agilent file or folder, or a run in text or a workbook."""
    options = options or ImportOptions()
    if path.is_dir():
        yield read_folder(path, options)
        return
    head = read_bytes(path, 8)
    if not head:
        raise UserError(f"{path}: the file is empty")
    with ExitStack() as stack:
        if is_netcdf3(head):
            yield _by_variables(stack.enter_context(open_netcdf3(path)), options)
        elif is_hdf5(path):
            yield _by_variables(stack.enter_context(open_hdf5(path)), options)
        elif is_agilent(head):
            yield read_agilent(path, options)
        else:
            from daq.formats.imported_runs.text_trace import open_text_trace  # slow to import

            refuse_other_format(path)
            yield stack.enter_context(open_text_trace(path, options))


def _by_variables(container: Container, options: ImportOptions) -> ImportedRun:
    if "absorbance" in container.names:
        return read_plain(container, options)
    if "ordinate_values" in container.names:
        return read_andi_chromatogram(container, options)
    if {"total_intensity", "intensity_values"} & container.names:
        return read_andi_ms(container, options)
    found = ", ".join(sorted(container.names))[:200] or "none"
    raise UserError(
        f"{container.path}: holds no run: it needs absorbance (plain HDF5), ordinate_values (ANDI) "
        f"or total_intensity (ANDI-MS), and has {found}"
    )
