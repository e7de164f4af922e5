"""What the pipeline is told about a run before it sees the first spectrum."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from processing.arrays import Floats
from processing.quantitation import AmountCalibration
from processing.retention import IndexCalibration
from processing.sample import SampleSettings
from processing.suitability import SuitabilitySettings
from processing.template import Template


@dataclass(frozen=True, eq=False)
class Acquisition:
    """How the spectra were taken."""

    wavelength_nm: Floats
    """Increasing. A trace of one channel has a single value, NaN where it is no wavelength."""
    period_s: float | None = None
    """None for a run with no modulator."""
    phase_s: float = 0.0
    path_length_cm: float | None = None
    cell_flow_ml_min: float | None = None
    unit: str = "AU"


@dataclass(frozen=True)
class Filter:
    """An integration filter: the mean absorbance over a band."""

    name: str
    low_nm: float
    high_nm: float


USUAL_FILTERS = (
    Filter("125-240", 125, 240),
    Filter("125-160", 125, 160),
    Filter("170-200", 170, 200),
    Filter("200-240", 200, 240),
)
MEAN_TRACE = "mean"
"""Name of the trace over all wavelengths, which every run has beside its filters."""
_BAND = r"\s*(\d+(?:\.\d+)?)\s*[-–]\s*(\d+(?:\.\d+)?)\s*(?:nm)?\s*"


def filter_named(name: str, filters: Iterable[Filter]) -> Filter | None:
    """One of `filters`, or any band that is written like `170-200`."""
    written = re.fullmatch(_BAND, name)
    typed = Filter(name, *sorted(map(float, written.groups()))) if written else None
    return next((each for each in filters if each.name == name), typed)


@dataclass(frozen=True)
class AnalysisSettings:
    """The choices of a method that bear on its results."""

    filters: tuple[Filter, ...] = USUAL_FILTERS
    detection_snr: float = 8.0
    """A compound is reported if its spectrum is this many standard deviations above the noise."""
    lri_tolerance: float = 4.0
    """Standard deviation of the library's LRI values."""
    peg2i_tolerance_pct: float = 3.0
    """Standard deviation of the library's PEG-²I values, relative to their size."""
    min_match: float = 0.97
    """Least spectral similarity at which a peak may take the name of a library entry."""
    linear_limit_au: float = 1.2
    """Above this, stray light bends the response: such values are rebuilt from the others."""
    index_calibration: IndexCalibration | None = None
    """From another run; it supplies what this run's markers lack."""
    amount_calibration: AmountCalibration | None = None
    suitability: SuitabilitySettings = field(default_factory=SuitabilitySettings)
    regions: Template | None = None
    blank_sd_pct: float = 10.0
    """How well a peak of the blank repeats from one injection to the next."""
    sample: SampleSettings = field(default_factory=SampleSettings)
