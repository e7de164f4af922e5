"""Runs and results for scripts and notebooks. Whatever the user can put right is a `UserError`."""

import math
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from daq.analysis.from_file import process_file
from daq.analysis.request import ProcessOptions, open_job
from daq.formats.imported_runs import ImportOptions
from daq.jobs.export.figures import peak_figure, run_figure
from daq.jobs.export.job import ExportOptions, export
from daq.jobs.export.peaks import chromatogram, detail_of, find_peak
from daq.jobs.export.sheets import result_tables
from daq.runtime.errors import UserError
from daq.runtime.login import login_name
from daq.storage.result.archive import edition_of, read_result
from daq.views.export_choices import AxesKind, Colour, Format
from daq.views.report import REPORT
from processing.settings import MEAN_TRACE

Place = str | PathLike[str]


def open_run(path: Place, **reading: Any) -> "Run":
    """Open any file that `gcvuv process` reads.

    `rate_hz`, `time_unit`, `unit`, `decimal`, `signal` and `sheet` settle what it leaves unsaid.
    A matrix that is already folded needs `period_s` and `rate_hz`.
    """
    return Run(Path(path), ImportOptions(**reading))


def open_result(folder: Place) -> "Result":
    """Open a result folder, whether the daemon or `process` wrote it."""
    return Result(Path(folder))


class Run:
    """The spectra of one run. It keeps no file open."""

    def __init__(self, path: Path, reading: ImportOptions) -> None:
        self.path = path
        self._options = ProcessOptions(reading=reading)
        with open_job(path, self._options) as job:
            self.sample: str = job.provenance.sample
            self.period_s: float | None = job.acquisition.period_s
            self.wavelength_nm = job.acquisition.wavelength_nm
            self.warnings = tuple(job.warnings)

    def __repr__(self) -> str:
        return f"<Run {self.path}>"

    def spectra(self, start_s: float = -math.inf, end_s: float = math.inf) -> pd.DataFrame:
        """Absorbance from `start_s` up to `end_s`, by time and wavelength. NaN is saturated."""
        times, values = [np.empty(0)], [np.empty((0, len(self.wavelength_nm)), np.float32)]
        with open_job(self.path, self._options) as job:
            for time_s, absorbance in job.source.blocks():
                wanted = (time_s >= start_s) & (time_s < end_s)
                times.append(time_s[wanted])
                values.append(absorbance[wanted])
                if (time_s >= end_s).any():
                    break
        return pd.DataFrame(
            np.concatenate(values),
            pd.Index(np.concatenate(times), name="time_s"),
            pd.Index(self.wavelength_nm, name="wavelength_nm"),
        )

    def process(
        self,
        out: Place | None = None,
        *,
        library: Place | None = None,
        method: Place | None = None,
        period_s: float | Literal["auto", "none"] | None = None,
        phase_s: float | None = None,
        blank: Place | None = None,
        regions: Place | None = None,
    ) -> "Result":
        """As `gcvuv process`. Without `out`, the result folder lasts as long as the `Result`."""
        if isinstance(period_s, str):
            _check_choice("period_s, if it is no number,", period_s, ("auto", "none"))
        options = replace(
            self._options,
            library=Path(library) if library else None,
            method=Path(method) if method else None,
            blank=Path(blank) if blank else None,
            regions=Path(regions) if regions else None,
            period_s=period_s,
            phase_s=phase_s,
        )
        if out is not None:
            return Result(process_file(self.path, Path(out), options).folder)
        scratch = Path(tempfile.mkdtemp(prefix="gcvuv-"))
        try:
            result = Result(process_file(self.path, scratch, options).folder)
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
        weakref.finalize(result, shutil.rmtree, scratch, ignore_errors=True)
        return result


