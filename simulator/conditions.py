"""How a simulated run is carried out: programme, columns, modulator and detector."""

from collections.abc import Callable
from dataclasses import dataclass, field

from simulator.shapes import Shape
from simulator.wear import Wear


@dataclass(frozen=True)
class Ramp:
    """An oven programme of one hold and one ramp, after which it stays at `end_c`."""

    start_c: float = 40.0
    hold_s: float = 30.0
    rate_c_min: float = 14.0
    end_c: float = 320.0

    def __call__(self, time_s: float) -> float:
        return min(self.start_c + max(time_s - self.hold_s, 0.0) * self.rate_c_min / 60, self.end_c)


@dataclass(frozen=True)
class Column:
    """A wall-coated capillary."""

    length_m: float
    diameter_mm: float
    film_um: float
    efficiency: float = 0.6
    """Plates as a share of Golay's limit."""


@dataclass(frozen=True)
class Ccd:
    """The spectrometer. Pixel p lies at Σ cᵢ pⁱ nm, over the `wavelength_coefficients`."""

    pixels: int = 1000
    wavelength_coefficients: tuple[float, ...] = (120.0, 0.1241, -4.0e-6)
    full_scale: int = 65_535
    electrons_per_count: float = 10.0
    read_noise_counts: float = 4.0
    nonlinearity: float = -0.02
    """The share by which a full pixel reads high."""
    masked_pixels: tuple[int, ...] = ()
    """Pixels that no light reaches."""

    @property
    def nonlinearity_coefficients(self) -> tuple[float, float]:
        """k₀ and k₁, as a spectrometer stores them."""
        return 1.0, self.nonlinearity / self.full_scale


@dataclass(frozen=True)
class Conditions:
    """Everything about a run but its sample."""

    programme: Callable[[float], float] = Ramp()
    """The main oven's temperature in °C at a run time in seconds."""
    duration_s: float = 1200.0
    second_oven_offset_c: float = 10.0
    flow_ml_min: float = 1.0
    """Helium, held constant, measured at 25 °C and one atmosphere."""
    period_s: float | None = 4.0
    """None for a run with no modulator and no second column."""
    rate_hz: float = 100.0
    cell_flow_ml_min: float = 60.0
    path_length_cm: float = 10.0
    cell_volume_ul: float = 80.0
    first_column: Column = Column(30.0, 0.25, 0.25)
    """5 % phenyl."""
    second_column: Column = Column(1.6, 0.18, 0.18)
    """50 % phenyl."""
    inlet_sigma_s: float = 2.2
    """The band that the inlet adds to every first-dimension peak."""
    release_sigma_s: float = 0.015
    """The band that leaves the modulator."""
    shape: Shape = field(default_factory=Shape)
    """For analytes that have none of their own."""
    ccd: Ccd = Ccd()
    wear: Wear = field(default_factory=Wear)


PUBLISHED = Conditions(
    programme=Ramp(start_c=35.0, hold_s=12.0, rate_c_min=4.0, end_c=310.0),
    duration_s=4500.0,
    second_oven_offset_c=30.0,
    period_s=6.0,
)
"""The method of Veenaas and Haglund (doi:10.1016/j.chroma.2017.08.062), which defines PEG-²I."""
