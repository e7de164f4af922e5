"""The figures of merit of one peak, as far as its shape and the column are known."""

from dataclasses import dataclass

from processing.suitability import formulas


@dataclass(frozen=True)
class Shape:
    """A peak in one dimension."""

    time_s: float
    base_width_s: float | None = None
    tenth_width_s: float | None = None
    asymmetry: float | None = None


@dataclass(frozen=True)
class Performance:
    """One column's performance at one peak. What cannot be known is None."""

    plates: float | None = None
    effective_plates: float | None = None
    tailing_plates: float | None = None
    """After Foley and Dorsey."""
    plate_height_mm: float | None = None
    retention_factor: float | None = None
    asymmetry: float | None = None
    resolution: float | None = None
    separation_factor: float | None = None
    purnell_resolution: float | None = None


@dataclass(frozen=True)
class MarkerFigures:
    """The performance of both columns and the modulator at one peak."""

    name: str
    first: Performance
    second: Performance | None = None
    slices: int | None = None
    polar: bool = False


def measure(
    peak: Shape, neighbour: Shape | None, length_m: float | None, hold_up_s: float | None
) -> Performance:
    """The figures of a peak, and of its separation from a neighbour."""
    time_s, width_s = peak.time_s, peak.base_width_s
    if time_s <= 0:
        return Performance(asymmetry=peak.asymmetry)
    plates = effective = tailing = resolution = alpha = purnell = None
    if width_s:
        plates = formulas.plates(time_s, width_s)
        effective = formulas.plates(time_s, width_s, hold_up_s) if hold_up_s else None
    if peak.tenth_width_s and peak.asymmetry:
        tailing = formulas.tailing_plates(time_s, peak.tenth_width_s, peak.asymmetry)
    if neighbour and width_s and neighbour.base_width_s:
        resolution = formulas.resolution(neighbour.time_s, time_s, neighbour.base_width_s, width_s)
    if neighbour and hold_up_s and min(time_s, neighbour.time_s) > hold_up_s:
        pair = neighbour.time_s, time_s, hold_up_s
        alpha = formulas.separation_factor(*pair)
        purnell = formulas.purnell_resolution(plates, *pair) if plates else None
    return Performance(
        plates=plates,
        effective_plates=effective,
        tailing_plates=tailing,
        plate_height_mm=formulas.plate_height_mm(length_m, plates) if length_m and plates else None,
        retention_factor=formulas.retention_factor(time_s, hold_up_s) if hold_up_s else None,
        asymmetry=peak.asymmetry,
        resolution=resolution,
        separation_factor=alpha,
        purnell_resolution=purnell,
    )
