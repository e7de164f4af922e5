"""Finds the result of a blank, and takes it off a sample's."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.analysis.request import ProcessOptions, open_job
from daq.formats.imported_runs import ImportOptions
from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE, read_result
from processing.alignment import periods_differ
from processing.blank import less_blank
from processing.library import Library
from processing.results import RunResult
from processing.settings import Acquisition, AnalysisSettings
from processing.template import Template

_SAME_WAVELENGTH_NM = 2.0
_SAME_LENGTH = 0.95


class Blank:
    """A run file, which is analysed as the sample was, or a result folder as it stands."""

    def __init__(
        self, path: Path, acquisition: Acquisition, reading: ImportOptions | None = None
    ) -> None:
        """One that does not suit the sample's `acquisition` is refused."""
        if not path.exists():
            raise UserError(f"{path}: the blank is not there; name another, or use --blank none")
        self._path, self._acquisition = path, acquisition
        self._stored = read_result(path) if (path / ARCHIVE).is_file() else None
        reading = reading or ImportOptions()
        reading = replace(reading, period_s=reading.period_s or acquisition.period_s)
        self._options = ProcessOptions(reading=reading)
        if self._stored:
            own = self._stored.acquisition
            if self._stored.result.blank is not None:
                raise UserError(f"{path}: a blank was taken off this result; give the blank's run")
        else:
            with open_job(path, self._options) as job:
                own = replace(
                    job.acquisition, period_s=job.acquisition.period_s or acquisition.period_s
                )
        if difference := _difference(own, acquisition):
            raise UserError(f"{path}: {difference}; use a blank that was run like the sample")

    def take_off(
        self, sample: RunResult, settings: AnalysisSettings, library: Library | None
    ) -> RunResult:
        doubts: list[str] = []
        if self._stored:
            own, blank = self._stored.acquisition, self._stored.result
        else:
            own, blank, doubts = self._analysed(sample, settings, library)
        if blank.spectra < _SAME_LENGTH * sample.spectra:
            doubts.append(
                f"{self._path}: the blank has {blank.spectra} spectra and the sample "
                f"{sample.spectra}; nothing is taken off where the blank has no signal"
            )
        result = less_blank(sample, self._acquisition, blank, own, settings)
        return replace(result, warnings=(*doubts, *result.warnings))

    def _analysed(
        self, sample: RunResult, settings: AnalysisSettings, library: Library | None
    ) -> tuple[Acquisition, RunResult, list[str]]:
        """A blank seldom has markers, or peaks to place regions by. The sample's serve for it."""
        from processing.pipeline import Pipeline

        scales, regions = sample.index_calibration, tuple(t.region for t in sample.regions)
        settings = replace(
            settings,
            index_calibration=scales if scales and scales.has_lri else None,
            regions=Template(regions) if regions else None,
        )
        with open_job(self._path, self._options) as job:
            own = replace(self._acquisition, wavelength_nm=job.acquisition.wavelength_nm)
            pipeline = Pipeline(own, settings, library, live=False)
            try:
                for block in job.source.blocks():
                    pipeline.feed(*block)
                pipeline.finish()
            except ValueError as error:
                raise UserError(f"{self._path}: {error}") from error
            return own, pipeline.result(), job.warnings


def _difference(blank: Acquisition, sample: Acquisition) -> str:
    if blank.unit != sample.unit:
        own, other = (each.unit or "no stated unit" for each in (blank, sample))
        return f"the blank is in {own} and the sample in {other}"
    ends_nm = [each.wavelength_nm[[0, -1]] for each in (blank, sample)]
    counts = [min(len(each.wavelength_nm), 2) for each in (blank, sample)]
    if counts[0] != counts[1] or (np.abs(ends_nm[0] - ends_nm[1]) > _SAME_WAVELENGTH_NM).any():
        own, other = ("{:g} to {:g} nm".format(*e) if e[1] > 0 else "one channel" for e in ends_nm)
        return f"the blank has {own} and the sample {other}"
    is_alike = bool(blank.period_s) == bool(sample.period_s)
    if not is_alike or periods_differ(blank.period_s, sample.period_s):
        own, other = (f"{x.period_s:g} s" if x.period_s else "none" for x in (blank, sample))
        return f"the blank's modulation period is {own} and the sample's {other}"
    for name in ("path_length_cm", "cell_flow_ml_min"):
        values = getattr(blank, name), getattr(sample, name)
        if all(values) and values[0] != values[1]:
            return f"the blank's {name} is {values[0]:g} and the sample's {values[1]:g}"
    return ""
