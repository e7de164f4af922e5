"""Deconvolve a run with no modulator as it streams by: each cluster, once it has ended."""

from dataclasses import replace
from itertools import count

import numpy as np

from processing.conditioning.conditioner import Stretch
from processing.conditioning.detector import Detector
from processing.conditioning.framing import UNMODULATED_FRAMES, Grid
from processing.deconvolution.background.bumps import Bump, find_bumps
from processing.deconvolution.background.clusters import find_clusters, first_open
from processing.deconvolution.background.levelling import levelled
from processing.deconvolution.background.riders import find_riders
from processing.deconvolution.component import Component, Findings
from processing.deconvolution.counting.resolver import KEPT_SNR, Resolver
from processing.deconvolution.detection.seeds import find_peaks
from processing.deconvolution.detection.smoothing import LEADING
from processing.deconvolution.fitting.mixture import Mixture
from processing.deconvolution.fitting.usual import Usual
from processing.deconvolution.integration.areas import Integration
from processing.deconvolution.integration.leftovers import patches
from processing.deconvolution.signal import Signal
from processing.deconvolution.window import Window

LOOK_EVERY, FIRST_LOOK = 4, 8
"""Stretches between two looks for peaks, and before the first."""
LEAST_KEPT, MOST_KEPT = 24, 128
"""Stretches."""
WIDTHS_KEPT = 80
"""Of the last peak. The next may be wider, and is seen only in a window many times its width."""
BOXY, CLIPPED_CELLS = 1.25, 3
"""A peak is 1.8 times as wide at a tenth of its height as at half. What is boxier than this is two
steps in the baseline, unless the detector has clipped so many cells of it."""
SWELL, SWELL_SNR, NEAREST = 3.5, 50, 3
"""A peak this faint and this much wider than the nearest strong ones is drift."""


class UnmodulatedRun:
    def __init__(self, grid: Grid, detector: Detector, least_snr: float) -> None:
        self._detector, self._least_snr = detector, least_snr
        self._window = Window(grid, detector.noise, UNMODULATED_FRAMES, 2 * MOST_KEPT)
        self._usual, self._serials = Usual.at_first(), count(1)
        self._added, self._least_kept, self._done_s = 0, LEAST_KEPT, -np.inf
        self._widths_s: dict[float, float] = {}
        """Of the strong peaks, by their time."""
        self._faint: list[Component] = []
        self.variance = 1.0
        """Of one frame's whitened values, at the scale of a peak."""

    def add(self, stretch: Stretch) -> Findings:
        findings, window = Findings(), self._window
        if window.rows and stretch.number > window.first + window.rows + 1:
            self._look(findings, ending=True)
            window.drop(window.rows)
        window.add(stretch)
        self._added += 1
        if self._added % LOOK_EVERY == 0 and self._added >= FIRST_LOOK:
            self._look(findings, ending=False)
        return findings

    def finish(self) -> Findings:
        findings = Findings()
        if self._window.rows:
            self._look(findings, ending=True)
        swells = {
            c.serial: replace(c, flags=("background",)) for c in self._faint if self._is_swell(c)
        }
        findings.components = [c for c in findings.components if c.serial not in swells]
        findings.components += swells.values()
        return findings

    def _look(self, findings: Findings, ending: bool) -> None:
        window, upward = self._window, self._detector.upward
        seen = np.flatnonzero(window.cells.weight)
        cells = window.cells[seen[0] : seen[-1] + 1]
        trace = cells.white.astype(float) @ upward
        bumps = find_bumps(cells.white[:, :LEADING], upward[:LEADING], KEPT_SNR * self._least_snr)
        bumps = [bump for bump in bumps if cells.start_s + bump.cell * cells.step_s > self._done_s]
        clusters = find_clusters(bumps, trace)
        overdue = len(cells) // 2 if window.rows >= MOST_KEPT else 0
        needed = len(cells) if ending else first_open(clusters, trace, overdue)
        if closed := [cluster for cluster in clusters if cluster.stop <= needed]:
            riders = find_riders([b for c in closed for b in c.bumps], trace, self._least_snr)
            for cluster in riders + closed:
                others = [other for other in clusters if other is not cluster]
                if signal := levelled(cells, cluster, others, self._detector):
                    start = round((signal.axis.start_s - cells.start_s) / cells.step_s)
                    self._resolve(
                        signal, [replace(b, cell=b.cell - start) for b in cluster.bumps], findings
                    )
            self._done_s = cells.start_s + max(cluster.stop for cluster in closed) * cells.step_s
            width = max((cluster.tallest for cluster in closed), key=lambda bump: bump.height).width
            self._least_kept = max(LEAST_KEPT, round(WIDTHS_KEPT * width / UNMODULATED_FRAMES))
        # What is still open needs as much baseline before it as it is long.
        spare = min(
            window.rows - self._least_kept,
            (2 * needed - len(cells)) // UNMODULATED_FRAMES - LOOK_EVERY,
        )
        window.drop(max(spare, window.rows - MOST_KEPT, 0))

    def _resolve(self, signal: Signal, bumps: list[Bump], findings: Findings) -> None:
        """Each bump is looked for again with a filter of a half to a quarter of its width."""
        self.variance, before = signal.noise**2, signal.cells.settled.copy()
        apexes, widths, heights = np.array([(b.cell, b.width, b.height) for b in bumps]).T
        near = np.abs(np.arange(len(signal.net)) - apexes[:, None]) <= 2 * widths[:, None] + 1
        octaves, width = np.floor(np.log2(widths)), widths[heights.argmax()]
        scales = [(2**octave / 2, 0.0) for octave in np.unique(octaves)]
        places = [near[octaves == octave].any(axis=0) for octave in np.unique(octaves)]
        peaks = find_peaks(signal, scales, self._usual, None, KEPT_SNR * self._least_snr, places)
        resolver = Resolver(
            Mixture(signal, self._usual.misfit, peaks), peaks[:0], self._usual, self._least_snr
        )
        resolver.refine(resolver.before(np.inf))
        resolver.count(slice(0, len(signal.net)), width)
        resolver.refine(resolver.before(np.inf))
        if resolver.mixture.peaks:
            shares = resolver.settle(resolver.before(np.inf), width)
            integration = Integration(shares)
            chosen = integration.reportable(self._least_snr)
            order = shares.peaks.in_order(chosen, 0)
            found = integration.components({i: next(self._serials) for i in order.tolist()})
            findings.components += [self._noted(component, signal) for component in found]
            integration.settle(chosen)
            self._usual = self._usual.having_seen(shares.peaks[order], shares.snrs[order])
        taken = (signal.cells.settled - before) / np.float32(signal.noise)
        findings.unresolved += patches(signal, signal.net - taken, 0)

    def _noted(self, component: Component, signal: Signal) -> Component:
        """Flagged if it has a flat top, and kept in mind for telling swells from peaks."""
        assert component.first
        if component.first.tenth_width_s < BOXY * component.first.half_width_s:
            top = np.sort(signal.cells.white @ self._detector.upward)[-CLIPPED_CELLS:]
            return replace(component, flags=("saturated" if top[0] == top[-1] else "background",))
        if component.snr > SWELL_SNR:
            self._widths_s[component.t1_s] = component.first.half_width_s
        else:
            self._faint.append(component)
        return component

    def _is_swell(self, component: Component) -> bool:
        assert component.first
        nearest = sorted(self._widths_s, key=lambda t1_s: abs(t1_s - component.t1_s))[:NEAREST]
        widest_s = max((self._widths_s[t1_s] for t1_s in nearest), default=0)
        return len(nearest) == NEAREST and component.first.half_width_s > SWELL * widest_s
