"""What the deconvolution hands on: all that is kept of the run once its spectra are gone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from processing.arrays import Floats, Singles
from processing.deconvolution.fitting.bins import Bins
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.integration.geometry import Axis, Form


@dataclass(frozen=True, eq=False)
class Trace:
    """A component's profile, and the signal around it."""

    time_s: Floats
    profile: Singles
    """Of unit area."""
    observed: Singles
    """The mean signal over all wavelengths, less the background."""

    def at(self, time_s: Floats) -> Singles:
        """The profile at times on the same grid; 0 where it does not reach."""
        nearest = self.time_s.searchsorted(time_s - 1e-6).clip(0, len(self.time_s) - 1)
        return np.asarray(self.profile[nearest] * (np.abs(self.time_s[nearest] - time_s) < 2e-6))


@dataclass(frozen=True, eq=False)
class Remains:
    """What is kept of a group of peaks, so that it can be fitted again with library spectra."""

    axis: Axis
    bins: Bins
    peaks: Peaks
    serials: tuple[int | None, ...]
    """Of each peak; None for one that is too faint to be reported."""
    noise: float
    """Of one cell, in the whitened basis. The bins are in units of it."""
    misfit: float


@dataclass(frozen=True, eq=False)
class Component:
    """Something that elutes with one spectrum. It may yet prove to be two compounds."""

    serial: int
    t1_s: float
    t2_s: float | None
    """Within one period, since nothing is known of wrap-around yet."""
    first: Form | None
    second: Form | None
    spectrum: Floats
    """Absorbance × seconds on each channel."""
    white: Floats
    """The same in the whitened basis."""
    frames_sd: float
    """The spectrum's noise as a multiple of one frame's in full light, in seconds."""
    snr: float
    height_per_area: float
    flags: tuple[str, ...]
    trace: Trace
    tilt: float = 0.0
    """Change of `t2_s` per second of `t1_s`."""
    slices: int | None = None
    top_au: float = 0.0
    dimming: Floats = field(default_factory=lambda: np.ones(1))
    """By what factor shot noise raises the noise on each channel."""
    area_sd: float = 0.0
    """Relative uncertainty of the area from its shape, its neighbours and the background."""
    leaks: Mapping[int, float] = field(default_factory=dict)
    """By serial number: the standard deviation of the share of a neighbour that it may hold."""
    crowded: bool = False
    """It is one of so many that it probably stands for several compounds."""
    is_blend: bool = False
    """It lasts too long to be one compound of the usual kind."""
    beside: tuple[int, ...] = ()
    """Serial numbers of the components that reach its trace."""
    remains: Remains | None = None

    @property
    def is_background(self) -> bool:
        return "background" in self.flags


@dataclass(frozen=True, eq=False)
class Patch:
    """Signal in a part of the plane that no peak holds."""

    t1_s: float
    t2_s: float | None
    white: Floats
    """Summed over the part, in the whitened basis × seconds."""
    sd: float
    """Of each coordinate."""
    size_s: tuple[float, float] = (0.0, 0.0)


@dataclass(eq=False)
class Findings:
    """What one step of the analysis has changed."""

    components: list[Component] = field(default_factory=list)
    """Each takes the place of any earlier one with its serial number."""
    withdrawn: list[int] = field(default_factory=list)
    unresolved: list[Patch] = field(default_factory=list)
    background: float = 0.0
    """The area of bleed that is too faint for a streak of its own."""
