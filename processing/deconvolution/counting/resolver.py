"""From maxima to a counted and fitted mixture. The same with one dimension or two."""

import numpy as np

from processing.arrays import Bools, Ints
from processing.deconvolution.counting import shoulders
from processing.deconvolution.counting.residuals import redundant, strays, unexplained
from processing.deconvolution.detection.seeds import seeded, spectra_at
from processing.deconvolution.fitting.mixture import Mixture
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import WIDTH
from processing.deconvolution.fitting.usual import Usual
from processing.deconvolution.integration.areas import Shares
from processing.deconvolution.integration.basins import divide

STEPS = 6
"""Of a fit, after which most groups have converged. A new peak, and the last fit, get more."""
ROUNDS = 3
"""Of looking for more compounds, and of dropping those that are not needed."""
TRUE_SHAPES = 0.015
"""The misfit at which shapes and valleys count alike in sharing one channel."""
LARGE = 3.0
"""Times the least signal that is kept. When so much is dropped, its group is fitted again."""
OWN_PROFILE = 0.04
"""The share of a profile that must differ from all others, or its spectrum could be anything."""
DRIFT = 3.0
"""What has no maximum, and is this many times as wide as the peak on it, is the baseline."""
KEPT_SNR = 0.65
"""Of the detection limit. A peak above this is fitted, so that it inflates no neighbour."""


class Resolver:
    def __init__(self, mixture: Mixture, earlier: Peaks, usual: Usual, least_snr: float) -> None:
        """`earlier` are the peaks that have been settled, and may have left something behind."""
        self.mixture, self.earlier = mixture, earlier
        self._usual, self._least_snr = usual, KEPT_SNR * least_snr

    def before(self, cell: float) -> Bools:
        return self.mixture.peaks.cells(self.mixture.signal.per_row) < cell

    def refine(self, chosen: Bools, steps: int = STEPS) -> None:
        """Fit the groups of the chosen peaks, and drop the peaks that come to nothing."""
        mixture = self.mixture
        for _ in range(ROUNDS if mixture.signal.net.shape[1] > 1 else 0):
            groups = mixture.groups(chosen) if chosen.any() else []
            for members in groups:
                mixture.fit(members, steps)
            gone = self._redundant(self._unfounded(groups)) if groups else chosen
            if not gone.any():
                return
            chosen, large = (
                np.zeros(len(gone), bool),
                gone & (mixture.strengths > LARGE * self._least_snr),
            )
            for members in groups:
                chosen[members] = large[members].any()
            chosen = chosen[~gone]
            mixture.remove(gone)

    def count(self, part: slice, width: float) -> None:
        """Add a peak wherever a spectrum is left over in a part of the cells, and fit again."""
        mixture, signal, tried = self.mixture, self.mixture.signal, np.zeros(0, np.int64)
        for _ in range(ROUNDS if signal.net.shape[1] > 1 else 0):
            cells = unexplained(mixture.residual, signal, mixture.peaks + self.earlier, part, width)
            spectra = spectra_at(signal, cells, width / 2)
            fresh = np.abs(cells[:, None] - tried).min(axis=1, initial=len(signal.net)) > width
            fresh &= spectra @ signal.detector.upward > 0
            if not fresh.any():
                return
            tried, widths = np.append(tried, cells[fresh]), np.full(fresh.sum(), width)
            new = seeded(cells[fresh].astype(float), spectra[fresh] / 2, widths, self._usual)
            self.refine(mixture.add(new), 3 * STEPS)

    def part_shoulders(self, cell: float) -> None:
        """Of the peaks before a cell. Near a crowd there are too many to be worth the search."""
        mixture, bands = self.mixture, self.mixture.signal.detector.bands
        chosen = self.before(cell) & ~mixture.signal.crowded.any()
        for _ in range(ROUNDS if self._usual.is_uniform and len(bands) > 1 else 0):
            chosen &= shoulders.oddness(mixture.peaks, self._usual) > shoulders.UNUSUAL
            gone, added = np.zeros(len(chosen), bool), mixture.peaks[:0]
            for members in mixture.groups(chosen) if chosen.any() else ():
                whole = mixture.fit(members, STEPS)
                if peaks := shoulders.parted(whole, bands, self._usual, self._least_snr):
                    gone[members], added = True, added + peaks
            mixture.remove(gone)
            chosen = mixture.add(added)

    def settle(self, chosen: Bools, width: float) -> Shares:
        """The groups of the chosen peaks take their share of the signal."""
        mixture, signal = self.mixture, self.mixture.signal
        if signal.net.shape[1] > 1:
            return self._by_fit(chosen, width)
        by_valleys = divide(mixture, chosen, width)
        if signal.per_row or len(chosen) == 1:
            return by_valleys
        # Where the shapes prove true, they know better than the valleys.
        for members in 3 * mixture.groups(chosen):
            mixture.fit(members, STEPS)
        by_fit = self._by_fit(chosen, width)
        trust = 1 / (1 + (np.mean(by_fit.peaks.misfits**2) / TRUE_SHAPES**2) ** 3)
        better, worse = (by_fit, by_valleys) if trust > 0.5 else (by_valleys, by_fit)
        scales = worse.peaks.spectra / better.peaks.spectra
        better.profiles[:] += min(trust, 1 - trust) * (scales * worse.profiles - better.profiles)
        return better

    def _by_fit(self, chosen: Bools, width: float) -> Shares:
        mixture, signal = self.mixture, self.mixture.signal
        groups = [(g, mixture.settle(g, 4 * STEPS)) for g in mixture.groups(chosen)]
        profiles = strays(mixture.residual, signal, mixture.peaks + self.earlier, width)[
            : len(chosen)
        ]
        strayed = profiles.sum(axis=1, dtype=float)
        for profile, outline in zip(profiles, mixture.outlines, strict=True):
            profile[outline.cells] += outline.height
        for members, fit in groups:
            profiles[np.ix_(members, fit.bins.cells)] += np.repeat(
                fit.departures, fit.bins.length, axis=1
            )
        return Shares(
            signal, mixture.peaks, profiles, groups, strayed, mixture.snrs, mixture.misfit
        )

    def _unfounded(self, groups: list[Ints]) -> Bools:
        """Those that are too faint, or coincide with another, or are drift.

        Peaks that share one signal are all unsure, but the strongest of them must stay to hold it.
        """
        mixture, peaks = self.mixture, self.mixture.peaks
        lost = ~(mixture.snrs > self._least_snr)
        lost |= ~peaks.has_maximum & (mixture.snrs < OWN_PROFILE * mixture.strengths)
        for members in (group for group in groups if len(group) > 1):
            strongest = members[mixture.strengths[members].argmax()]
            wider = np.exp(peaks.shapes[members, WIDTH] - peaks.shapes[strongest, WIDTH])
            lost[members] |= (wider > DRIFT) & ~peaks.has_maximum[members]
            large = members[lost[members] & (mixture.strengths[members] > LARGE * self._least_snr)]
            if len(large) > 1 or strongest in large:
                lost[large[mixture.strengths[large].argmax()]] = False
        return lost

    def _redundant(self, lost: Bools) -> Bools:
        """The lost peaks, and those whose spectra the remaining ones could as well give."""
        mixture, signal = self.mixture, self.mixture.signal
        peaks = mixture.peaks + self.earlier
        noise, strengths = own = np.zeros((2, len(peaks)))
        own[:, : len(mixture.peaks)] = mixture.spectrum_sds, mixture.strengths
        gone = np.append(lost, np.zeros(len(self.earlier), bool))
        return redundant(signal, peaks, noise, strengths, gone)[: len(lost)]
