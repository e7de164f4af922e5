"""The instrument's config: its devices, its limits, and how the daemon looks after it."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from daq.runtime.paths import shipped_config
from daq.settings.broker import BrokerSettings
from daq.settings.inbox import InboxSettings
from daq.settings.toml import RelativePath, Section, parse_toml, read_toml
from daq.settings.web import WebSettings
from drivers.catalogue import Role, check_settings

SIMULATED = "simulated"
ZONES = ("oven", "second_oven", "hot_jet")
ROLES: dict[str, Role] = {
    **dict.fromkeys(ZONES, "oven"),
    "modulator": "modulator",
    "detector": "detector",
    "start_line": "start_line",
}
DeviceTable = dict[str, Any]
"""`driver`, and that driver's own settings."""


class Limits(Section):
    """What no method may exceed."""

    oven_max_c: float | None = None
    second_oven_max_c: float | None = None
    hot_jet_max_c: float | None = None
    column_max_c: float | None = None
    """The first column, which lies in the main oven."""
    second_column_max_c: float | None = None
    """The second column, in the second oven. Left out, it is `column_max_c`."""
    ramp_max_c_min: float | None = Field(default=None, gt=0)

    def zone_max_c(self, zone: str) -> float | None:
        limit_c: float | None = getattr(self, f"{zone}_max_c")
        return limit_c


class Safety(Section):
    safe_c: float = 30
    """Where a zone goes when it is made safe, or when its controller hears nothing."""
    overshoot_c: float = Field(default=5, ge=0)
    follow_band_c: float = Field(default=15, gt=0)
    follow_s: float = Field(default=60, gt=0)
    """How long a zone may stay outside the band without coming closer."""
    silent_s: float = Field(default=5, gt=0)
    lamp_min_pct: float = Field(default=2, ge=0, lt=100)
    """Of the detector's full scale, in the brightest part of the spectrum."""
    lamp_s: float = Field(default=30, gt=0)
    """How long the light may stay lower; a solvent peak blocks it too."""


class RunSettings(Section):
    start: Literal["daemon", "autosampler"] = "daemon"
    """Who gives the start signal."""
    default_method: str | None = None
    ready_band_c: float = Field(default=1, gt=0)
    prepare_timeout_s: float = Field(default=3600, gt=0)
    cool_timeout_s: float = Field(default=900, ge=0)
    analysis_timeout_s: float = Field(default=120, gt=0)
    """Real seconds on one block of spectra after which the analysis counts as hung."""
    lag_alarm_s: float = Field(default=30, gt=0)


class Storage(Section):
    data: RelativePath | None = None
    buffer_spectra: int = Field(default=12_000, ge=1000, le=1_000_000)
    sync_s: float = Field(default=2, gt=0)
    reserve_mb: float = Field(default=100, ge=0)


class SimulatorSettings(Section):
    seed: int = Field(default=0, ge=0)


class Instrument(Section):
    """A config file. Any other device needs the detector, and an inbox needs none."""

    name: str
    methods: RelativePath = Field(default_factory=lambda: shipped_config() / "methods")
    libraries: RelativePath | None = None
    """The folder of libraries that the page offers. Left out, it lies in the data folder."""
    oven: DeviceTable | None = None
    second_oven: DeviceTable | None = None
    hot_jet: DeviceTable | None = None
    modulator: DeviceTable | None = None
    detector: DeviceTable | None = None
    start_line: DeviceTable = Field(default={"driver": "none"})
    limits: Limits = Limits()
    safety: Safety = Safety()
    run: RunSettings = RunSettings()
    storage: Storage = Storage()
    inbox: InboxSettings = InboxSettings()
    broker: BrokerSettings = BrokerSettings()
    web: WebSettings = WebSettings()
    simulator: SimulatorSettings = SimulatorSettings()

    @field_validator("name")
    @classmethod
    def _suits_a_topic(cls, name: str) -> str:
        if not 0 < len(name) <= 40 or not all(char.isalnum() or char in "-_" for char in name):
            raise ValueError("use 1 to 40 letters, digits, - and _, as it is part of every topic")
        return name

    @model_validator(mode="after")
    def _devices_are_usable(self) -> Self:
        if self.detector is None and self.model_fields_set & set(ROLES):
            raise ValueError("detector is missing. Add it.")
        for place, table in self.devices.items():
            if table.get("driver") != SIMULATED:
                try:
                    check_settings(ROLES[place], table)
                except ValueError as error:
                    raise ValueError(f"{place}.{error}") from None
            elif surplus := sorted(set(table) - {"driver"}):
                raise ValueError(f"{place}.{surplus[0]} is not a setting of the simulated driver")
            if place in ZONES:
                self._check_limit(place)
        if self.run.start == "autosampler" and self.start_line["driver"] == "none":
            raise ValueError(
                'run.start = "autosampler" needs a [start_line] to receive the start signal'
            )
        return self

    def _check_limit(self, zone: str) -> None:
        limit_c = self.limits.zone_max_c(zone)
        if limit_c is None:
            raise ValueError(f"limits.{zone}_max_c is missing. Every heated zone needs a limit.")
        if limit_c <= self.safety.safe_c:
            raise ValueError(f"limits.{zone}_max_c ({limit_c:g}) must be above safety.safe_c")

    @property
    def devices(self) -> dict[str, DeviceTable]:
        """The tables of the devices that are present, by their place in the file."""
        places = ROLES if self.detector is not None else {}
        return {place: table for place in places if (table := getattr(self, place)) is not None}


def load_instrument(path: Path | None) -> Instrument:
    """Read a config; without one, that of the simulated instrument."""
    path = path or shipped_config() / "instrument.toml"
    return parse_toml(Instrument, read_toml(path), path)
