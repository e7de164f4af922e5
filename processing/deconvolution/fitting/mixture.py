"""A stretch of the run as a sum of peaks: fitted group by group, each on what the others leave."""

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.fitting.bins import gather
from processing.deconvolution.fitting.fit import Fit, fit
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import APEX, CENTRE, PARAMETERS, WIDTH, Outline
from processing.deconvolution.fitting.usual import ENVELOPE
from processing.deconvolution.signal import Signal
from processing.jit import kernel
from processing.simd import LANES, load_within, store_within

LARGEST_GROUP, LARGEST_PART = 10, 6
"""Peaks that are fitted together, and that a larger cluster is cut down to. The cost of a fit
grows with the cube of their number."""
TOUCHING = 0.01
"""The overlap of two outlines, as a cosine, above which they are fitted together."""
STEPS_IN_A_CROWD = 4
"""No shape fits a crowd well enough to be worth more."""
IN_A_CROWD = 0.05
"""The share of its usual freedom that a peak's shape keeps in a crowd."""
_KEPT_IN_A_CROWD = np.array([1 if q in (APEX, CENTRE) else IN_A_CROWD for q in range(PARAMETERS)])
MARGIN = 3.0
"""Bins reach to where a peak is this many times fainter than its end, so that it can grow."""
ROUGH, LARGEST_RESTART = 2.5, 4
"""A peak with this many times a neighbour's misfit may be stuck with some of that neighbour's
signal. The last fit of a group this small then also starts afresh from the usual shape."""
OUTGROWN, MOST_GROWTHS = 0.005, 3
"""A last fit is made again on wider bins while this share of a shape has left them, so often."""


class Mixture:
    def __init__(self, signal: Signal, misfit: float, peaks: Peaks) -> None:
        """`misfit` is the run's usual one."""
        self.signal, self.misfit = signal, misfit
        self.residual, self.doubt = signal.net.copy(), signal.doubt.copy()
        """What the peaks leave of the signal; and the doubt in that, their departures included."""
        self.peaks, self.outlines = peaks[:0], list[Outline]()
        self.snrs, self.spectrum_sds, self.strengths = np.zeros((3, 0))
        """Infinite and 0 until a peak has been fitted."""
        self.add(peaks)

    def rebase(self, signal: Signal) -> None:
        """Go on with the same cells, less another background."""
        self.residual += signal.net - self.signal.net
        self.doubt += signal.doubt - self.signal.doubt
        self.signal = signal

    def add(self, peaks: Peaks) -> Bools:
        """Tell which of all peaks are the new ones."""
        known, signal = len(self.peaks), self.signal
        # In a crowd, a shape that was left free would spread over its unseen neighbours.
        crowded = signal.at(signal.crowded, peaks)
        peaks.prior_sd[crowded] *= _KEPT_IN_A_CROWD
        self.peaks += peaks
        self.snrs = np.append(self.snrs, np.full(len(peaks), np.inf))
        self.spectrum_sds = np.append(self.spectrum_sds, np.zeros(len(peaks)))
        self.strengths = np.append(self.strengths, np.zeros(len(peaks)))
        self.outlines += self._outlines(peaks)
        self._paint(np.arange(known, len(self.peaks)), 1)
        return np.arange(len(self.peaks)) >= known

    def remove(self, gone: Bools) -> None:
        self._paint(np.flatnonzero(gone), -1)
        self.outlines = [self.outlines[i] for i in np.flatnonzero(~gone)]
        self.peaks, self.snrs = self.peaks[~gone], self.snrs[~gone]
        self.spectrum_sds, self.strengths = self.spectrum_sds[~gone], self.strengths[~gone]

    def spots(self) -> Singles:
        """The signal of the peaks that have a maximum, were none much longer than is usual.

        What a longer one holds beyond that may be a streak that it stands on.
        """
        out, peaks = (
            np.zeros_like(self.residual),
            self.peaks[self.peaks.has_maximum & (self.spectrum_sds > 0)],
        )
        longest = (peaks.prior_mean + peaks.prior_sd)[:, ENVELOPE]
        peaks.shapes[:, ENVELOPE] = np.minimum(peaks.shapes[:, ENVELOPE], longest)
        for outline, spectrum in zip(self._outlines(peaks), peaks.spectra, strict=True):
            paint(outline.cells, outline.height, spectrum, out)
        return out

    def overlaps(self) -> Floats:
        """Between each two peaks, the cosine of the places where they may be."""
        outlines = self.outlines
        ends = np.cumsum([0, *(len(outline.cells) for outline in outlines)])
        products = _products(
            np.concatenate([outline.cells for outline in outlines]),
            np.concatenate([outline.departure for outline in outlines]),
            ends,
            np.zeros(len(self.residual)),
        )
        sizes = np.sqrt(products.diagonal()) + 1e-9
        return np.asarray(products / sizes / sizes[:, None])

    def groups(self, chosen: Bools) -> list[Ints]:
        """The groups that hold any of the chosen peaks, the strongest first."""
        sizes = self.peaks.sizes
        groups = grouped(self.overlaps())
        return sorted((g for g in groups if chosen[g].any()), key=lambda g: -sizes[g].max())

    def fit(self, members: Ints, steps: int) -> Fit:
        self._paint(members, -1)
        result = self._fit(members, steps)
        self._paint(members, 1)
        return result

    def settle(self, members: Ints, steps: int) -> Fit:
        """Fit a group, which then takes its whole share of the signal for good.

        No shape counts beyond the bins, where the signal has had no say in it.
        """
        self._paint(members, -1)
        for _ in range(MOST_GROWTHS):
            result, outlines = self._fit(members, steps, True), [self.outlines[i] for i in members]
            seen = np.zeros(len(self.residual), bool)
            seen[result.bins.cells] = True
            if all(o.height @ ~seen[o.cells] <= OUTGROWN * o.height.sum() for o in outlines):
                break
        for i, departures in zip(members, result.departures, strict=True):
            self.outlines[i] = outline = self.outlines[i].within(seen)
            spectrum, bins = -self.peaks.spectra[i], result.bins
            paint(outline.cells, outline.height, spectrum, self.residual)
            paint(bins.cells, np.repeat(departures, bins.length), spectrum, self.residual)
        return result

    def _fit(self, members: Ints, steps: int, is_last: bool = False) -> Fit:
        """To the residual, from which their signal has not been taken."""
        peaks, signal = self.peaks[members], self.signal
        outlines, widths = [self.outlines[i] for i in members], np.exp(peaks.shapes[:, WIDTH])
        bins = gather(outlines, widths, self.residual, self.doubt, signal.weight, signal.per_row)
        steps = min(steps, STEPS_IN_A_CROWD) if signal.at(signal.crowded, peaks).all() else steps
        result = fit(bins, peaks, signal.detector.bands, self.misfit, steps)
        rough = result.peaks.misfits > ROUGH * result.peaks.misfits.min()
        if is_last and rough.any() and len(peaks) <= LARGEST_RESTART:
            other = fit(bins, result.peaks.plain(rough), signal.detector.bands, self.misfit, steps)
            result = min(result, other, key=lambda each: each.deviance)
        self.peaks.replace(members, result.peaks)
        self.strengths[members] = result.strengths
        self.snrs[members], self.spectrum_sds[members] = result.snrs, result.spectrum_sds
        for i, outline in zip(members, self._outlines(result.peaks), strict=True):
            self.outlines[i] = outline
        return result

    def _outlines(self, peaks: Peaks) -> list[Outline]:
        return [
            Outline.of(shape, self.signal.per_row, len(self.residual), reach / MARGIN)
            for shape, reach in zip(peaks.shapes, peaks.reaches, strict=True)
        ]

    def _paint(self, members: Ints, sign: int) -> None:
        for i in members:
            outline, spectrum = self.outlines[i], sign * self.peaks.spectra[i]
            paint(outline.cells, outline.height, -spectrum, self.residual)
            paint(outline.cells, outline.departure, self.peaks.misfits[i] * spectrum, self.doubt)


