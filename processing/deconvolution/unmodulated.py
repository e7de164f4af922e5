"""Deconvolve a run with no modulator as it streams by.

A peak is looked at soon after its apex and again once it has ended, so that it can be published.
It is settled much later, with a long stretch of baseline on both sides. Only that last look takes
it out of the signal, and nothing in it depends on the earlier ones.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from processing.arrays import Floats
from processing.conditioning.conditioner import Stretch
from processing.conditioning.detector import Detector
from processing.conditioning.framing import Grid
from processing.deconvolution.background.bumps import Bump, find_bumps
from processing.deconvolution.background.clusters import (
    Cluster,
    find_clusters,
    first_open,
    stands_apart,
)
from processing.deconvolution.background.levelling import cut, levelled
from processing.deconvolution.background.riders import find_riders, has_the_tails_spectrum
from processing.deconvolution.background.steps import level_steps
from processing.deconvolution.background.swells import Swells, with_plateau_flagged
from processing.deconvolution.component import Component, Findings
from processing.deconvolution.counting.resolver import KEPT_SNR, Resolver
from processing.deconvolution.detection.seeds import find_peaks
from processing.deconvolution.detection.smoothing import LEADING
from processing.deconvolution.fitting.mixture import Mixture
from processing.deconvolution.fitting.usual import Usual
from processing.deconvolution.integration.areas import Integration
from processing.deconvolution.integration.leftovers import patches
from processing.deconvolution.signal import Signal
from processing.deconvolution.window import Cells, Window

MOST_CELLS = 65_536
"""In the window, which bounds the memory. Peaks are settled when it is full."""
SIDE = 0.25
"""The share of the window that a peak has on either side when it is settled."""
EARLY_EVERY_S = 13.0
"""A peak shows about five widths after its apex. This leaves it published in half a minute."""
EARLY_S, EARLY_CELLS = 110.0, 512
"""An early look sees at least so much. Every second one sees twice that, for wider peaks, every
fourth four times, and so on."""
NEAR_WIDTHS = 2
"""Within this of a bump's apex lie its peaks, and its apex as another look sees it."""


