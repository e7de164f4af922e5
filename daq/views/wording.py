"""Results in the words and the precision in which a chemist reads them."""

import math
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the clients import this module, and should not wait for NumPy
    from processing.peak import Peak

FLAGS = {
    "background": "Column bleed or a solvent streak, not an analyte. It is left out of the "
    "class totals.",
    "wrapped": "Wrap-around: retained for longer than one modulation period, so it is drawn in "
    "a later modulation. Its times and indices are the unwrapped ones.",
    "extrapolated": "It elutes outside the range of the markers, so its retention indices are "
    "less certain.",
    "saturated": "Too strong for the detector at some wavelengths, which were rebuilt from the "
    "others. Dilute the sample for a more reliable amount.",
    "gap": "Spectra are missing in this peak, or the run cuts it off, so its area is less certain.",
    "ambiguous": "Several library entries match equally well, so it is not named.",
    "may-hide-isomer": "An isomer in the library could co-elute undetected with this peak, and "
    "would then be included in its amount.",
    "provisional": "Its name, indices and amount may still change until the run ends.",
    "crowded": "It lies among many overlapping peaks, and probably contains several compounds.",
    "estimated": "Not identified. Its class and amount come from the library's nearest members "
    "of that class.",
    "mismatch": "It matches its library spectrum much less well than the run's other peaks do. "
    "It may be impure, or another compound.",
    "blank": "It is also in the blank, which has been taken off its area and amount. If nothing "
    "is left of it, it counts as background.",
    "manual": "A reviewer has corrected it. The record of the review says who, when and why.",
    "calibrated": "Its amount comes from a calibration curve.",
    "below_range": "Below the lowest standard of its calibration curve.",
    "above_range": "Above the highest standard of its calibration curve.",
    "below_lod": "Below the limit of detection of its calibration curve.",
    "below_loq": "Below the limit of quantitation of its calibration curve.",
    "no_internal_standard": "The internal standard was not found, so its curve gives no result.",
}
INDEX_NAMES = {"lri": "LRI", "kovats": "Kováts index", "pcb": "PCB index"}
FIRST_AXIS = "First dimension (s)"
SECOND_AXIS = "Second dimension (s)"
SECONDS_IN = {"s": 1.0, "min": 60.0}


def peak_label(peak: "Peak") -> str:
    """Its name, or the best that can be said without one."""
    if peak.name:
        return peak.name
    if peak.candidates:
        return " or ".join(peak.candidates)
    return f"background {peak.id}" if "background" in peak.flags else f"peak {peak.id}"


def hidden_isomers(peak: "Peak") -> list[str]:
    """The library's entries that could lie unseen under a named peak."""
    if "may-hide-isomer" not in peak.flags:
        return []
    return [name for name in peak.candidates if name != peak.name]


def run_title(summary: Mapping[str, Any]) -> str:
    """The sample, or else the name of the run's file."""
    provenance = summary.get("provenance", {})
    # A Windows path is split at both kinds of slash, wherever the result was made.
    return str(provenance.get("sample") or PureWindowsPath(provenance.get("input", "")).name)


def signal_label(unit: str) -> str:
    return "Absorbance (AU)" if unit == "AU" else f"Signal ({unit})" if unit else "Signal"


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return ""
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def significant(value: float | None, digits: int = 3) -> str:
    """With an exponent only where the zeros would be too many to count."""
    if value is None or not math.isfinite(value):
        return ""
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    return fixed(value, max(digits - 1 - math.floor(math.log10(abs(value))), 0))


def shortened(text: str, most: int) -> str:
    """On one line, and without the control characters that XML forbids."""
    text = "".join(filter(str.isprintable, " ".join(text.split())))
    return text if len(text) <= most else text[: most - 1] + "…"
