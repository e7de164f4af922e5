"""From a cluster's fit to components: spectra at full resolution, places, widths and errors."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints
from processing.conditioning.noise import Noise
from processing.deconvolution.component import Component, Remains, locate
from processing.deconvolution.expectation import CROWD
from processing.deconvolution.fit import Fit
from processing.deconvolution.grouping import NOBODY
from processing.deconvolution.parameters import (
    T1,
    T2,
    TILT,
)
from processing.deconvolution.region import Region
from processing.deconvolution.solver import Solver
from processing.deconvolution.sums import take_away
from processing.linear import inverse

UNSEEN_MISFIT = 0.003
"""Shape error that is too small to show in the residual, yet moves signal between neighbours."""
SHOWN = 0.001
"""A component's remains cover the bins where it is above this share of its height."""


class Measurement:
    """All components of a fit, with those of one compound taken together."""

    def __init__(self, solver: Solver, fit: Fit, owner: Ints, noise: Noise, mean: Floats) -> None:
        owner = np.where(owner == NOBODY, np.arange(len(fit)), owner)
        self._region, self._fit, self._owner = solver.region, fit, owner
        self._noise, self._mean = noise, mean
        count = len(fit)
        members = (owner == np.arange(count)[:, None]).astype(float)
        estimator = _estimator(solver, fit)
        parts = estimator @ self._region.absorbance
        self._solver = solver
        self._crowded = bool(solver.region.period_s) and count > CROWD
        self._sizes = fit.sizes
        self._spectra = members @ parts

        areas = parts @ mean
        self._fitted = members @ (fit.profiles * areas[:, None])
        self._observed = self._region.absorbance @ mean - (areas * fit.streak) @ fit.profiles
        settled = self._region.settled
        self._observed += (
            np.array([c.spectrum @ mean for c in settled]) @ self._region.settled_profiles
        )
        self._tallest = SHOWN * np.array([c.height_per_area for c in settled])
        self._shares = self._sizes / np.bincount(owner, self._sizes)[owner]
        """Each component's share of its compound."""
        self._parts = self._spectra[owner] * self._shares[:, None]

        estimator = members @ estimator
        power = estimator**2 * self._region.variance
        self._sd = np.sqrt(power.sum(axis=1) + _baseline_variances(self._region, estimator))
        self._seen_au = power @ self._region.absorbance / (power.sum(axis=1)[:, None] + 1e-300)
        self._leaks = np.sqrt(_leak_variances(fit, estimator) @ (members * self._shares**2).T)

    def components(self, serials: dict[int, int], least_snr: float) -> Iterator[Component]:
        """Those of the given compounds, by index, that stand out from the noise."""
        for index, serial in serials.items():
            white = self._spectra[index] @ self._noise.projection
            snr = np.sqrt(max(white @ white / self._sd[index] ** 2 - len(white), 0))
            # A peak that lies mostly outside the region has no area to speak of.
            if (snr >= least_snr and self._leaks[index, index] < 0.6) or self._fit.streak[index]:
                yield self._component(index, serial, white, snr, serials)

    def _component(
        self, index: int, serial: int, white: Floats, snr: float, serials: dict[int, int]
    ) -> Component:
        region, fit = self._region, self._fit
        p, period_s = fit.parameters[index], region.period_s
        members = self._owner == index
        shares = self._shares[members]
        profile = shares @ fit.profiles[members]
        shown = profile > SHOWN * profile.max()
        parameters = fit.parameters[members]
        t1_s, t2_s, first, second = locate(parameters, shares, period_s, fit.streak[index])
        if t2_s is not None:
            turns_s = period_s * (t2_s // period_s)
            t1_s, t2_s = t1_s + turns_s, t2_s - turns_s
            parameters[:, [T1, T2]] += turns_s, -turns_s
        top_au = float(region.top_au[profile.argmax()])
        leaks = self._leaks[index].tolist()
        counts = (self._leaks[index] * self._sizes > 0.3 * self._sd[index]).tolist()
        return Component(
            serial=serial,
            t1_s=t1_s,
            t2_s=t2_s,
            spectrum=self._spectra[index],
            white=white,
            frames_sd=float(self._sd[index]),
            dimming=10 ** (0.5 * np.clip(self._seen_au[index], 0, 3) * (top_au > 0)),
            area_sd=float(self._leaks[index, index]),
            leaks={
                other_serial: leaks[other]
                for other, other_serial in serials.items()
                if other != index and counts[other]
            },
            snr=float(snr),
            height_per_area=float(profile.max()),
            top_au=top_au,
            first=first,
            second=second,
            tilt=float(p[TILT] / period_s) if period_s else 0.0,
            slices=self._slices(profile, p) if first and second else None,
            flags=self._flags(index, profile > 0.1 * profile.max()),
            crowded=self._crowded,
            parameters=parameters,
            shares=shares,
            remains=self._remains(index, shown, serials),
        )

    def _slices(self, profile: Floats, p: Floats) -> int:
        region = self._region
        numbers = np.rint((region.time_s - region.phase_s - p[T2]) / region.period_s).astype(int)
        return int((np.bincount(numbers - numbers[0], profile) >= 0.01 * profile.sum()).sum())

    def _flags(self, index: int, core: Bools) -> tuple[str, ...]:
        region = self._region
        if self._fit.streak[index]:
            return ("background",)
        if not (len(region.saturated_s) or len(region.gaps_s)):
            return ()
        core_s, reach_s = region.time_s[core], region.bin_s

        def touches(from_s: Floats, to_s: Floats) -> bool:
            before = np.searchsorted(core_s, from_s - reach_s)
            return bool((np.searchsorted(core_s, to_s + reach_s) > before).any())

        found = {
            "saturated": touches(region.saturated_s, region.saturated_s),
            "gap": touches(*region.gaps_s.T),
        }
        return tuple(flag for flag, applies in found.items() if applies)

    def _remains(self, index: int, shown: Bools, serials: dict[int, int]) -> Remains:
        region = self._region
        own = self._fitted[index, shown] * self._fit.streak[index]
        observed = self._observed[shown] + own
        reach = self._fitted[:, shown].max(axis=1, initial=0) > SHOWN * observed.max(initial=0)
        beside = [serial for index, serial in serials.items() if reach[index]]
        under = region.settled_profiles[:, shown].max(axis=1, initial=0) > self._tallest
        beside += [region.settled[i].serial for i in np.flatnonzero(under)]
        return Remains(
            time_s=region.time_s[shown],
            observed=observed.astype(np.float32),
            beside=tuple(beside),
            variance=self._solver.variance[shown],
            residual=None if self._crowded or self._fit.streak[index] else self._residual(shown),
            bin_s=region.bin_s,
            phase_s=region.phase_s,
            misfit=self._fit.misfit,
            expectation=self._solver.expectation,
        )

    def _residual(self, shown: Bools) -> NDArray[np.float16]:
        left = self._region.absorbance[shown]
        take_away(self._fit.profiles.compress(shown, axis=1), self._parts, left)
        left *= 1 / self._noise.sd
        left *= self._solver.variance[shown, None] ** -0.5
        return left.clip(-6e4, 6e4, out=left).astype(np.float16)


def _estimator(solver: Solver, fit: Fit) -> Floats:
    """Rows that turn the region's bins into each component's spectrum.

    Least squares is best where noise rules. Where the misfit is larger than the noise, the
    residual is real signal, and goes to the components in proportion: the area of a strong peak
    is then its integral, whatever its shape.
    """
    estimator: Floats = fit.covariance @ (fit.profiles * fit.weights**2)
    signal = fit.profiles * fit.sizes[:, None]
    total = signal.sum(axis=0) + solver.region.settled_signal + 1e-300
    error = (solver.misfit(fit) * total) ** 2
    # A bin stands for the time to its neighbours, so that uneven frames integrate rightly.
    span_s = np.minimum(np.gradient(solver.region.time_s), 2 * solver.region.bin_s)
    claims = signal * (error / (error + solver.variance) * span_s / total)
    claims[fit.streak] = 0
    estimator += claims - (claims @ fit.profiles.T) @ estimator
    if solver.region.white.shape[1] == 1 and not solver.region.period_s:
        estimator = _with_drops(signal) @ estimator
    return estimator


def _with_drops(signal: Floats) -> Floats:
    """[i, j]: the share of j's area that goes to i if they are parted by a perpendicular drop.

    One channel cannot tell whose tail lies under whom, so neighbours of like height with a deep
    valley between them are divided as integrators divide them. Riders stay skimmed.
    """
    moves = np.eye(len(signal))
    heights, apexes, total = signal.max(axis=1), signal.argmax(axis=1), signal.sum(axis=0)
    order = [i for i in np.argsort(apexes, kind="stable") if heights[i] > 0]
    for early, late in pairwise(order):
        valley = apexes[early] + total[apexes[early] : apexes[late] + 1].argmin()
        low, high = sorted(heights[[early, late]])
        if high < 5 * low and total[valley] < 0.6 * low:
            for giver, taker, beyond in (
                (early, late, signal[early, valley + 1 :]),
                (late, early, signal[late, :valley]),
            ):
                share = (beyond.sum() + signal[giver, valley] / 2) / signal[giver].sum()
                moves[[giver, taker], giver] += -share, share
    return moves


def _baseline_variances(region: Region, estimator: Floats) -> Floats:
    """What the noise in the baseline, which is each modulation's own, adds."""
    numbers = region.time_s // region.period_s if region.period_s else np.zeros(1)
    starts = np.flatnonzero(np.diff(numbers, prepend=-np.inf))
    slices = np.add.reduceat(estimator, starts, axis=1)
    return np.asarray(region.baseline_variance * (slices**2).sum(axis=1))


def _leak_variances(fit: Fit, estimator: Floats) -> Floats:
    """[i, j]: variance of the share of j's spectrum that errors in j's profile put into i's."""
    owner = np.nonzero(fit.free)[0]
    effects = fit.step.profiles.derivatives_times((estimator / fit.weights).T.copy()).T
    covariance = inverse(fit.hessian) * (owner[:, None] == owner)
    belongs = owner[:, None] == np.arange(len(fit))
    unseen = UNSEEN_MISFIT * np.abs(estimator) @ fit.profiles.T
    np.fill_diagonal(unseen, 0.3 * np.diag(unseen))
    return np.asarray(np.maximum((effects @ covariance * effects) @ belongs, 0) + unseen**2)
