"""Try a fit against a simpler and a richer model, where adding and dropping may have gone wrong."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.expectation import CROWD, FAINT_SNR
from processing.deconvolution.fit import Fit
from processing.deconvolution.parameters import ENVELOPE, GROWTH, SHAPE, T1, T2
from processing.deconvolution.shape import Outline
from processing.deconvolution.solver import Solver
from processing.deconvolution.step import Known

ITERATIONS = 20
DOUBTFUL = 6
"""A component that leans on another is tried without, up to this multiple of the least SNR."""
SPLIT_GAIN = 18.0
"""χ² by which two halves of one spectrum must beat the whole."""
HALVES_DIFFER = 0.3
"""In standard deviations of the whole's spectrum."""
SHAPE_ERROR = 0.012


@dataclass(frozen=True, eq=False)
class Trials:
    solver: Solver
    settle: Callable[[Floats, Bools, float, int], Fit]
    least_snr: float

    def run(self, fit: Fit) -> Fit:
        modulated = bool(self.solver.region.period_s)
        fit = self._as_streak(fit) if modulated and len(fit) else fit
        fit = self._without_props(self._unbound(fit))
        return self._split(fit) if modulated and 0 < len(fit) <= CROWD / 2 + 2 else fit

    def _as_streak(self, fit: Fit) -> Fit:
        """What lasts much longer than a peak may be a streak that a neighbour has disguised."""
        expectation, region = self.solver.expectation, self.solver.region
        period_s, time_s = region.period_s, region.time_s
        widths = np.exp(fit.parameters[:, ENVELOPE]) * ~fit.streak / expectation.envelope_s
        if widths.max() < 1.7 or time_s[-1] - time_s[0] < 6 * period_s:
            return fit
        broad = fit.parameters[widths.argmax()]
        across_s = (fit.parameters[:, T2] - broad[T2] + period_s / 2) % period_s - period_s / 2
        pieces = (np.abs(across_s) < 0.5 * np.exp(broad[SHAPE])) & (widths > 1.3)
        seed = expectation.streak(time_s.mean() - broad[T2], broad[T2], np.exp(broad[SHAPE]), 0.0)
        parameters = np.vstack([fit.parameters[~pieces], seed])
        other = self.settle(
            parameters, np.append(fit.streak[~pieces], True), fit.misfit, ITERATIONS
        )
        margin = fit.spectra.shape[1] * (pieces.sum() - 1) + 0.3 * self.least_snr**2
        is_level = np.abs(other.parameters[other.streak, GROWTH]).max(initial=0) < 0.1
        return other if is_level and other.cost < fit.cost + margin else fit

    def _unbound(self, fit: Fit) -> Fit:
        """If much is still unexplained, let the shapes go, with and without the likely props."""
        solver = self.solver
        if fit.spectra.shape[1] == 1 or solver.excess(fit) < 0.3 * solver.noise(fit.weights):
            return fit
        sizes = fit.sizes
        props = ((fit.links > 0.1) & (sizes > 3 * sizes[:, None])).any(axis=1) & ~fit.streak
        for keep, share in ((~props, 1.0), (np.ones(len(fit), bool), 0.5))[int(not props.any()) :]:
            bold = solver.fit(
                fit.parameters[keep], fit.streak[keep], fit.misfit, 2 * ITERATIONS, bold=True
            )
            if solver.excess(bold) < share * solver.excess(fit):
                misfit = solver.misfit(bold)
                return self.settle(bold.parameters, bold.streak, misfit, ITERATIONS)
        return fit

    def _without_props(self, fit: Fit) -> Fit:
        """Drop a weak component if its neighbours, fitted again, do as well without it."""
        tried = 0
        while len(fit) > 1:
            links = (fit.links - np.eye(len(fit))).max(axis=1)
            is_weak = (links > 0.05) & (fit.snr < DOUBTFUL * self.least_snr)
            doubtful = np.flatnonzero((is_weak | (links > 0.97)) & ~fit.streak)
            if tried >= len(doubtful):
                break
            keep = np.arange(len(fit)) != doubtful[np.argsort(fit.snr[doubtful])[tried]]
            fewer = self.settle(fit.parameters[keep], fit.streak[keep], fit.misfit, ITERATIONS)
            if fewer.cost < fit.cost + fit.spectra.shape[1] + 0.6 * self.least_snr**2:
                fit = fewer
            else:
                tried += 1
        return fit

    def _split(self, fit: Fit) -> Fit:
        """A peak that is broader than the others may be two with much the same spectrum."""
        expectation = self.solver.expectation
        if len(expectation.seen) < 3:
            return fit
        for mode, place in ((ENVELOPE, T1), (SHAPE, T2)):
            usual = expectation.typical[mode : mode + 4]
            spreads = np.array([Outline(p[mode : mode + 4]).spread for p in fit.parameters])
            spreads *= ~fit.streak
            usual_s, least = Outline(usual).spread, 1.08 + expectation.envelope_scatter
            if mode == SHAPE:
                # Slices differ much in width anyway, but a strong pair shows in the residual.
                spreads, least = spreads * (fit.snr < FAINT_SNR), 1.6
            if len(fit) and spreads.max() > least * usual_s:
                i = int(spreads.argmax())
                halves = np.tile(fit.parameters[i], (2, 1))
                middle_s = Outline(halves[0, mode : mode + 4]).centre - Outline(usual).centre
                halves[:, place] += middle_s + np.array([-1, 1]) * np.sqrt(
                    spreads[i] ** 2 - usual_s**2
                )
                halves[:, mode : mode + 4] = usual
                fit = self._with_halves(fit, i, halves)
        return fit

    def _with_halves(self, fit: Fit, i: int, halves: Floats) -> Fit:
        expectation = self.solver.expectation
        others = np.arange(len(fit)) != i
        parameters = np.vstack([fit.parameters[others], halves])
        streak = np.append(fit.streak[others], [False, False])

        # Free spectra would fit enough noise to hide a real gain, so hold both to the whole's.
        precision = np.zeros(len(parameters))
        precision[-2:] = 1 / (HALVES_DIFFER**2 * fit.covariance[i, i])
        known = Known(np.tile(fit.spectra[i] / fit.sizes[i], (len(parameters), 1)), precision)
        tied = Solver(self.solver.region, expectation, known).fit(
            parameters, streak, fit.misfit, ITERATIONS
        )
        needed = SPLIT_GAIN + (SHAPE_ERROR * fit.snr[i]) ** 2
        if fit.snr[i] > FAINT_SNR:
            # A strong peak may be overloaded, and then two profiles help only a little.
            needed += 0.7 * self.solver.excess(fit)
        if tied.cost > fit.cost - needed:
            return fit
        more = self.settle(tied.parameters, streak, fit.misfit, ITERATIONS)
        return more if len(more) > len(fit) else fit
