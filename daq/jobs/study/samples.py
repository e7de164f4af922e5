"""What is known of a study once its runs have been processed."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from daq.jobs.study.task import STAMP, Task
from daq.runtime.errors import UserError
from daq.storage.result.archive import read_result
from daq.storage.result.totals import Totals, totals_of
from processing.alignment import Compound, RunDrift, RunPeaks, align, run_peaks
from processing.results import RegionTotal


@dataclass(frozen=True)
class Sample:
    """One file of the study. One with an `error` has no results."""

    name: str
    path: Path
    error: str = ""
    title: str = ""
    """The sample's name as its file states it."""
    unit: str = ""
    peaks: int = 0
    named: int = 0
    indexed: bool = False
    missing_spectra: int = 0
    warnings: tuple[str, ...] = ()
    drift: RunDrift | None = None
    regions: tuple[RegionTotal, ...] = ()
    totals: Totals | None = None


@dataclass(frozen=True)
class Row:
    """A compound, with what its peaks agree on."""

    number: int
    compound: Compound
    compound_class: str
    lri: float | None
    peg2i: float | None
    candidates: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.compound.name or f"unknown {self.number}"


@dataclass(frozen=True)
class Study:
    """The peaks of a row are keyed by position in `processed`."""

    samples: tuple[Sample, ...]
    rows: tuple[Row, ...]

    @property
    def processed(self) -> list[Sample]:
        return [sample for sample in self.samples if not sample.error]

    @property
    def warnings(self) -> list[str]:
        """About comparing the runs; each run has its own besides."""
        found = []
        if len(units := {sample.unit or "none" for sample in self.processed}) > 1:
            found.append(f"the runs' units differ ({', '.join(sorted(units))}), so their areas do")
        found += [
            f"{each.name} has no indices and shares too few peaks with the others to correct its "
            "drift, so its unknowns were matched by their times as they are"
            for each in self.processed
            if each.peaks and not each.indexed and each.drift and not each.drift.anchors
        ]
        return found


def gather(tasks: Sequence[Task], errors: Mapping[str, str], tolerance: float) -> Study:
    """Read every run's results, and match their peaks."""
    samples, runs = [], []
    for task in tasks:
        error = errors.get(task.sample, "")
        sample, run = (Sample(task.sample, task.path, error), None) if error else _read(task)
        samples.append(sample)
        runs += [run] if run else []
    alignment = align(runs, tolerance)
    drifts = iter(alignment.drifts)
    return Study(
        tuple(each if each.error else replace(each, drift=next(drifts)) for each in samples),
        tuple(_row(number, each) for number, each in enumerate(alignment.compounds, 1)),
    )


def _read(task: Task) -> tuple[Sample, RunPeaks | None]:
    try:
        stored = read_result(task.folder)
    except UserError as error:
        (task.folder / STAMP).unlink(missing_ok=True)
        return Sample(task.sample, task.path, str(error)), None
    run = run_peaks(stored.acquisition, stored.result)
    sample = Sample(
        task.sample,
        task.path,
        title=stored.summary["provenance"]["sample"],
        unit=stored.acquisition.unit,
        peaks=len(run.peaks),
        named=sum(bool(peak.name) for peak in run.peaks),
        indexed=any(peak.lri is not None for peak in run.peaks),
        missing_spectra=stored.result.missing_spectra,
        warnings=stored.result.warnings,
        regions=stored.result.regions,
        totals=totals_of(stored.result),
    )
    return sample, run


def _row(number: int, compound: Compound) -> Row:
    peaks = compound.peaks.values()
    telling = [peak for peak in peaks if peak.name == compound.name]
    classes = Counter(peak.compound_class for peak in telling if peak.compound_class)
    return Row(
        number,
        compound,
        classes.most_common(1)[0][0] if classes else "",
        _median(peak.lri for peak in peaks),
        _median(peak.peg2i for peak in peaks),
        tuple(dict.fromkeys(name for peak in telling for name in peak.candidates)),
    )


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
