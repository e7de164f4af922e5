"""Carry a calibration from one run to another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.retention.calibration import IndexCalibration
from processing.retention.markers import Marker
from processing.retention.names import identify_marker


def borrow_rungs(own: IndexCalibration, saved: IndexCalibration) -> IndexCalibration:
    """Complete a ladder with saved rungs, each moved as far as the run's own rungs near it."""
    if not saved.has_lri:
        return own
    present = {rung.lri for rung in own.ladder}
    rungs = [_moved(rung, own, saved) for rung in saved.ladder if rung.lri not in present]
    if own.scale == "kovats":
        rungs = [rung for rung in rungs if rung.t1_s > own.hold_up_s]
    return replace(own, ladder=tuple(sorted([*own.ladder, *rungs], key=lambda rung: rung.t1_s)))


def _moved(marker: Marker, own: IndexCalibration, saved: IndexCalibration) -> Marker:
    if not own.ladder:
        return marker
    then_s = np.array([saved.times(rung.lri or 0)[0] for rung in own.ladder])
    now_s = np.array([rung.t1_s for rung in own.ladder])
    t1_s = marker.t1_s + float(np.interp(marker.t1_s, then_s, now_s - then_s))
    rises = [
        (t_s, rise_s)
        for t_s, rung in zip(then_s, own.ladder, strict=True)
        if (rise_s := saved.excess_s(t_s, rung.t2_s)) is not None
    ]
    if marker.t2_s is None or not rises:
        return replace(marker, t1_s=t1_s)
    rise_s = float(np.interp(marker.t1_s, *np.array(rises).T))
    return replace(marker, t1_s=t1_s, t2_s=marker.t2_s + rise_s)


def borrow_slope(own: IndexCalibration, saved: IndexCalibration) -> IndexCalibration:
    """Give a run with no polar markers the saved second scale, over its own alkane band."""
    polar = []
    for marker in saved.polar:
        band_s, excess_s = own.band_s(marker.t1_s), saved.excess_s(marker.t1_s, marker.t2_s)
        if band_s is not None and excess_s is not None:
            polar.append(replace(marker, t2_s=band_s + excess_s))
    return replace(own, polar=tuple(polar), slope=saved.slope, band_peg2i=saved.band_peg2i)


def polar_markers(markers: Sequence[Marker], saved: IndexCalibration | None) -> list[Marker]:
    """The markers of the second scale. Where linked deuterated PEGs serve, PEGs are analytes."""
    assigned = {_labelled_units(m): m.peg2i for m in saved.linked} if saved else {}
    labelled = [
        replace(marker, peg2i=assigned[units])
        for marker in markers
        if (units := _labelled_units(marker)) and units in assigned
    ]
    return labelled or [marker for marker in markers if marker.is_polar]


def link(calibration: IndexCalibration, markers: Sequence[Marker]) -> IndexCalibration:
    """Measure the deuterated PEGs of a run that also has a second scale."""
    linked: dict[int, Marker] = {}
    for marker in markers:
        if units := _labelled_units(marker):
            peg2i = calibration.indices(marker.t1_s, marker.t2_s).peg2i
            if peg2i is not None and peg2i > 0:
                linked.setdefault(units, replace(marker, peg2i=peg2i))
    return replace(calibration, linked=tuple(linked.values()))


def _labelled_units(marker: Marker) -> int | None:
    identity = identify_marker(marker.name)
    return identity.number if identity and identity.family == "deuterated peg" else None