class Result:
    """A result folder. A `peak` is a name or an id, and a `filter` is one of `filters`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.report = folder / REPORT
        self._load()

    def _load(self) -> None:
        self._stored = read_result(self.folder)
        self._revision = edition_of(self.folder)
        self.summary: Mapping[str, Any] = self._stored.summary
        self.filters: tuple[str, ...] = self._stored.filters

    def __repr__(self) -> str:
        return f"<Result {self.folder}: {self.summary['peaks']} peaks>"

    @property
    def peaks(self) -> pd.DataFrame:
        """The rows of `peaks.csv`."""
        return self.table("peaks")

    def table(self, name: str) -> pd.DataFrame:
        """Any sheet of the workbook, such as `classes` or `markers`."""
        tables = result_tables(self._stored)
        _check_choice("the table", name, tuple(tables))
        return pd.DataFrame(tables[name].rows, columns=list(tables[name].columns))

    def chromatogram(
        self, filter: str = MEAN_TRACE, peak: str | int | None = None
    ) -> "pd.Series[float]":
        """The unfolded trace by time, or one compound's own. That takes any band, as `170-200`."""
        only = None if peak is None else find_peak(self._stored, peak)
        time_s, signal = chromatogram(self._stored, filter, only)
        return pd.Series(signal, pd.Index(time_s, name="time_s"), name=filter)

    def plane(self, filter: str = MEAN_TRACE) -> pd.DataFrame:
        """The folded trace as it was measured, by `t1_s` and `t2_s`. NaN is a gap."""
        if not self._stored.acquisition.period_s:
            raise UserError(f"{self.folder}: the run has no modulation; use chromatogram()")
        plane = self._stored.plane(filter)
        t2_s = plane.step_s[0] * np.arange(plane.values.shape[1])
        return pd.DataFrame(
            plane.values, pd.Index(plane.start_s, name="t1_s"), pd.Index(t2_s, name="t2_s")
        )

    def spectrum(self, peak: str | int) -> pd.DataFrame:
        """By wavelength: `measured`, with a mean of 1, and `library`, scaled to fit it."""
        detail = detail_of(self._stored, find_peak(self._stored, peak))
        library = np.nan if detail.library_spectrum is None else detail.library_spectrum
        index = pd.Index(self._stored.acquisition.wavelength_nm, name="wavelength_nm")
        return pd.DataFrame({"measured": detail.spectrum, "library": library}, index)

    def figure(
        self,
        filter: str = MEAN_TRACE,
        *,
        axes: AxesKind = "seconds",
        colour: Colour = "log",
        names: bool = True,
    ) -> Figure:
        """The plane, or the trace of a run with no modulation."""
        _check_choice("axes", axes, get_args(AxesKind))
        _check_choice("colour", colour, get_args(Colour))
        return run_figure(self._stored, filter, axes, colour, names)

    def peak_figure(self, peak: str | int, filter: str = MEAN_TRACE) -> Figure:
        """A peak's slices with each fitted compound, and its spectrum over the library's."""
        return peak_figure(self._stored, find_peak(self._stored, peak), filter)

    def export(
        self,
        out: Place,
        *,
        format: Format | None = None,
        filter: str = MEAN_TRACE,
        peak: str | int | None = None,
    ) -> list[str]:
        """As `gcvuv export`. Gives any warnings."""
        return export(self.folder, Path(out), ExportOptions(format, filter, peak))

    def matches(self, peak: str | int, *, library: Place | None = None) -> pd.DataFrame:
        """The library's entries for a peak, the likeliest first by spectrum and indices."""
        from daq.analysis.review.correcting import matches_for

        wanted = find_peak(self._stored, peak)
        found, warnings = matches_for(self._stored, wanted, Path(library) if library else None)
        if warnings:
            raise UserError(f"{self.folder}: {warnings[0]}")
        rows = [
            (m.entry.name, m.entry.compound_class, m.match, m.entry.lri, m.entry.peg2i)
            for m in found
        ]
        return pd.DataFrame(rows, columns=["name", "class", "match", "lri", "peg2i"])

    def review(
        self,
        action: str,
        peaks: str | int | Sequence[str | int] = (),
        *,
        by: str | None = None,
        reason: str = "",
        library: Place | None = None,
        **details: Any,
    ) -> list[str]:
        """Take a step, as `gcvuv review` does, and give any warnings.

        `details` are `name` and `compound_class`; `t1_s` or `t2_s`; `outline`, or `from_s` and
        `to_s`; or `step`. It is refused if the result has changed since this object read it.
        """
        from daq.analysis.review.correcting import correct
        from daq.analysis.review.request import checked_request

        wanted = peaks if np.ndim(peaks) else [peaks]
        ids = [find_peak(self._stored, each).id for each in cast(Sequence[str | int], wanted)]
        asked = {"action": action, "peaks": ids, "by": login_name() if by is None else by}
        asked |= {"reason": reason, "revision": self._revision}
        done = correct(
            self.folder, checked_request(details | asked), Path(library) if library else None
        )
        self._load()
        return list(done.warnings)


def _check_choice(what: str, given: str, choices: tuple[str, ...]) -> None:
    if given not in choices:
        raise UserError(f"{what} must be one of {', '.join(choices)}, not {given!r}")
