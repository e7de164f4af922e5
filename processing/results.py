"""What the pipeline gives back, while a run goes on and when it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processing.arrays import Floats, Singles
from processing.peak import Peak
from processing.retention import IndexCalibration
from processing.sample import SampleRecord
from processing.suitability import Suitability
from processing.template import Region


@dataclass(frozen=True, eq=False)
class PeakDetail:
    """The evidence for one peak, in the mean signal over all wavelengths less the background."""

    time_s: Floats
    """The frames around each of its slices, on the run's time axis, with gaps between slices."""
    observed: Singles
    fitted: Mapping[int, Singles]
    """The share of each peak that reaches these frames, by id, this peak among them."""
    spectrum: Singles
    """The peak's own spectrum on the run's wavelengths, scaled to a mean of 1."""
    library_spectrum: Singles | None = None
    """The named entry's spectrum, scaled to fit `spectrum`; NaN where it is unknown."""


@dataclass(frozen=True, eq=False)
class Slice:
    """One modulation under each integration filter; a fixed stretch if there is no modulator."""

    modulation: int
    start_s: float
    step_s: float
    """Point i of a trace is at `start_s + i × step_s`. NaN marks a gap."""
    traces: Mapping[str, Singles]
    run_time_s: float


@dataclass(frozen=True, eq=False)
class PeakUpdate:
    """A new or revised peak. It replaces earlier revisions with the same id."""

    peak: Peak
    revision: int
    run_time_s: float
    final: bool = False
    withdrawn: bool = False
    detail: PeakDetail | None = None


Event = Slice | PeakUpdate


@dataclass(frozen=True)
class ClassTotal:
    """The mass of one class, or of its members with one carbon number."""

    compound_class: str
    amount_ng: float
    mass_pct: float
    carbon_number: int | None = None
    unresolved_ng: float = 0.0
    """The part of `amount_ng` that comes from the unresolved rest."""


@dataclass(frozen=True)
class SignalBalance:
    """Where the signal above the baseline went, as areas of the mean over all wavelengths."""

    named: float
    unnamed: float
    unresolved: float  # signal of the sample that no peak holds, such as a hump
    background: float  # bleed and streaks, the rows flagged `background` among them


@dataclass(frozen=True)
class DetectionLimit:
    """The least that would have been reported of a library compound that was not found."""

    name: str
    area: float
    amount_ng: float | None


@dataclass(frozen=True)
class RegionTotal:
    """The signal in a region, without background. Its areas are None if it cannot be totalled."""

    region: Region
    """As it lies in this run."""
    band_nm: tuple[float, float] | None = None
    area: float | None = None
    sample_area: float = 0.0
    """The whole sample's signal in the same band."""
    amount_ng: float | None = None
    peaks: int = 0
    unresolved_area: float | None = None
    unresolved_ng: float = 0.0
    sample_unresolved_area: float = 0.0

    @property
    def area_pct(self) -> float | None:
        is_known = self.area is not None and self.sample_area > 0
        return 100 * (self.area or 0.0) / self.sample_area if is_known else None


@dataclass(frozen=True)
class BlankPeak:
    """A peak of the blank, and the sample's peak from which it was taken, if one was found."""

    name: str
    t1_s: float
    t2_s: float | None
    area: float
    peak: int | None
    gross_area: float | None


@dataclass(frozen=True, eq=False)
class RunResult:
    """Everything that is known once the last spectrum is in."""

    peaks: tuple[Peak, ...]
    """In order of `t1_s`."""
    spectra: int
    missing_spectra: int
    details: Mapping[int, PeakDetail] = field(default_factory=dict)
    classes: tuple[ClassTotal, ...] = ()
    classes_by_carbon: tuple[ClassTotal, ...] = ()
    detection_limits: tuple[DetectionLimit, ...] = ()
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    """Figures of the analysis itself, such as the noise and the count of spikes."""
    warnings: tuple[str, ...] = ()
    index_calibration: IndexCalibration | None = None
    suitability: Suitability = field(default_factory=Suitability)
    balance: SignalBalance | None = None
    regions: tuple[RegionTotal, ...] = ()
    blank: tuple[BlankPeak, ...] | None = None
    """None unless a blank was taken off."""
    sample: SampleRecord | None = None
