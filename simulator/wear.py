"""What is imperfect about an instrument."""

from dataclasses import dataclass, fields

_SIGNED = ("wavelength_shift_nm", "drift_au_h", "clock_error_ppm")
_SHARES = ("stray_light", "flicker", "dropped_share", "repeated_share")
_LONGEST_CORRELATION_S = 10.0


@dataclass(frozen=True)
class Wear:
    """The defaults are those of an instrument in good order."""

    lamp: float = 1.0
    """Brightness relative to a new lamp. Above 1.25 the brightest pixels saturate."""
    noise: float = 1.0
    """A factor on shot and read noise; 0 gives clean counts."""
    flicker: float = 1e-4
    """Standard deviation of the lamp from frame to frame, as a share of its light."""
    drift_au_h: float = 0.003
    stray_light: float = 0.0
    """The share of the mean light that reaches every pixel without being dispersed."""
    wavelength_shift_nm: float = 0.0
    """How far above its true place a band appears."""
    spikes_per_s: float = 0.0
    """Cosmic rays, each in one to three pixels of one frame."""
    dropped_share: float = 0.0
    """Frames that never arrive, in bursts of up to 20."""
    repeated_share: float = 0.0
    """Frames that arrive twice."""
    first_counter: int = 0
    """The detector's counter starts here, and wraps at 2³²."""
    clock_error_ppm: float = 0.0
    """How much faster the detector's clock runs than the modulator's."""
    bleed_ng_s: float = 0.15
    """Siloxanes that leave the first column at 300 °C."""
    solvent_tail_ng_s: float = 0.0
    """Solvent that leaves the first column at its hold-up time; it halves every minute."""
    noise_correlation_s: float = 0.0
    """Time constant over which each pixel's shot and read noise is correlated; 0 is white."""
    flicker_correlation_s: float = 0.0
    """The same for the lamp's flicker, which then makes the baseline wander."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name not in _SIGNED and not value >= 0:
                raise ValueError(f"{field.name} ({value}) must be 0 or more")
            if field.name in _SHARES and value > 0.5:
                raise ValueError(f"{field.name} ({value}) is a share, and must be at most 0.5")
            if field.name.endswith("_correlation_s") and value > _LONGEST_CORRELATION_S:
                raise ValueError(
                    f"{field.name} ({value}) must be at most {_LONGEST_CORRELATION_S:g}"
                )


WORN = Wear(
    lamp=1.3,
    flicker=5e-4,
    drift_au_h=0.03,
    stray_light=0.003,
    wavelength_shift_nm=0.3,
    spikes_per_s=0.5,
    dropped_share=0.003,
    repeated_share=0.001,
    first_counter=2**32 - 10_000,
    bleed_ng_s=1.0,
    solvent_tail_ng_s=10.0,
)
"""Every defect at once, with noise that is still white."""
