"""What the deconvolution hands on: all that is kept of a cluster once its frames are gone."""

from collections.abc import Mapping
from dataclasses import dataclass

from processing.arrays import Floats, Singles


@dataclass(frozen=True)
class Form:
    """A peak's outline in one dimension."""

    half_width_s: float
    tenth_width_s: float
    asymmetry: float


@dataclass(frozen=True, eq=False)
class Trace:
    """The mean signal around a component, and each component's share of it, by serial number."""

    time_s: Floats
    observed: Singles
    fitted: Mapping[int, Singles]


@dataclass(frozen=True, eq=False)
class Component:
    """Something that elutes with one spectrum. It may yet prove to be two compounds."""

    serial: int
    t1_s: float
    t2_s: float | None
    """Within one period: nothing is known of wrap-around yet."""
    spectrum: Floats
    """Absorbance × seconds on each channel."""
    white: Floats
    """The same in the whitened basis."""
    frames_sd: float
    """The spectrum's noise as a multiple of one frame's in full light, in seconds."""
    dimming: Floats
    """By what factor shot noise raises that on each channel."""
    area_sd: float
    """Relative uncertainty of the area that comes from the shape."""
    leaks: Mapping[int, float]
    """By serial number: the standard deviation of the share of a neighbour that it may hold."""
    snr: float
    height_per_area: float
    top_au: float
    first: Form | None
    second: Form | None
    tilt: float
    """Change of `t2_s` per second of `t1_s`."""
    slices: int | None
    flags: tuple[str, ...]
    crowded: bool
    """It is one of so many that it probably stands for several compounds."""
    parameters: Floats
    """Its profile is the sum of these rows' profiles, weighted by `shares`."""
    shares: Floats
    trace: Trace

    @property
    def is_background(self) -> bool:
        return "background" in self.flags
