"""One row of the peak table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Peak:
    """One compound: a row of `peaks.csv`. What is unknown is None, or empty if it is text."""

    id: int
    name: str = ""
    compound_class: str = ""
    t1_s: float = 0.0
    t2_s: float | None = None
    lri: float | None = None
    peg2i: float | None = None
    area: float = 0.0
    height: float = 0.0
    amount_ng: float | None = None
    amount_sd_ng: float | None = None
    match: float | None = None
    flags: tuple[str, ...] = ()
    candidates: tuple[str, ...] = ()
    """The library entries between which the data cannot decide, for an `ambiguous` peak."""
    snr: float | None = None
    carbon_number: int | None = None
    width1_s: float | None = None
    """Full width at half height in the first dimension; `width2_s` in the second."""
    width2_s: float | None = None
    asymmetry1: float | None = None
    """Back over front at a tenth of the height; `asymmetry2` in the second dimension."""
    asymmetry2: float | None = None
    tenth_width1_s: float | None = None
    """Full width at a tenth of the height; `tenth_width2_s` in the second dimension."""
    tenth_width2_s: float | None = None
    slices: int | None = None
    """Modulations that hold at least 1 % of the area."""
    blank_area: float = 0.0
    """What a blank has taken off `area`; `blank_area_sd` is its standard deviation."""
    blank_area_sd: float = 0.0
    concentration: float | None = None
    """In the solution injected, from a curve in `concentration_unit`."""
    concentration_sd: float | None = None
    concentration_unit: str = ""
