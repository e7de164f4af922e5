"""What a name brings with it: class, response and reference spectrum."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Singles
from processing.library import LibraryEntry
from processing.naming.classes import carbon_number
from processing.naming.references import LEAST_COVERAGE, on_pixels, response_per_ng
from processing.peak import Peak
from processing.quantitation.calibration import AMOUNT_FLAGS
from processing.results import PeakDetail
from processing.retention import Marker, identify_marker
from processing.settings import Acquisition

BANDS = 60
"""Spectra are compared in so many bands at most, so that noise hardly lowers the match."""
_NAME_FLAGS = {"ambiguous", "may-hide-isomer", "mismatch", "estimated", *AMOUNT_FLAGS}


@dataclass(frozen=True)
class LibraryMatch:
    entry: LibraryEntry
    match: float | None
    spectrum: Singles | None
    """The entry's, on the run's wavelengths and scaled to the peak's; NaN where it is unknown."""


def compared(entry: LibraryEntry, detail: PeakDetail | None, pixel_nm: Floats) -> LibraryMatch:
    """No match can be given for one channel, or for spectra that hardly overlap."""
    if detail is None or len(pixel_nm) < 2:
        return LibraryMatch(entry, None, None)
    reference = on_pixels(entry, pixel_nm)
    both = np.isfinite(reference) & np.isfinite(detail.spectrum)
    if both.mean() < LEAST_COVERAGE or not reference[both].max() > 0:
        return LibraryMatch(entry, None, None)
    reference = reference / reference[both].max()
    firsts = np.linspace(0, both.sum(), min(BANDS, both.sum()), endpoint=False).astype(int)
    known, seen = (np.add.reduceat(each[both], firsts) for each in (reference, detail.spectrum))
    size = float(known @ seen / (known @ known))
    match = size * float(np.linalg.norm(known) / (np.linalg.norm(seen) or 1.0))
    return LibraryMatch(entry, min(max(match, 0.0), 1.0), (size * reference).astype(np.float32))


def best_matches(
    entries: Iterable[LibraryEntry], peak: Peak, detail: PeakDetail | None, pixel_nm: Floats
) -> list[LibraryMatch]:
    """The likeliest first, by spectrum and both indices together."""

    def cost(each: LibraryMatch) -> float:
        entry = each.entry
        lri = 5.0 if None in (entry.lri, peak.lri) else ((entry.lri or 0) - (peak.lri or 0)) / 5
        peg2i = ((entry.peg2i or 0) - (peak.peg2i or 0)) / 3
        peg2i = 0.0 if None in (entry.peg2i, peak.peg2i) else peg2i
        mismatch = 1.0 if each.match is None else 1 - each.match
        return math.log1p(lri**2) + math.log1p(peg2i**2) + 3 * math.log(mismatch + 1e-3)

    return sorted((compared(entry, detail, pixel_nm) for entry in entries), key=cost)


def with_entry(
    peak: Peak, detail: PeakDetail | None, found: LibraryMatch, acquisition: Acquisition
) -> Peak:
    """Named after a library entry. Its amount is as uncertain as its spectrum is unlike that."""
    entry, amount_ng, sd_ng = found.entry, None, None
    reference = on_pixels(entry, acquisition.wavelength_nm)
    covered = np.isfinite(reference)
    seen = detail.spectrum if detail and np.isfinite(detail.spectrum).all() else None
    if covered.mean() >= (LEAST_COVERAGE if seen is not None else 1):
        area = peak.area * (1.0 if seen is None else float(seen[covered].mean()))
        per_ng = response_per_ng(entry, acquisition) * float(reference[covered].mean())
        if per_ng > 0:
            amount_ng = area / per_ng
            misfit = math.sqrt(1 - (1.0 if found.match is None else found.match) ** 2)
            sd_ng = abs(amount_ng) * math.hypot(relative_sd(peak), misfit)
    return replace(
        _nameless(peak),
        name=entry.name,
        compound_class=entry.compound_class,
        carbon_number=carbon_number(entry),
        amount_ng=amount_ng,
        amount_sd_ng=sd_ng,
        match=found.match,
    )


def without_entry(peak: Peak, name: str = "", compound_class: str | None = None) -> Peak:
    """With no name, or one that the library lacks. Within its class, its amount is an estimate."""
    plain = replace(_nameless(peak), name=name)
    if compound_class not in (None, peak.compound_class):
        unknown = dict.fromkeys(("amount_ng", "amount_sd_ng", "carbon_number"))
        return replace(plain, compound_class=compound_class or "", **unknown)  # type: ignore[arg-type]
    return plain if peak.amount_ng is None else replace(plain, flags=(*plain.flags, "estimated"))


def marker_of(peak: Peak, entry: LibraryEntry | None) -> Marker | None:
    """The library says which of its entries are markers. Other names speak for themselves."""
    if entry:
        values = {"alkane": (entry.lri, 0.0), "peg": (None, entry.peg2i)}.get(entry.marker)
        return Marker(peak.name, peak.t1_s, peak.t2_s, *values) if values else None
    known = identify_marker(peak.name)
    is_marker = known and known.family in ("alkane", "peg")
    return known.at(peak.name, peak.t1_s, peak.t2_s) if known and is_marker else None


def relative_sd(peak: Peak) -> float:
    """Of its area."""
    by_noise = 2 / (peak.snr or math.inf)
    if not peak.amount_ng or peak.amount_sd_ng is None or "estimated" in peak.flags:
        return by_noise
    return max(by_noise, abs(peak.amount_sd_ng / peak.amount_ng))


def _nameless(peak: Peak) -> Peak:
    flags = tuple(flag for flag in peak.flags if flag not in _NAME_FLAGS)
    return replace(peak, name="", match=None, candidates=(), flags=flags)