class UnmodulatedRun:
    def __init__(
        self, grid: Grid, detector: Detector, least_snr: float, is_live: bool = True
    ) -> None:
        """Early looks are taken only if the run is live."""
        self._detector, self._least_snr = detector, least_snr
        self._every = max(int(EARLY_EVERY_S / grid.length_s), 1) if is_live else 0
        per_row = round(grid.length_s / grid.frame_s)
        self._most_rows = MOST_CELLS // per_row
        self._window = Window(grid, detector.noise, per_row, self._most_rows + 1)
        self._usual, self._swells = Usual.at_first(), Swells()
        self._serials, self._looks, self._settled_s = count(1), count(1), -np.inf
        self._published: dict[int, Component] = {}
        """By serial number: the early rows that have not been settled."""
        self._seen_s: dict[bool, list[float]] = {False: [], True: []}
        """The apexes of the bumps that early looks have dealt with, by whether they had ended."""
        self.variance = 1.0
        """Of one frame's whitened values, at the scale of a peak."""

    def add(self, stretch: Stretch) -> Findings:
        findings, window = Findings(), self._window
        if window.rows and stretch.number > window.first + window.rows + 1:
            self._settle(findings, ending=True)
        window.add(stretch)
        if window.rows >= self._most_rows:
            self._settle(findings, ending=False)
        elif self._every and stretch.number % self._every == 0:
            self._publish_early(findings)
        return findings

    def finish(self) -> Findings:
        findings = Findings()
        if self._window.rows:
            self._settle(findings, ending=True)
        latest = {row.serial: row for row in [*findings.components, *self._swells.found()]}
        return replace(findings, components=list(latest.values()))

    def _settle(self, findings: Findings, ending: bool) -> None:
        """Take the clusters that have ended out of the signal, and move the window on."""
        window, cells = self._window, _measured(self._window.cells)
        clusters, trace = self._clusters(cells)
        side = round(SIDE * len(cells))
        # What began too long ago cannot wait, or the window would not move.
        stop = len(cells) if ending else first_open(clusters, trace, side, len(cells) - side)
        ended = [cluster for cluster in clusters if cluster.start < stop]
        bumps = [bump for cluster in ended for bump in cluster.bumps]
        riders = find_riders(bumps, trace, self._least_snr)
        for cluster in [r for r in riders if has_the_tails_spectrum(r, cells.white)] + ended:
            for signal, own in self._parts(cells, cluster):
                before = signal.cells.settled.copy()
                rows, self._usual = self._resolved(signal, own)
                taken = (signal.cells.settled - before) / np.float32(signal.noise)
                findings.components += rows
                findings.unresolved += patches(signal, signal.net - taken, 0)
                self._swells.add(rows)
                self.variance = signal.noise**2
        stop = max([stop, *(cluster.stop for cluster in ended)])
        self._settled_s = _time_s(cells, stop)
        gone = [serial for serial, row in self._published.items() if row.t1_s < self._settled_s]
        findings.withdrawn += [self._published.pop(serial).serial for serial in gone]
        for apexes_s in self._seen_s.values():
            apexes_s[:] = [apex_s for apex_s in apexes_s if apex_s > self._settled_s]
        passed = max(stop - side, side // 2, window.per_row)
        window.drop(window.rows if ending else passed // window.per_row)

    def _publish_early(self, findings: Findings) -> None:
        """Fit the bumps that are new, or have just ended, on a copy of the latest cells."""
        cells, look = _measured(self._window.cells), next(self._looks)
        cells = cells[-max(round(EARLY_S / cells.step_s), EARLY_CELLS) * (look & -look) :]
        own = {name: getattr(cells, name).copy() for name in ("white", "absorbance", "settled")}
        cells = replace(cells, **own)
        clusters, trace = self._clusters(cells)
        stop = first_open(clusters, trace, 0, len(cells))
        rows: list[Component] = []
        for cluster in clusters:
            seen_s = self._seen_s[cluster.stop <= stop]
            known = self._seen_s[True] + seen_s
            news = [bump for bump in cluster.bumps if not _is_among(bump, cells, known)]
            if not news:
                continue
            seen_s += [_time_s(cells, bump.cell) for bump in news]
            signal = levelled(cells, cluster, self._detector)
            # A long cluster is cut, so that its earlier peaks are not fitted at every look.
            first = min(bump.cell for bump in news) - cluster.start
            signal, bumps = cut(signal, cluster.own_bumps, [first])[-1]
            copy = replace(signal.cells, absorbance=signal.cells.absorbance.copy())
            rows += self._resolved(replace(signal, cells=copy), bumps)[0]
            # What is left of the rows here came to nothing, unless it is another cluster's.
            others = [bump for other in clusters if other is not cluster for bump in other.bumps]
            findings.withdrawn += [
                self._published.pop(row.serial).serial
                for row in list(self._published.values())
                if signal.axis.start_s < row.t1_s < _time_s(cells, cluster.stop)
                and not any(_is_among(bump, cells, [row.t1_s]) for bump in others)
            ]
        findings.components += rows
        self._published |= {row.serial: row for row in rows}

    def _parts(self, cells: Cells, cluster: Cluster) -> list[tuple[Signal, list[Bump]]]:
        """One channel says nothing of whose a tail is, so bumps that stand apart are fitted so."""
        signal, bumps = levelled(cells, cluster, self._detector), cluster.own_bumps
        if len(self._detector.upward) > 1:
            return [(signal, bumps)]
        return cut(signal, bumps, [bump.cell for bump in bumps if stands_apart(bump, bumps)])

    def _clusters(self, cells: Cells) -> tuple[list[Cluster], Floats]:
        """Those that have not been settled; and the mean signal. Steps and dips go for good."""
        level_steps(cells, self._detector.upward)
        upward, white = self._detector.upward, cells.white[:, :LEADING]
        bumps, missing = find_bumps(white, upward[:LEADING], KEPT_SNR * self._least_snr)
        settled = cells.settled[:, :LEADING]
        untouched = ~settled.any(axis=1)
        settled[untouched] = -missing[untouched]
        bumps = [bump for bump in bumps if _time_s(cells, bump.cell) > self._settled_s]
        return find_clusters(bumps, white - settled), cells.white.astype(float) @ upward

    def _resolved(self, signal: Signal, bumps: list[Bump]) -> tuple[list[Component], Usual]:
        """The peaks of a cluster, which are taken out of its cells; and what is usual then.

        Each bump is looked for again with a filter of a half to a quarter of its width.
        """
        apexes, widths, heights = np.array([(b.cell, b.width, b.height) for b in bumps]).T
        away = np.abs(np.arange(len(signal.net)) - apexes[:, None])
        near = away <= NEAR_WIDTHS * widths[:, None] + 1
        octaves, width = np.floor(np.log2(widths)), widths[heights.argmax()]
        scales = [(2**octave / 2, 0.0) for octave in np.unique(octaves)]
        places = [near[octaves == octave].any(axis=0) for octave in np.unique(octaves)]
        peaks = find_peaks(signal, scales, self._usual, None, KEPT_SNR * self._least_snr, places)
        mixture = Mixture(signal, self._usual.misfit, peaks)
        resolver = Resolver(mixture, peaks[:0], self._usual, self._least_snr)
        resolver.refine(resolver.before(np.inf))
        resolver.count(slice(0, len(signal.net)), width)
        resolver.refine(resolver.before(np.inf))
        if not mixture.peaks:
            return [], self._usual
        shares = resolver.settle(resolver.before(np.inf), width)
        integration = Integration(shares)
        chosen = integration.reportable(self._least_snr)
        order = shares.peaks.in_order(chosen, 0)
        times_s = signal.axis.time_s(shares.profiles[order].argmax(axis=1))
        serials = dict(zip(order.tolist(), self._claim(times_s), strict=True))
        rows = [with_plateau_flagged(row) for row in integration.components(serials)]
        integration.settle(chosen)
        return rows, self._usual.having_seen(shares.peaks[order], shares.snrs[order])

    def _claim(self, times_s: Floats) -> Iterator[int]:
        """For each apex, the serial number of the early row that it is, or else a new one."""
        for time_s in times_s:
            rows = self._published.values()
            row = min(rows, key=lambda row: abs(row.t1_s - time_s), default=None)
            if row and row.first and abs(row.t1_s - time_s) < row.first.half_width_s / 2:
                yield self._published.pop(row.serial).serial
            else:
                yield next(self._serials)


def _measured(cells: Cells) -> Cells:
    """Without a gap at either end."""
    seen = np.flatnonzero(cells.weight)
    return cells[seen[0] : seen[-1] + 1]


def _time_s(cells: Cells, cell: float) -> float:
    return cells.start_s + cell * cells.step_s


def _is_among(bump: Bump, cells: Cells, apexes_s: list[float]) -> bool:
    apart_s = np.abs(np.array(apexes_s) - _time_s(cells, bump.cell))
    return bool((apart_s < NEAR_WIDTHS * bump.width * cells.step_s).any())
