"""Begins each region's total with the signal that no peak holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.alignment import periods_differ, run_peaks
from processing.arrays import Floats
from processing.conditioning.channels import Channels
from processing.naming.classes import Leftover
from processing.quantitation.calibration import name_key
from processing.regions.peaks import Places, with_peaks
from processing.regions.placing import placed
from processing.results import RegionTotal, RunResult
from processing.settings import MEAN_TRACE, Acquisition, AnalysisSettings, filter_named
from processing.template import Region, Template

_ACROSS = (np.arange(8) + 0.5) / 8 - 0.5


def with_regions(
    result: RunResult,
    leftovers: Sequence[Leftover],
    acquisition: Acquisition,
    settings: AnalysisSettings,
    channels: Channels,
    classes: Sequence[str],
) -> RunResult:
    """A region that cannot be totalled is left empty, with a warning. `classes` are the known."""
    template = settings.regions
    assert template, "the caller has looked"
    regions, warnings = placed(template, run_peaks(acquisition, result))
    places = Places([_spread(each) for each in leftovers], result, acquisition.period_s or 0.0)
    spectra = np.array([each.spectrum for each in leftovers]).reshape(-1, len(channels))
    totals, hindered = [], dict[str, list[str]]()
    for region in regions:
        try:
            _check(region, template, result, acquisition, classes)
            band_nm, weights = _band(region, settings, channels)
        except ValueError as error:
            hindered.setdefault(str(error), []).append(region.name)
            totals.append(RegionTotal(region))
            continue
        shares, areas = places.shares_in(region), spectra @ weights
        own, own_ng = np.reshape([_of_class(each, region) for each in leftovers], (-1, 2)).T
        totals.append(
            RegionTotal(
                region,
                band_nm,
                unresolved_area=float(shares @ (areas * own)),
                unresolved_ng=float(shares @ own_ng),
                sample_unresolved_area=float(areas.sum()),
            )
        )
    warnings += [f"no total for {', '.join(names)}: {why}" for why, names in hindered.items()]
    warnings = [*template.notes, *warnings, *result.warnings]
    return with_peaks(replace(result, regions=tuple(totals), warnings=tuple(warnings)), acquisition)


def _check(
    region: Region,
    template: Template,
    result: RunResult,
    acquisition: Acquisition,
    classes: Sequence[str],
) -> None:
    scales, period_s = result.index_calibration, acquisition.period_s
    if region.second and not period_s:
        raise ValueError("the run has no second dimension; give its --period")
    if region.axes == "indices" and not (scales and scales.has_lri):
        raise ValueError("the run has no LRI scale; it needs markers or a saved index calibration")
    if region.axes == "indices" and region.second and not (scales and scales.slope):
        raise ValueError("the run has no PEG-²I scale; it needs polar markers")
    if region.axes == "seconds" and region.second and periods_differ(template.period_s, period_s):
        raise ValueError(f"the template was drawn with a period of {template.period_s:g} s")
    if region.compound_class and len(acquisition.wavelength_nm) < 2:
        raise ValueError("one channel cannot tell classes apart")
    if region.compound_class and name_key(region.compound_class) not in map(name_key, classes):
        known = ", ".join(classes) or "none"
        raise ValueError(f"the library has no class {region.compound_class!r}; it has {known}")


def _band(
    region: Region, settings: AnalysisSettings, channels: Channels
) -> tuple[tuple[float, float] | None, Floats]:
    if region.filter in ("", MEAN_TRACE):
        return None, channels.mean_weights
    if len(channels) < 2:
        raise ValueError("one channel has no spectrum to filter")
    if (band := filter_named(region.filter, settings.filters)) is None:
        raise ValueError(f"there is no filter {region.filter!r}; name one, or a band like 170-200")
    low_nm, high_nm = band.low_nm, band.high_nm
    if (weights := channels.band_weights(low_nm, high_nm)) is None:
        raise ValueError(f"the run has no wavelength in {region.filter} nm")
    return (low_nm, high_nm), weights


def _of_class(leftover: Leftover, region: Region) -> tuple[float, float]:
    """The share of its area that counts, and the mass."""
    wanted = region.compound_class and name_key(region.compound_class)
    parts = [
        (portion.share, portion.multiple * portion.average.is_absolute)
        for portion in leftover.portions
        if portion.average and wanted in ("", name_key(portion.average.name))
    ]
    return sum(share for share, _ in parts) if wanted else 1.0, sum(ng for _, ng in parts)


def _spread(leftover: Leftover) -> tuple[Floats, Floats, Floats]:
    """Evenly over its patch of the plane."""
    across_s, up_s = np.meshgrid(_ACROSS * leftover.size_s[0], _ACROSS[::2] + 1 / 16)
    t1_s, t2_s = leftover.t1_s + across_s, (leftover.t2_s or 0.0) + up_s * leftover.size_s[1]
    return t1_s.ravel(), t2_s.ravel(), np.full(t1_s.size, 1 / t1_s.size)
