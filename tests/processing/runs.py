"""Short simulated runs through the pipeline, with their truth beside the result."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from processing import Acquisition, Library, PeakUpdate, Pipeline
from processing.absorbance import Photometer
from simulator import Analyte, Ccd, Conditions, Sample, SimulatedRun, alkanes, pegs

CCD = Ccd(125, (120.0, 0.96))
SHORT = Conditions(duration_s=450, ccd=CCD)
MARKERS = (*alkanes(7, 10), *pegs(2, 2))
TOLUENE = Analyte("toluene", 6, 765, 22, "monoaromatic", "C7H8")
OCTENE = Analyte("1-octene", 15, 830, 5, "alkene", "C8H16")
ANALYTES = (
    TOLUENE,
    OCTENE,
    Analyte("m-xylene", 8, 869, 24, "monoaromatic", "C8H10"),
    Analyte("p-xylene", 4, 869.3, 24, "monoaromatic", "C8H10"),
    Analyte("butyl acetate", 25, 812, 19, "ester", "C6H12O2"),
    Analyte("chlorobenzene", 5, 930, 33, "haloaromatic", "C6H5Cl"),
)


def simulated(analytes=ANALYTES, markers=MARKERS, seed=1, spectra=None, **conditions):
    sample = Sample((*markers, *analytes))
    return SimulatedRun(replace(SHORT, **conditions), sample, spectra, seed)


def recorded(run, start_s=200):
    """Times and absorbance, from a little before the first alkane."""
    photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
    blocks = list(run.blocks(start_s=start_s))
    time_s, first = np.unique(np.concatenate([b.time_s for b in blocks]), return_index=True)
    return time_s, photometer.absorbance(np.concatenate([b.counts for b in blocks])[first])


def acquisition_of(run):
    how = run.conditions
    return Acquisition(run.wavelength_nm, how.period_s, 0, how.path_length_cm, how.cell_flow_ml_min)


def changed(library, change):
    """The library with each entry as `change` returns it; None drops the entry."""
    return Library(tuple(e for entry in library.entries if (e := change(entry)) is not None))


def without(library, *names):
    return changed(library, lambda entry: None if entry.name in names else entry)


@dataclass
class Outcome:
    truth: dict
    result: object
    events: list

    @property
    def peaks(self):
        return [peak for peak in self.result.peaks if "background" not in peak.flags]

    @property
    def named(self):
        return {peak.name: peak for peak in self.peaks if peak.name}

    @property
    def unnamed(self):
        return [peak for peak in self.peaks if not peak.name]

    @property
    def updates(self):
        return [event for event in self.events if isinstance(event, PeakUpdate)]

    def assert_all_named(self, amounts=0.02):
        """Every compound once and nothing else, each with its amount, noise allowing."""
        assert sorted(peak.name for peak in self.peaks) == sorted(self.truth)
        for name, peak in self.named.items():
            true_ng = self.truth[name].amount_ng
            allowed_ng = amounts * true_ng + 3 * peak.amount_sd_ng
            assert peak.amount_ng == pytest.approx(true_ng, abs=allowed_ng), name


def analysed(run, library=..., settings=None, data=None, acquisition=None, block=5000):
    library = run.library() if library is ... else library
    time_s, absorbance = data or recorded(run)
    pipeline = Pipeline(acquisition or acquisition_of(run), settings, library)
    events = []
    for start in range(0, len(time_s), block):
        events += pipeline.feed(time_s[start : start + block], absorbance[start : start + block])
    events += pipeline.finish()
    return Outcome({peak.name: peak for peak in run.truth()}, pipeline.result(), events)


def peaks_of_trace(time_s, trace, period_s=None, phase_s=0.0):
    """The peaks of one channel, background aside."""
    pipeline = Pipeline(Acquisition(np.array([np.nan]), period_s, phase_s, unit="pA"))
    pipeline.feed(time_s, np.asarray(trace)[:, None])
    pipeline.finish()
    return [peak for peak in pipeline.result().peaks if "background" not in peak.flags]