def grouped(overlaps: Floats) -> list[Ints]:
    """The clusters of peaks that touch. A large one is cut where they touch least."""
    groups = []
    for cluster in _joined(overlaps, len(overlaps)):
        if len(cluster) <= LARGEST_GROUP:
            groups.append(cluster)
        else:
            groups += [
                cluster[p] for p in _joined(overlaps[np.ix_(cluster, cluster)], LARGEST_PART)
            ]
    return groups


def _joined(overlaps: Floats, largest: int) -> list[Ints]:
    """Join the closest first, as long as the groups stay this small."""
    first, second = np.nonzero(np.triu(overlaps, 1) > TOUCHING)
    group_of = [[i] for i in range(len(overlaps))]
    for pair in np.argsort(-overlaps[first, second], kind="stable").tolist():
        one, other = group_of[first[pair]], group_of[second[pair]]
        if one is not other and len(one) + len(other) <= largest:
            one += other
            for i in other:
                group_of[i] = one
    return [np.array(sorted(group)) for i, group in enumerate(group_of) if group[0] == i]


@kernel
def paint(cells: Ints, profile: Floats, spectrum: Floats, plane: Singles) -> None:
    """Add a profile times a spectrum."""
    for i in range(len(cells)):
        cell, height = cells[i], profile[i]
        for j in range(0, len(spectrum), LANES):
            more = height * load_within(spectrum, j)
            store_within(plane, (cell, j), load_within(plane, (cell, j)) + more)


@kernel
def _products(cells: Ints, values: Floats, ends: Ints, dense: Floats) -> Floats:
    """Of each two profiles, which lie end to end. `dense` is 0 in every cell, and is left so."""
    out = np.empty((len(ends) - 1, len(ends) - 1))
    for i in range(len(out)):
        for n in range(ends[i], ends[i + 1]):
            dense[cells[n]] = values[n]
        for j in range(i + 1):
            product = 0.0
            if (
                ends[i] < ends[i + 1]
                and ends[j] < ends[j + 1]
                and cells[ends[i]] <= cells[ends[j + 1] - 1]
                and cells[ends[j]] <= cells[ends[i + 1] - 1]
            ):
                for n in range(ends[j], ends[j + 1]):
                    product += dense[cells[n]] * values[n]
            out[i, j] = out[j, i] = product
        for n in range(ends[i], ends[i + 1]):
            dense[cells[n]] = 0.0
    return out
