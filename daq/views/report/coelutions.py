"""The compounds that shared a peak, and the fits that told them apart."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np
from markupsafe import Markup

from daq.storage.result.archive import StoredResult
from daq.views import wording
from daq.views.peak_evidence import overlaps, residual, strip_of
from daq.views.plane_image import COMPONENT_COLOURS
from daq.views.report.chart import Chart, span
from daq.views.report.markup import NOTHING, tag
from processing.peak import Peak
from processing.results import PeakDetail, RunResult

Overlaps = Mapping[int, Mapping[int, float]]
"""For each peak, the share of it that each of its neighbours covers."""
_MOST_SHOWN = 10
_SIZE = (440, 210)
_DASHES = ("none", "6 2", "2 2")


def find_overlaps(result: RunResult) -> Overlaps:
    """Among the analytes; a peak on a streak is no co-elution."""
    analytes = {peak.id for peak in result.peaks if "background" not in peak.flags}
    found = {
        id_: {other: share for other, share in overlaps(detail, id_).items() if other in analytes}
        for id_, detail in result.details.items()
        if id_ in analytes
    }
    return {id_: others for id_, others in found.items() if others}


def coelutions(stored: StoredResult, found: Overlaps) -> Markup:
    groups = list(_groups(stored.result.peaks, found))
    if not groups:
        return NOTHING
    shown = sorted(groups[:_MOST_SHOWN], key=lambda group: group[0].t1_s)
    intro = "Grey dots are measured, colours are the fitted compounds, black is the residual."
    if len(groups) > len(shown):
        intro += f" These are {len(shown)} of {len(groups)} groups, the named and closest first;"
        intro += " the peak table lists every overlap."
    return tag("p", intro) + NOTHING.join(_figure(stored, group) for group in shown)


def _groups(peaks: Sequence[Peak], found: Overlaps) -> Iterator[list[Peak]]:
    """A peak with its neighbours. Each begins with the tallest, whose frames show them all."""
    by_id, seen = {peak.id: peak for peak in peaks}, set()

    def interest(id_: int) -> tuple[bool, bool, float]:
        named = [bool(by_id[each].name) for each in (id_, *found[id_])]
        return all(named), any(named), max(found[id_].values())

    for id_ in sorted(found, key=interest, reverse=True):
        if id_ not in seen:
            closest = sorted(found[id_], key=found[id_].__getitem__, reverse=True)
            members = [id_, *closest[: len(COMPONENT_COLOURS) - 1]]
            seen.update(members)
            yield sorted((by_id[each] for each in members), key=lambda peak: -peak.height)


def _figure(stored: StoredResult, group: Sequence[Peak]) -> Markup:
    details = stored.result.details
    candidates = [details[peak.id] for peak in group if peak.id in details]
    widest = max(candidates, key=lambda detail: sum(peak.id in detail.fitted for peak in group))
    styles = dict(
        zip((peak.id for peak in group), zip(COMPONENT_COLOURS, cycle(_DASHES)), strict=False)
    )
    key = [_key(peak, *styles[peak.id]) for peak in group]
    charts = [_slices(stored, widest, styles)]
    if len(stored.acquisition.wavelength_nm) > 1:
        charts.append(_spectra(stored, styles))
    return tag("figure", tag("figcaption", *key), tag("div", *charts, class_="pair"))


def _key(peak: Peak, colour: str, dashes: str) -> Markup:
    line = tag("path", d="M0,5H24", stroke=colour, stroke_width=2, stroke_dasharray=dashes)
    amount = f", {wording.significant(peak.amount_ng)} ng" if peak.amount_ng is not None else ""
    label = f"{wording.peak_label(peak)}{f' ({peak.id})' if peak.name else ''}{amount}"
    return tag("span", tag("svg", line, viewBox="0 0 24 10"), label, class_="key")


def _slices(
    stored: StoredResult, detail: PeakDetail, styles: Mapping[int, tuple[str, str]]
) -> Markup:
    strip, left = strip_of(detail, stored.acquisition), residual(detail)
    x_s = strip.apart(strip.x_s)
    chart = Chart(_SIZE, span(x_s), span(detail.observed, left, *detail.fitted.values()))
    chart.dots(strip.x_s, detail.observed, "#999", 2.5)
    chart.line(x_s, strip.apart(left), "#000", stroke_width=0.6)
    for id_, fitted in detail.fitted.items():
        colour, dashes = styles.get(id_, ("#bbb", "none"))
        chart.line(x_s, strip.apart(fitted), colour, stroke_width=1.4, stroke_dasharray=dashes)
    signal = wording.signal_label(stored.acquisition.unit)
    if not strip.releases_s:
        return chart.svg_in_minutes("Time", signal)
    ticks = [(x, f"{t / 60:.2f}") for x, t in zip(strip.centres_s(), strip.releases_s, strict=True)]
    return chart.svg("Slices, by modulation time (min)", signal, ticks[:: len(ticks) // 10 + 1])


def _spectra(stored: StoredResult, styles: Mapping[int, tuple[str, str]]) -> Markup:
    details, wavelength_nm = stored.result.details, stored.acquisition.wavelength_nm
    every = len(wavelength_nm) // 300 + 1
    spectra = {id_: details[id_].spectrum[::every] for id_ in styles if id_ in details}
    chart = Chart(
        _SIZE, span(wavelength_nm, below=0, above=0), span(np.zeros(1), *spectra.values())
    )
    for id_, spectrum in spectra.items():
        colour, dashes = styles[id_]
        chart.line(wavelength_nm[::every], spectrum, colour, stroke_dasharray=dashes)
    return chart.svg("Wavelength (nm)", "Spectrum (mean 1)")
