"""A method: how one kind of sample is separated, detected and analysed."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Self

from pydantic import Field, PrivateAttr, model_validator

from daq.formats.regions import read_template
from daq.formats.text import read_text
from daq.runtime.errors import UserError
from daq.settings.analysis import CALIBRATIONS, Analysis, SuitabilityTable, build_settings
from daq.settings.quantitation import Quantitation
from daq.settings.sample import SampleTable
from daq.settings.toml import Section, beside, parse_toml, read_toml
from daq.settings.trends import TrendsTable
from processing.settings import AnalysisSettings


class Ramp(Section):
    rate_c_min: float = Field(gt=0)
    to_c: float = Field(ge=-100)
    hold_s: float = Field(default=0, ge=0)


class OvenProgramme(Section):
    """The main oven's temperature over the run, and how far above it the other zones stay."""

    start_c: float = Field(ge=-100)
    hold_s: float = Field(default=0, ge=0)
    ramps: list[Ramp] = Field(default_factory=list)
    second_offset_c: float = 0
    """The second oven above the main one."""
    jet_offset_c: float = 0
    """The hot jet above the second oven."""
    equilibrate_s: float = Field(default=30, ge=0)

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.duration_s <= 0:
            raise ValueError("the programme takes no time. Give it a hold_s or ramps.")
        return self

    def corners(self) -> list[tuple[float, float]]:
        """(seconds, °C) wherever the programme changes course; it is straight in between."""
        points = [(0.0, self.start_c), (self.hold_s, self.start_c)]
        for ramp in self.ramps:
            t_s, from_c = points[-1]
            t_s += abs(ramp.to_c - from_c) / ramp.rate_c_min * 60
            points += [(t_s, ramp.to_c), (t_s + ramp.hold_s, ramp.to_c)]
        return points

    @property
    def duration_s(self) -> float:
        return self.corners()[-1][0]

    @property
    def highest_c(self) -> float:
        return max(value_c for _, value_c in self.corners())

    def setpoint_c(self, t_s: float) -> float:
        """The main oven's setpoint; before and after the run, its first and last."""
        from_s, from_c = 0.0, self.start_c
        for to_s, to_c in self.corners():
            if from_s <= t_s < to_s:
                return from_c + (to_c - from_c) * (t_s - from_s) / (to_s - from_s)
            from_s, from_c = to_s, to_c
        return self.start_c if t_s < 0 else from_c


class Carrier(Section):
    flow_ml_min: float = Field(default=1.0, gt=0)


class ModulatorSettings(Section):
    period_s: float = Field(gt=0)
    hot_jet_s: float | None = Field(default=None, gt=0)
    """Needed to run the method, but not to process a file with it."""
    phase_s: float = 0
    """The first release on an imported file's time axis. A live run always begins with one."""

    @model_validator(mode="after")
    def _leaves_time_to_trap(self) -> Self:
        if self.hot_jet_s is not None and self.hot_jet_s >= self.period_s / 2:
            raise ValueError(
                f"hot_jet_s ({self.hot_jet_s:g}) must be shorter than half of "
                f"period_s ({self.period_s:g})"
            )
        return self


class DetectorSettings(Section):
    rate_hz: float = Field(default=100, gt=0, le=10_000)
    cell_flow_ml_min: float | None = Field(default=None, gt=0)
    path_length_cm: float = Field(default=10, gt=0)
    reference_s: float = Field(default=2, gt=0, le=60)
    """The dark and the reference spectrum are each averaged over this long."""


class Simulation(Section):
    sample: str | None = None
    wear: dict[str, float] = Field(default_factory=dict)
    """Faults of a worn instrument, which the simulator names and validates."""


class Method(Section):
    """A method file. Only `oven` is needed to run it, and nothing to process a file with it."""

    description: str = ""
    library: str | None = None
    oven: OvenProgramme | None = None
    carrier: Carrier = Carrier()
    modulator: ModulatorSettings | None = None
    detector: DetectorSettings = DetectorSettings()
    analysis: Analysis = Analysis()
    suitability: SuitabilityTable = SuitabilityTable()
    quantitation: Quantitation = Quantitation()
    trends: TrendsTable = TrendsTable()
    sample: SampleTable = SampleTable()
    simulation: Simulation | None = None

    _text: str = PrivateAttr("")
    _path: Path = PrivateAttr(Path("method.toml"))
    _attachments: Mapping[str, str] = PrivateAttr(default_factory=dict)

    @property
    def text(self) -> str:
        """The TOML as it was read."""
        return self._text

    @property
    def attachments(self) -> Mapping[str, str]:
        """Each calibration and template that the method names, as text, by its key."""
        return self._attachments

    @property
    def path(self) -> Path:
        return self._path

    @property
    def name(self) -> str:
        return self._path.stem

    @property
    def library_path(self) -> Path | None:
        return self.resolve(self.library) if self.library else None

    @property
    def blank_path(self) -> Path | None:
        return self.resolve(self.analysis.blank) if self.analysis.blank else None

    @property
    def sample_path(self) -> Path | None:
        """The sample that the simulated instrument injects."""
        sample = self.simulation.sample if self.simulation else None
        return self.resolve(sample) if sample else None

    @property
    def programme(self) -> OvenProgramme:
        """The `oven` table, for callers that cannot do without it."""
        if self.oven is None:
            raise UserError(f"{self._path}: [oven] is missing. A run needs an oven programme.")
        return self.oven

    @property
    def period_s(self) -> float | None:
        return self.modulator.period_s if self.modulator else None

    @property
    def duration_s(self) -> float:
        return self.programme.duration_s

    def resolve(self, relative: str) -> Path:
        """A path written in the method, which counts from the method's folder."""
        return beside(self._path, relative)

    def analysis_settings(self) -> AnalysisSettings:
        built = build_settings(self.analysis, self.suitability, self._attachments, str(self._path))
        return replace(built, sample=self.sample.settings())


def parse_method(text: str, path: Path, attachments: Mapping[str, str] | None = None) -> Method:
    """Validate a method from `path`. Given its `attachments`, no other file is read."""
    method = parse_toml(Method, text, path)
    method._text, method._path = text, path
    if attachments is None:
        named = {key: getattr(method.analysis, key) for key in CALIBRATIONS}
        attachments = {key: read_text(method.resolve(name)) for key, name in named.items() if name}
        if name := method.analysis.regions:
            attachments["regions"] = json.dumps(asdict(read_template(method.resolve(name))))
    method._attachments = attachments
    method.analysis_settings()  # a bad calibration is refused now, and not once the oven is hot
    return method


def load_method(path: Path) -> Method:
    return parse_method(read_toml(path), path)
