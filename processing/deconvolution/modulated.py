"""Deconvolve a modulated run as it streams by.

A peak is looked at twice: soon after its apex, so that it can be published, and again when its
tail and its later neighbours have eluted. Only the second look takes it out of the signal, and
nothing in it depends on the first.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from processing.arrays import Bools
from processing.conditioning.conditioner import Stretch
from processing.conditioning.detector import Detector
from processing.conditioning.framing import Grid
from processing.deconvolution.background.plane import Plane
from processing.deconvolution.component import Findings
from processing.deconvolution.counting.resolver import KEPT_SNR, Resolver
from processing.deconvolution.detection.seeds import find_peaks
from processing.deconvolution.fitting.mixture import Mixture
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import APEX, CENTRE, WIDTH
from processing.deconvolution.fitting.usual import Usual
from processing.deconvolution.integration.areas import Integration, Shares
from processing.deconvolution.integration.geometry import Axis
from processing.deconvolution.integration.leftovers import StreakLog, patches, ridges
from processing.deconvolution.provisional import Provisional
from processing.deconvolution.window import Window

MOST_CELLS = 256
"""In a modulation. Slices are seldom narrower than two of these."""
BEHIND, SETTLED, AHEAD = 12, 24, 14
"""Modulations that a final look sees before those that it settles, settles, and sees after."""
OVERHANG = 4
"""Modulations by which a peak may lie outside those and be settled with them, or after them."""
EARLY_ROWS, EARLY_EVERY_S, EARLY_AGE_S = 20, 8.0, 9.0
"""An early look sees so many modulations, comes so often, and publishes peaks of this age."""
SCALES = ((0.5, 0.0), (1.1, 0.7))
"""Filters in widths and modulations: one that parts close peaks, and one that finds faint ones."""
FIRST_WIDTH = 1 / 70
"""Of the period: the standard deviation of a slice, until one has been seen."""
WIDEST_SLICE = 1 / 12
"""Of the period, as a standard deviation. Wider peaks teach nothing about the usual shape."""


class ModulatedRun:
    def __init__(self, grid: Grid, detector: Detector, least_snr: float, is_live: bool) -> None:
        """Early looks are taken only if the run is live."""
        self._phase_s, self._detector, self._least_snr = grid.phase_s, detector, least_snr
        self._grid = grid = replace(grid, phase_s=0.0)
        self._begun: Stretch | None = None
        frames = max(int(grid.length_s / grid.frame_s + 1e-3), 1)
        self._per_row = frames // -(-frames // MOST_CELLS)
        self._window = Window(grid, detector.noise, self._per_row, BEHIND + SETTLED + 2 * AHEAD)
        self._usual = Usual.at_first()
        serials = count(1)
        self._streaks, self._provisional = StreakLog(serials), Provisional(serials, self._per_row)
        self._every = max(int(EARLY_EVERY_S / grid.length_s), 1) if is_live else 0
        self._settled: Peaks | None = None
        """The latest, with cells counted from modulation 0 and spectra in the whitened basis."""
        self._width = self._per_row * FIRST_WIDTH
        """Of a slice, in cells, as last seen."""
        self._end_s = 0.0
        self._line = 0
        """Peaks before this modulation have been settled."""
        self.variance = 1.0
        """Of one frame's whitened values, at the scale of a peak."""

    def add(self, stretch: Stretch) -> Findings:
        findings = Findings()
        for row in self._rows(stretch):
            self._add_row(row, findings)
        return findings

    def finish(self) -> Findings:
        findings = Findings()
        if self._begun:
            self._add_row(self._begun, findings)
        if self._window.rows:
            self._settle_all(findings)
        self._streaks.finish(findings, self._end_s)
        return findings

    def _rows(self, stretch: Stretch) -> Iterator[Stretch]:
        """The rows that a modulation completes.

        Rows begin at whole periods of the run's own time, wherever the modulations do. The phase
        so decides how a place is reported, and nothing else.
        """
        grid = self._grid
        end_s = self._phase_s + (stretch.number + 1) * grid.length_s
        if self._phase_s == 0:
            yield stretch
            return
        waiting, self._begun = self._begun + stretch if self._begun else stretch, None
        for number in range(grid.number(waiting.time_s[0]), grid.number(waiting.time_s[-1]) + 1):
            row = waiting.between(number, grid.start_s(number), grid.start_s(number + 1))
            if len(row.time_s) and grid.start_s(number + 1) <= end_s:
                yield row
            elif len(row.time_s):
                self._begun = row

    def _add_row(self, row: Stretch, findings: Findings) -> None:
        window, self._end_s = self._window, float(row.time_s[-1])
        if window.rows and row.number >= window.first + window.rows + AHEAD:
            self._settle_all(findings)
        if not window.rows:
            self._line = row.number
        window.add(row)
        if window.rows == 1:
            window.cells.missing[:] = 1
        stop = (self._line // SETTLED + 1) * SETTLED
        if row.number + 1 >= stop + AHEAD:
            self._settle(stop, findings)
            window.drop(max(stop - BEHIND - window.first, 0))
        if self._every and row.number % self._every == 0:
            self._publish_early(findings)

    def _settle_all(self, findings: Findings) -> None:
        """What reaches into the last modulation has been cut off, as by a gap."""
        cells = self._window.cells
        cells.missing[np.flatnonzero(cells.weight)[-self._per_row :]] = 1
        self._settle(self._window.first + self._window.rows + 3 * OVERHANG, findings)
        self._window.drop(self._window.rows)

    def _resolved(self, first: int, start: int, stop: int) -> tuple[Plane, Resolver]:
        """The modulations from `first` on, with the peaks between two others counted."""
        per_row, grid = self._per_row, self._grid
        cells = self._window.cells[(first - self._window.first) * per_row :]
        axis = Axis(cells.start_s, cells.step_s, grid.length_s, self._phase_s)
        plane = Plane(cells, axis, per_row, self._detector, self._width)
        signal = plane.signal()
        scales = [(widths * plane.width, rows) for widths, rows in SCALES]
        peaks = find_peaks(signal, scales, self._usual, plane.width, KEPT_SNR * self._least_snr)
        earlier = (self._settled or peaks[:0]).moved(-first * per_row, 1 / plane.noise)
        part = slice(max(start - first, 0) * per_row, min((stop - first) * per_row, len(cells)))
        mixture = Mixture(signal, self._usual.misfit, peaks[peaks.cells(per_row) >= part.start])
        resolver = Resolver(
            mixture,
            earlier[earlier.cells(per_row) > 0],
            self._usual,
            self._least_snr,
        )
        resolver.refine(resolver.before((stop - first) * per_row))
        resolver.count(part, plane.width)
        return plane, resolver

    def _publish_early(self, findings: Findings) -> None:
        window, per_row = self._window, self._per_row
        end, age = window.first + window.rows, np.clip(EARLY_AGE_S / self._grid.length_s, 0.7, 4)
        recent = int(age) + self._every + 2
        if not self._provisional.has_news(window.cells, recent, self._width, self._least_snr):
            return
        first = max(end - EARLY_ROWS, window.first)
        plane, resolver = self._resolved(first, end - recent - 2, end + 1)
        peaks = resolver.mixture.peaks
        rows = peaks.shapes[:, APEX] // per_row + peaks.shapes[:, CENTRE]
        due = (rows <= end - 1 - first - age) & self._provisional.unknown(
            peaks.moved(first * per_row, 1)
        )
        if due.any():
            integration = Integration(resolver.settle(due, plane.width))
            chosen = due & integration.reportable(self._least_snr)
            serials = self._provisional.add(peaks.moved(first * per_row, 1), chosen)
            findings.components += integration.components(serials)

    def _settle(self, stop: int, findings: Findings) -> None:
        first, per_row = self._window.first, self._per_row
        plane, resolver = self._resolved(first, self._line - OVERHANG, stop + 2 * OVERHANG)
        mixture, line = resolver.mixture, (stop - first) * per_row
        overhang = line + OVERHANG * per_row
        if resolver.before(line).any() and mixture.residual.shape[1] > 1:
            fitted, doubt = (
                mixture.signal.net - mixture.residual,
                mixture.doubt - mixture.signal.doubt,
            )
            # Only a spectrum that the spots have left over is a sign of a streak under them.
            spots = None if mixture.peaks.has_maximum.all() else mixture.spots()
            on_new_streaks = plane.refit_background(fitted, doubt, spots)
            mixture.rebase(plane.signal())
            # Peaks that were added there may have stood in for the streak, and are counted anew.
            doubtful = mixture.signal.at(on_new_streaks, mixture.peaks) & ~mixture.peaks.has_maximum
            mixture.remove(doubtful)
            resolver.refine(resolver.before(line))
            if doubtful.any():
                start = max(self._line - OVERHANG - first, 0) * per_row
                resolver.count(slice(start, min(overhang, len(plane.cells))), plane.width)
            resolver.part_shoulders(overhang)
        if (due := resolver.before(line)).any():
            shares = resolver.settle(due, plane.width)
            integration = Integration(shares)
            chosen = integration.reportable(self._least_snr) & resolver.before(overhang)
            serials = self._provisional.claim(shares.peaks.moved(first * per_row, 1), chosen)
            findings.components += integration.components(serials)
            integration.settle(chosen)
            self._learn(shares, resolver.earlier, chosen)
        findings.withdrawn += self._provisional.expire((stop - OVERHANG) * per_row)
        start = max(self._line - OVERHANG - first, 0) * per_row
        self._account(plane, mixture, slice(start, max(line - OVERHANG * per_row, start)), findings)
        self.variance = plane.noise**2 * plane.cells.step_s / self._grid.frame_s
        self._line, self._width = stop, plane.width

    def _learn(self, shares: Shares, earlier: Peaks, chosen: Bools) -> None:
        per_row, signal = self._per_row, shares.signal
        order = shares.peaks.in_order(chosen, per_row)
        peaks = shares.peaks[order]
        self._settled = (earlier + peaks).moved(self._window.first * per_row, signal.noise)
        teaches = (peaks.shapes[:, WIDTH] < np.log(WIDEST_SLICE * per_row)) & ~signal.at(
            signal.crowded, peaks
        )
        self._usual = self._usual.having_seen(peaks, shares.snrs[order] * teaches)

    def _account(self, plane: Plane, mixture: Mixture, part: slice, findings: Findings) -> None:
        """Report what no peak holds in some modulations."""
        signal, steady = mixture.signal, plane.background.steady[part]
        findings.components += self._streaks.add(signal, plane.streaks, part)
        signal.cells.streaks[part] = signal.noise * plane.streaked[part]
        taken = signal.cells.settled / np.float32(signal.noise) - signal.settled
        taken[signal.cells.weight == 0] = 0
        # A long peak may have reached back into what an earlier look left over.
        findings.unresolved += patches(signal, -taken[: part.start], 0)
        bleed = ridges(steady, self._per_row, plane.width) if steady.any() else steady
        findings.unresolved += patches(
            signal, signal.net[part] - taken[part] + steady - bleed, part.start
        )
        area = (bleed @ self._detector.mean.astype(np.float32)).sum(dtype=float)
        findings.background += float(area * signal.noise * signal.axis.step_s)
