"""A peak as a row of `peaks.csv`, which is also the body of its MQTT message."""

import math

from processing.peak import Peak
from processing.results import BlankPeak, RegionTotal
from processing.template import Region

Value = str | int | float | None


def peak_row(peak: Peak) -> dict[str, Value]:
    """The columns in order, rounded well below their uncertainty. What is unknown is None."""
    return {
        "id": int(peak.id),
        "name": peak.name or None,
        "class": peak.compound_class or None,
        "t1_s": decimals(peak.t1_s, 4),
        "t2_s": decimals(peak.t2_s, 4),
        "lri": decimals(peak.lri, 2),
        "peg2i": decimals(peak.peg2i, 2),
        "area": digits(peak.area, 6),
        "height": digits(peak.height, 6),
        "amount_ng": digits(peak.amount_ng, 6),
        "amount_sd_ng": digits(peak.amount_sd_ng, 3),
        "match": decimals(peak.match, 5),
        "flags": " ".join(peak.flags),
        "candidates": "; ".join(peak.candidates),
        "snr": digits(peak.snr, 4),
        "carbon_number": None if peak.carbon_number is None else int(peak.carbon_number),
        "width1_s": digits(peak.width1_s, 4),
        "width2_s": digits(peak.width2_s, 4),
        "asymmetry1": decimals(peak.asymmetry1, 2),
        "asymmetry2": decimals(peak.asymmetry2, 2),
        "tenth_width1_s": digits(peak.tenth_width1_s, 4),
        "tenth_width2_s": digits(peak.tenth_width2_s, 4),
        "slices": None if peak.slices is None else int(peak.slices),
        "concentration": digits(peak.concentration, 6),
        "concentration_sd": digits(peak.concentration_sd, 3),
        "concentration_unit": peak.concentration_unit or None,
    }


def region_row(total: RegionTotal) -> dict[str, Value]:
    return {
        "name": total.region.name,
        "area": digits(total.area, 6),
        "area_pct": decimals(total.area_pct, 4),
        "unresolved_area": digits(total.unresolved_area, 6),
        "amount_ng": digits(total.amount_ng, 6),
        "peaks": None if total.area is None else total.peaks,
        "filter": total.region.filter or None,
        "class": total.region.compound_class or None,
    }


def blank_row(peak: BlankPeak) -> dict[str, Value]:
    return {
        "name": peak.name or None,
        "t1_s": decimals(peak.t1_s, 4),
        "t2_s": decimals(peak.t2_s, 4),
        "area": digits(peak.area, 6),
        "sample_id": peak.peak,
        "sample_area": digits(peak.gross_area, 6),
    }


def decimals(value: float | None, count: int) -> float | None:
    """A value rounded to decimal places; None unless it is finite."""
    # Adding zero turns -0.0 into 0.0.
    return None if value is None or not math.isfinite(value) else round(float(value), count) + 0.0


def digits(value: float | None, count: int) -> float | None:
    """A value rounded to significant digits; None unless it is finite."""
    return None if value is None or not math.isfinite(value) else float(f"{value:.{count}g}") + 0.0


PEAK_COLUMNS = tuple(peak_row(Peak(id=0)))
CONCENTRATION_COLUMNS = ("concentration", "concentration_sd", "concentration_unit")
REGION_COLUMNS = tuple(region_row(RegionTotal(Region("", "seconds", ()))))
BLANK_COLUMNS = tuple(blank_row(BlankPeak("", 0, None, 0, None, None)))
