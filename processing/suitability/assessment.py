"""Judge a run on its marker peaks."""

from collections.abc import Sequence
from dataclasses import dataclass

from processing.peak import Peak
from processing.retention import IndexCalibration, Marker
from processing.suitability.figures import MarkerFigures, Shape, measure
from processing.suitability.formulas import BASE_PER_HALF_WIDTH
from processing.suitability.limits import Breach, SuitabilitySettings, find_breaches


@dataclass(frozen=True)
class Suitability:
    """The figures of each marker in order of elution, and the limits that were broken."""

    markers: tuple[MarkerFigures, ...] = ()
    breaches: tuple[Breach, ...] = ()


def assess(
    peaks: Sequence[Peak], calibration: IndexCalibration, settings: SuitabilitySettings
) -> Suitability:
    """Measure the peaks that are the calibration's markers, and check them against the limits.

    Resolution in the first dimension is from the marker before it in its own series, and in the
    second from the nearest marker of the other series.
    """
    ladder, polar = _peaks_of(calibration.ladder, peaks), _peaks_of(calibration.polar, peaks)
    figures = []
    for series, others in ((ladder, polar), (polar, ladder)):
        for peak, before in zip(series, [None, *series], strict=False):
            beside = min(others, key=lambda other: abs(other.t1_s - peak.t1_s), default=None)
            figures.append((peak.t1_s, _figures(peak, before, beside, settings, series is polar)))
    markers = tuple(figure for _, figure in sorted(figures, key=lambda item: item[0]))
    return Suitability(markers, find_breaches(markers, settings))


def _peaks_of(markers: Sequence[Marker], peaks: Sequence[Peak]) -> list[Peak]:
    """A marker that was borrowed from a saved calibration has no peak."""
    return [
        min(namesakes, key=lambda peak: abs(peak.t1_s - marker.t1_s))
        for marker in markers
        if (namesakes := [peak for peak in peaks if peak.name == marker.name])
    ]


def _figures(
    peak: Peak,
    before: Peak | None,
    beside: Peak | None,
    settings: SuitabilitySettings,
    polar: bool,
) -> MarkerFigures:
    first = measure(
        _first(peak), _first(before) if before else None, settings.length1_m, settings.hold_up1_s
    )
    shape, neighbour = _second(peak), _second(beside) if beside else None
    second = measure(shape, neighbour, settings.length2_m, settings.hold_up2_s) if shape else None
    return MarkerFigures(peak.name, first, second, peak.slices, polar)


def _first(peak: Peak) -> Shape:
    return Shape(peak.t1_s, _base(peak.width1_s), peak.tenth_width1_s, peak.asymmetry1)


def _second(peak: Peak) -> Shape | None:
    if peak.t2_s is None:
        return None
    return Shape(peak.t2_s, _base(peak.width2_s), peak.tenth_width2_s, peak.asymmetry2)


def _base(half_width_s: float | None) -> float | None:
    return BASE_PER_HALF_WIDTH * half_width_s if half_width_s else None
