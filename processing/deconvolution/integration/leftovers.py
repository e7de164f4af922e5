"""The signal that no peak holds: one row for each streak, and the unresolved rest by place."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from processing.arrays import Floats, Singles
from processing.deconvolution.background.steady import opening
from processing.deconvolution.background.streaks import Streak
from processing.deconvolution.component import Component, Findings, Patch, Trace
from processing.deconvolution.detection.smoothing import lengths
from processing.deconvolution.integration.geometry import Form
from processing.deconvolution.signal import Signal

PATCH_ROWS, PATCHES_IN_A_ROW = 4, 25
"""A patch is small enough to have one place on the index scales."""
PATCH_SDS = 4.0
"""A patch that holds less than this beyond the noise is taken to be empty."""
RIDGE_WIDTHS = 10
"""Steady signal that is narrower than this is bleed; a hump is wider."""
OFF_TRACK_WIDTHS, OFF_TRACK_SHARE = 2.0, 0.4
"""How far from where a streak was heading it may be seen again: also a share of the way it went."""
LONGEST_BREAK = 60
"""Modulations for which a faint streak may sink into the noise and still be the same."""
HUMP_FIRST, HUMP_LAST = 0.4, 0.5
"""Bleed only grows, and a solvent's tail only fades. What has less than these shares of its
height where it is first and last seen is a band of unresolved compounds."""
LOST_LAST, LOST_MODULATIONS = 0.8, 24
"""`HUMP_LAST` rises to this for a streak that was lost so long before the run ended. Bleed lasts,
so it may be lost at its height, but not while it fades."""


def patches(signal: Signal, rest: Singles, start: int) -> list[Patch]:
    """Sum whole modulations from a cell on, or with no modulator a stretch, in patches."""
    axis, per_row = signal.axis, signal.per_row
    if not len(rest):
        return []
    plane = rest.reshape(-1, per_row or len(rest), rest.shape[1])
    rows = np.arange(0, len(plane), PATCH_ROWS)
    columns = np.array(sorted({n * per_row // PATCHES_IN_A_ROW for n in range(PATCHES_IN_A_ROW)}))
    summed = np.array([plane[row : row + PATCH_ROWS].sum(axis=0) for row in rows])
    sums = np.add.reduceat(summed, columns, axis=1).astype(float)
    tall, wide = np.diff(rows, append=len(plane)), np.diff(columns, append=plane.shape[1])
    counts = np.outer(tall, wide)
    sds = np.sqrt(counts + (signal.baseline_sd * counts) ** 2)
    found, unit_s = [], signal.noise * axis.step_s
    for i, j in np.argwhere(
        np.sqrt(np.vecdot(sums, sums)) > sds * (PATCH_SDS + rest.shape[1] ** 0.5)
    ):
        along_s = (rows[i] + (tall[i] - 1) / 2) * axis.period_s
        t1_s, t2_s = axis.place(start + columns[j] + (wide[j] - 1) / 2)
        cells_s = float(wide[j] * axis.step_s)
        size_s = (float(tall[i] * axis.period_s), cells_s) if per_row else (cells_s, 0.0)
        found.append(Patch(t1_s + along_s, t2_s, sums[i, j] * unit_s, sds[i, j] * unit_s, size_s))
    return found


def ridges(steady: Singles, per_row: int, width: float) -> Singles:
    """The part of the steady background that is narrow."""
    size = lengths(steady).reshape(-1, per_row)
    broad = opening(np.tile(size, 3).T.copy(), round(RIDGE_WIDTHS * width)).T[:, per_row:-per_row]
    return np.asarray(steady * (1 - broad / (size + 1e-9)).reshape(-1, 1), np.float32)


@dataclass(eq=False)
class _Followed:
    serial: int
    last_s: float = 0.0
    step_s: float = 0.0
    """From one slice to the next, at the last one."""
    patches: list[Patch] = field(default_factory=list)
    """One for each slice."""
    tallest: tuple[float, Patch, Trace] | None = None


class StreakLog:
    """Follows each streak from one look at the plane to the next."""

    def __init__(self, serials: Iterator[int]) -> None:
        self._serials, self._followed = serials, list[_Followed]()

    def add(self, signal: Signal, streaks: list[Streak], part: slice) -> list[Component]:
        """Take in the streaks' slices within a part of the cells; give the rows that changed."""
        axis, changed = signal.axis, {}
        for streak in streaks:
            track = streak.track[(streak.track >= part.start) & (streak.track < part.stop)]
            if not len(track):
                continue
            followed = self._followed_to(
                axis.time_s(track[0]), streak.width * axis.step_s, axis.period_s
            )
            owner = np.abs(streak.cells[:, None] - streak.track).argmin(axis=1)
            for apex in track:
                own = streak.track[owner] == apex
                white = streak.white[own].astype(float) * signal.noise
                sd = signal.noise * axis.step_s * own.sum() ** 0.5
                patch = Patch(*axis.place(apex), white.sum(axis=0) * axis.step_s, sd)
                followed.patches.append(patch)
                mean = white @ signal.detector.mean
                if own.any() and mean.max() > (followed.tallest or [0])[0]:
                    observed = (
                        mean + signal.net[streak.cells[own]] @ signal.detector.mean * signal.noise
                    )
                    trace = Trace(
                        axis.time_s(streak.cells[own]),
                        mean.astype(np.float32),
                        observed.astype(np.float32),
                    )
                    followed.tallest = float(mean.max()), patch, trace
            last = int(streak.track.searchsorted(track[-1]))
            followed.last_s = axis.time_s(track[-1])
            followed.step_s = np.diff(streak.track)[max(last - 1, 0)] * axis.step_s
            changed[followed.serial] = followed
        return [row for each in changed.values() for row in _rows(each, signal)]

    def finish(self, findings: Findings, end_s: float) -> None:
        """Hand the bands of unresolved compounds over to the rest."""
        for followed in self._followed:
            sizes = np.array([np.linalg.norm(patch.white) for patch in followed.patches])
            lost = (end_s - followed.last_s) / followed.step_s
            least = np.interp(lost, [0, LOST_MODULATIONS], [HUMP_LAST, LOST_LAST])
            if max(sizes[0] / HUMP_FIRST, sizes[-1] / least) < sizes.max():
                findings.components = [
                    c for c in findings.components if c.serial != followed.serial
                ]
                findings.withdrawn.append(followed.serial)
                findings.unresolved += followed.patches

    def _followed_to(self, time_s: float, width_s: float, period_s: float) -> _Followed:
        def off(followed: _Followed) -> float:
            rows = round((time_s - followed.last_s) / followed.step_s)
            way_s = abs(rows * (followed.step_s - period_s))
            allowed_s = OFF_TRACK_WIDTHS * width_s + OFF_TRACK_SHARE * way_s
            missed_s = abs(followed.last_s + rows * followed.step_s - time_s)
            return missed_s / allowed_s if 0 < rows <= LONGEST_BREAK else np.inf

        nearest = min(self._followed, key=off, default=None)
        if nearest is None or off(nearest) > 1:
            self._followed.append(nearest := _Followed(next(self._serials)))
        return nearest


def _rows(followed: _Followed, signal: Signal) -> Iterator[Component]:
    """The streak so far, at its tallest slice; none if it absorbs nothing."""
    white: Floats = np.sum([patch.white for patch in followed.patches], axis=0)
    area = float(white @ signal.detector.mean)
    if followed.tallest and area > 0:
        height, patch, trace = followed.tallest
        sd = float(np.linalg.norm([patch.sd for patch in followed.patches]))
        yield Component(
            serial=followed.serial,
            t1_s=patch.t1_s,
            t2_s=patch.t2_s,
            first=None,
            second=Form.of(
                trace.time_s, trace.profile.astype(float), trace.time_s[trace.profile.argmax()]
            ),
            spectrum=white @ signal.detector.lift,
            white=white,
            frames_sd=sd,
            snr=float(np.linalg.norm(white)) / sd,
            height_per_area=height / area,
            flags=("background",),
            trace=Trace(trace.time_s, trace.profile / np.float32(area), trace.observed),
        )
