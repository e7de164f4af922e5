"""Find how many components a cluster holds: add while the residual asks, drop what is idle."""

from collections.abc import Callable

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.expectation import CROWD, FAINT_SNR, Expectation
from processing.deconvolution.profiles import ENVELOPE, PARAMETERS, SHAPE, T1, T2, TILT
from processing.deconvolution.scan import Lead, scan
from processing.deconvolution.solver import Fit, Solver

ROUNDS, CROWDED_ROUNDS = 8, 4
MOST_COMPONENTS = 80
FIRST_MISFIT = 0.01
TWINS = 0.6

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
        fit = self._settle(parameters, streak, FIRST_MISFIT, 8)
        for done in range(ROUNDS):
            if len(fit) > CROWD and done >= CROWDED_ROUNDS:
                break
            leads = scan(self._solver, fit, self._expectation, 0.7 * self._least_snr**2)
            parameters, streak = self._with_seeds(fit, leads)
            if len(parameters) == len(fit):
                break
            misfit = max(self._solver.misfit(fit), 0.003) if len(fit) else FIRST_MISFIT
            fit = self._settle(parameters, streak, misfit, 12)
            misfit = self._solver.weighted_misfit(self._solver.misfit(fit))
            if len(fit) <= CROWD and not 0.6 < misfit / fit.misfit < 1.6:
                fit = self._settle(fit.parameters, fit.streak, misfit, 12)
        if 0 < len(fit) <= CROWD:
            fit = self._settle(fit.parameters, fit.streak, self._solver.misfit(fit), 25)
            fit = self._split_broad(self._without_twins(fit))
        return fit

    def _without_twins(self, fit: Fit) -> Fit:
        """Of two components in nearly one place, drop the weaker if one can do for both."""
        while len(fit) > 1:
            links = _links(fit) - np.eye(len(fit))
            pair = np.array(np.unravel_index(links.argmax(), links.shape))
            if links.max() < TWINS or fit.snr[pair].min() > 10 * self._least_snr:
                break
            keep = np.arange(len(fit)) != pair[fit.snr[pair].argmin()]
            fewer = self._settle(fit.parameters[keep], fit.streak[keep], fit.misfit, 25)
            if fewer.cost > fit.cost + fit.spectra.shape[1] + 0.6 * self._least_snr**2:
                break
            fit = fewer
        return fit

    def _split_broad(self, fit: Fit) -> Fit:
        """A faint peak is not overloaded: if it lasts longer than others, try it as two."""
        usual_s = self._expectation.envelope_s
        if not self._region.period_s or len(self._expectation.seen) < 3:
            return fit
        widths_s = np.exp(fit.parameters[:, ENVELOPE]) * ~fit.streak * (fit.snr < FAINT_SNR)
        if not len(fit) or widths_s.max() < usual_s * (1.1 + self._expectation.envelope_scatter):
            return fit
        i = int(widths_s.argmax())
        halves = np.tile(fit.parameters[i], (2, 1))
        halves[:, T1] += np.array([-1.2, 1.2]) * np.sqrt(widths_s[i] ** 2 - usual_s**2)
        halves[:, ENVELOPE:] = self._expectation.typical[ENVELOPE:]
        parameters = np.vstack([np.delete(fit.parameters, i, axis=0), halves])
        more = self._settle(
            parameters, np.append(np.delete(fit.streak, i), [False] * 2), fit.misfit, 25
        )
        gain = fit.cost - more.cost - fit.spectra.shape[1]
        return more if len(more) > len(fit) and gain > 0.15 * self._least_snr**2 else fit

    def _settle(self, parameters: Floats, streak: Bools, misfit: float, iterations: int) -> Fit:
        """Fit, and drop components until all that remain are real."""
        if len(parameters) > CROWD:
            iterations = min(iterations, 5)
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
        merit = fit.snr * np.sign(fit.spectra @ self._region.upward)
        # Weights that allow for model error understate a small peak beside a large one a little.
        least = np.where(fit.streak, 0.5, 0.85) * self._least_snr
        keep = np.ones(count, bool)
        linked = _links(fit) > 0.4
        spared = np.zeros(count, bool)
        for i in np.argsort(merit, kind="stable"):
            # Two that stand in for each other both look idle until one has gone.
            if merit[i] < least[i] and not spared[i]:
                keep[i] = False
                spared |= linked[i]
        return keep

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
            ridge = self._streak_at(lead) if self._streak_at and not on_track else None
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
        if not others:
            return False
        apart_s = lead.time_s - np.array([other.time_s for other in others])
        period_s = self._region.period_s
        if not period_s:
            return bool((np.abs(apart_s) < widths * lead.width_s).any())
        steps = np.rint(apart_s / period_s)
        # Slices of a steep peak lie well apart in the second dimension.
        across = np.abs(apart_s - steps * period_s) < widths * lead.width_s * (1 + 0.2 * abs(steps))
        along = np.abs(steps) * period_s < widths * self._expectation.envelope_s
        return bool((across & along).any())

    def _is_on(self, lead: Lead, streak: Floats) -> bool:
        period_s = self._region.period_s
        since_s = lead.time_s - self._region.phase_s - streak[T2]
        off_s = since_s - streak[TILT] * (lead.time_s - streak[T2] - streak[T1]) / period_s
        off_s = (off_s + period_s / 2) % period_s - period_s / 2
        return bool(abs(off_s) < 1.5 * np.exp(streak[SHAPE]))


def _links(fit: Fit) -> Floats:
    """How far each two components can stand in for each other, from 0 to 1."""
    sd = np.sqrt(np.diag(fit.covariance))
    return np.asarray(np.abs(fit.covariance / np.outer(sd, sd)))
