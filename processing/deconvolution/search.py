"""Find how many components a cluster holds: add while the residual asks, drop what is idle."""

from collections.abc import Callable

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.expectation import CROWD, Expectation
from processing.deconvolution.fit import Fit
from processing.deconvolution.parameters import ENVELOPE, PARAMETERS, SHAPE, T1, T2, TILT
from processing.deconvolution.scan import SETTLED_TOLERANCE, Lead, scan
from processing.deconvolution.solver import LEAST_MISFIT, Solver
from processing.deconvolution.trials import Trials

ROUNDS, CROWDED_ROUNDS = 8, 3
MOST_COMPONENTS = 80
FIRST_MISFIT = 0.01
FORKS = ((1, 1), (1, -1))
"""Directions in which a peak is parted, in widths of its envelope and of its slices."""

StreakTest = Callable[[Lead], Floats | None]
"""Gives the parameters of a streak through a lead, if there is one."""


class Search:
    def __init__(
        self,
        solver: Solver,
        expectation: Expectation,
        least_snr: float,
        streak_at: StreakTest | None = None,
    ) -> None:
        self._solver, self._expectation = solver, expectation
        self._region = solver.region
        self._least_snr, self._streak_at = least_snr, streak_at
        self._tried: list[Lead] = []

    def run(self, parameters: Floats, streak: Bools) -> Fit:
        """Start from some components, or none."""
        fit = self._settle(parameters, streak, self._first_misfit(), 8)
        for done in range(ROUNDS):
            if len(fit) > CROWD and done >= CROWDED_ROUNDS:
                break
            leads = scan(self._solver, fit, self._expectation, 0.7 * self._least_snr**2)
            if leads and (bolder := self._bolder(fit, leads)):
                fit = bolder
                continue
            parameters, streak = self._with_seeds(fit, leads)
            if len(parameters) > len(fit):
                fit = self._settle(parameters, streak, self._first_misfit(), 12)
            elif leads and (forked := self._forked(fit, leads[0])):
                fit = forked
            else:
                break
            misfit = self._solver.weighted_misfit(self._solver.misfit(fit))
            if len(fit) <= CROWD and not 0.6 < misfit / fit.misfit < 1.6:
                fit = self._settle(fit.parameters, fit.streak, misfit, 12)
        if 0 < len(fit) <= CROWD:
            misfit = self._solver.weighted_misfit(self._solver.misfit(fit))
            if not (fit.converged and misfit == fit.misfit):
                fit = self._settle(fit.parameters, fit.streak, misfit, 25)
            fit = Trials(self._solver, self._settle, self._least_snr).run(fit)
        return fit

    def _bolder(self, fit: Fit, leads: list[Lead]) -> Fit | None:
        """If all that is left has the spectra of the peaks there, their shapes may be at fault."""
        if not 0 < len(fit) <= CROWD or any(
            lead.host is None or lead.is_foreign for lead in leads[:3]
        ):
            return None
        if fit.spectra.shape[1] == 1:
            return None
        other = self._solver.fit(fit.parameters, fit.streak, fit.misfit, 25, bold=True)
        is_better = self._solver.excess(other) < 0.3 * self._solver.excess(fit)
        return other if is_better and self._needed(other).all() else None

    def _forked(self, fit: Fit, lead: Lead) -> Fit | None:
        """Part a peak in two, if much of another spectrum is left and a seed there came to nothing.

        A seed under a peak can settle as a negative correction to it, and is then dropped.
        """
        solver, host = self._solver, lead.host
        if host is None or not lead.is_foreign or fit.streak[host] or len(fit) > CROWD / 2:
            return None
        if not self._region.period_s or solver.excess(fit) < solver.noise(fit.weights):
            return None
        p, streak = fit.parameters[host], np.append(fit.streak, False)
        for along, across in FORKS:
            parameters = np.vstack([fit.parameters, p])
            for row, side in ((host, -0.5), (-1, 0.5)):
                t1_s = p[T1] + side * along * np.exp(p[ENVELOPE])
                t2_s = p[T2] + side * across * np.exp(p[SHAPE])
                parameters[row] = self._expectation.peak(t1_s, t2_s, 0.85 * np.exp(p[SHAPE]))
            other = self._settle(parameters, streak, fit.misfit, 12)
            if len(other) > len(fit) and solver.excess(other) < 0.8 * solver.excess(fit):
                return other
        return None

    def _first_misfit(self) -> float:
        return (
            LEAST_MISFIT
            if self._region.period_s and self._region.white.shape[1] > 1
            else FIRST_MISFIT
        )

    def _settle(self, parameters: Floats, streak: Bools, misfit: float, iterations: int) -> Fit:
        """Fit, and drop components until all that remain are real."""
        if len(parameters) > CROWD:
            iterations = min(iterations, 4)
        while True:
            fit = self._solver.fit(parameters, streak, misfit, iterations)
            keep = self._needed(fit)
            if keep.all():
                return fit
            parameters, streak = fit.parameters[keep], streak[keep]
            if len(parameters) > CROWD:
                iterations = 1

    def _needed(self, fit: Fit) -> Bools:
        count = len(fit)
        if not count:
            return np.ones(0, bool)
        merit = fit.snr * np.sign(fit.spectra @ self._region.upward)
        # Weights that allow for model error understate a small peak beside a large one a little.
        least = np.where(fit.streak, 0.5, 0.85) * self._least_snr
        merit[self._is_leftover(fit)] = 0
        keep = np.ones(count, bool)
        if (merit >= least).all():
            return keep
        linked = fit.links > 0.4
        spared = np.zeros(count, bool)
        for i in np.argsort(merit, kind="stable"):
            # Two that stand in for each other both look idle until one has gone.
            if merit[i] < least[i] and not spared[i]:
                keep[i] = False
                spared |= linked[i]
        return keep

    def _is_leftover(self, fit: Fit) -> Bools:
        """Which components are just what an earlier fit left of a much taller one."""
        if not self._region.settled:
            return np.zeros(len(fit), bool)
        apexes = fit.profiles.argmax(axis=1)
        heights = fit.profiles[np.arange(len(fit)), apexes] * fit.sizes
        return np.asarray(heights < SETTLED_TOLERANCE * self._region.settled_signal[apexes])

    def _with_seeds(self, fit: Fit, leads: list[Lead]) -> tuple[Floats, Bools]:
        """Add the leads that are new and clear of each other."""
        parameters, streak = list(fit.parameters), list(fit.streak)
        taken: list[Lead] = []
        hosts: set[int] = set()
        for lead in leads:
            if len(parameters) >= MOST_COMPONENTS:
                break
            if lead.host in hosts or self._is_near(lead, taken, 3.0):
                continue
            if self._is_near(lead, self._tried, 0.7):
                continue
            taken.append(lead)
            tracks = [p for p, is_streak in zip(parameters, streak, strict=True) if is_streak]
            if any(self._is_on(lead, track) for track in tracks[fit.streak.sum() :]):
                continue
            on_track = any(self._is_on(lead, track) for track in tracks)
            in_the_open = not on_track and (lead.host is None or len(fit) <= CROWD)
            ridge = self._streak_at(lead) if self._streak_at and in_the_open else None
            parameters.append(self._seed(fit, lead) if ridge is None else ridge)
            streak.append(ridge is not None)
            self._tried.append(lead)
            if lead.host is not None and len(fit) <= CROWD:
                hosts.add(lead.host)
        return np.reshape(parameters, (-1, PARAMETERS)), np.array(streak, bool)

    def _seed(self, fit: Fit, lead: Lead) -> Floats:
        period_s = self._region.period_s
        t2_s = (lead.time_s - self._region.phase_s) % period_s if period_s else lead.time_s
        seed = self._expectation.peak(lead.time_s - t2_s, t2_s, lead.width_s)
        if lead.host is not None and not fit.streak[lead.host]:
            host = fit.parameters[lead.host]
            seed[SHAPE] = min(host[SHAPE], seed[SHAPE] + 0.3)
            seed[TILT] = host[TILT]
            seed[ENVELOPE] = min(host[ENVELOPE], seed[ENVELOPE] + 0.3)
        return seed

    def _is_near(self, lead: Lead, others: list[Lead], widths: float) -> bool:
        period_s, expectation = self._region.period_s, self._expectation
        tilt_s, length_s = expectation.tilt_s(lead.width_s), widths * expectation.envelope_s
        for other in others:
            apart_s = lead.time_s - other.time_s
            steps = round(apart_s / period_s) if period_s else 0
            # Slices of a steep peak lie well apart in the second dimension.
            drift_s = steps * tilt_s
            reach_s = widths * (lead.width_s * (1 + 0.2 * abs(steps)) + 0.4 * abs(drift_s))
            if (
                abs(apart_s - steps * period_s - drift_s) < reach_s
                and abs(steps) * period_s < length_s
            ):
                return True
        return False

    def _is_on(self, lead: Lead, streak: Floats) -> bool:
        period_s = self._region.period_s
        since_s = lead.time_s - self._region.phase_s - streak[T2]
        off_s = since_s - streak[TILT] * (lead.time_s - streak[T2] - streak[T1]) / period_s
        off_s = (off_s + period_s / 2) % period_s - period_s / 2
        return bool(abs(off_s) < 1.5 * np.exp(streak[SHAPE]))
