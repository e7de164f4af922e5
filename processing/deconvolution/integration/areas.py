"""From fitted groups to components: areas, spectra at full resolution, and their errors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.component import Component, Remains, Trace
from processing.deconvolution.fitting.fit import DISAGREEMENT, Fit
from processing.deconvolution.fitting.mixture import paint
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import LENGTH
from processing.deconvolution.integration.geometry import measure
from processing.deconvolution.signal import Signal

UNMODULATED = 0.5
"""The share of the period from which a slice is solvent that has broken through the modulator."""
BLEND = 2.0
"""A peak that lasts this many times as long as is usual in the run holds several compounds."""
LONG_SDS, ALIKE_LENGTHS = 1.3, 0.2
"""Where log lengths scatter by less than the second, what a peak has beyond so many standard
deviations may be a shoulder's."""
CUT_OFF = 0.5
"""Of the area at the edge of a gap or of the run: about as much may be missing beyond it."""
SHOWN, CORE = 0.001, 0.1
"""Shares of a peak's height: above the first it is shown, above the second a fault flags it."""
AT_A_TIME = 1024
"""Cells. Most profiles are 0 in so short a stretch, and need not be multiplied there."""


@dataclass(frozen=True, eq=False)
class Shares:
    """The peaks of a stretch, of which some groups have taken their share of the signal."""

    signal: Signal
    peaks: Peaks
    profiles: Singles
    """Peaks × cells, as multiples of their spectra."""
    groups: Sequence[tuple[Ints, Fit]]
    strays: Floats
    """The part of each profile's sum that lies beyond its fit."""
    snrs: Floats
    misfit: float


class Integration:
    def __init__(self, shares: Shares) -> None:
        self._shares, self._signal, self._groups = shares, shares.signal, shares.groups
        signal, self.profiles = shares.signal, shares.profiles
        self.spectra = self._full_spectra()
        self._overlaps = overlaps(self.profiles)
        mean = (signal.noise * signal.detector.mean).astype(np.float32)
        self._observed = signal.net @ mean + signal.settled @ mean

    def reportable(self, least_snr: float) -> Bools:
        """The peaks of the groups that stand clear of the noise, and absorb."""
        chosen = np.zeros(len(self.profiles), bool)
        for members, fit in self._groups:
            chosen[members] = (fit.snrs >= least_snr) & (fit.profiles.max(axis=1, initial=0) > 0)
        absorbs = self.spectra @ self._signal.detector.channels.mean_weights > 0
        return np.asarray(chosen & absorbs & (self.profiles.sum(axis=1) > 0))

    def components(self, serials: Mapping[int, int]) -> Iterator[Component]:
        """For the peaks that have a serial number, by index."""
        signal, crowded = self._signal, self._signal.crowded[self.profiles.argmax(axis=1)]
        peaks = self._shares.peaks
        blends = np.zeros(len(peaks), bool)
        if signal.per_row:
            slices = self.profiles.reshape(len(peaks), -1, signal.per_row).sum(axis=2, dtype=float)
            lengths = (
                slices.sum(axis=1) ** 2
                / (np.vecdot(slices, slices) + 1e-12)
                / math.sqrt(4 * math.pi)
            )
            blends = lengths > BLEND * np.hypot(np.exp(peaks.prior_mean[:, LENGTH]), 0.5)
        for members, fit in self._groups:
            numbers = tuple(serials.get(i) for i in members.tolist())
            remains = None
            if signal.net.shape[1] > 1 and not crowded[members].all():
                remains = Remains(
                    signal.axis, fit.bins, fit.peaks, numbers, signal.noise, self._shares.misfit
                )
            for member, (index, serial) in enumerate(zip(members.tolist(), numbers, strict=True)):
                if serial is not None:
                    near = np.flatnonzero(self._overlaps[index] > SHOWN).tolist()
                    leaks = (
                        zip(numbers, fit.leaks[member].tolist(), strict=True)
                        if len(members) > 1
                        else ()
                    )
                    yield Component(
                        serial=serial,
                        leaks={other: leak for other, leak in leaks if other not in (None, serial)},
                        crowded=bool(crowded[index]),
                        is_blend=bool(blends[index]),
                        beside=tuple(serials[i] for i in near if i in serials),
                        remains=remains,
                        **self._measured(fit, member, index),
                    )

    def settle(self, chosen: Bools) -> None:
        """Take these peaks out of the cells for good."""
        cells, projection = self._signal.cells, self._signal.detector.noise.projection
        for index in np.flatnonzero(chosen):
            (reached,), spectrum = (self.profiles[index] != 0).nonzero(), self.spectra[index]
            profile = self.profiles[index, reached].astype(float)
            paint(reached, profile, -spectrum, cells.absorbance)
            paint(reached, profile, spectrum @ projection, cells.settled)

    def _full_spectra(self) -> Floats:
        """The fit's smooth spectra, and the fine detail by least squares on the profiles."""
        signal, detector = self._signal, self._signal.detector
        smooth: Floats = self._shares.peaks.spectra * signal.noise @ detector.lift
        if smooth.shape[1] == len(detector.lift):
            return smooth
        design = np.vstack([self.profiles, signal.courses.T])
        normal, pull = np.zeros((len(design),) * 2), np.zeros((len(design), smooth.shape[1]))
        for start in range(0, design.shape[1], AT_A_TIME):
            part = slice(start, start + AT_A_TIME)
            (rows,) = (design[:, part] != 0).any(axis=1).nonzero()
            own = design[rows, part]
            weighted = own * signal.weight[part]
            normal[rows[:, None], rows] += weighted @ own.T
            pull[rows] += weighted @ signal.cells.absorbance[part]
        normal += np.diag(1e-5 * np.diag(normal) + 1e-9)
        seen = np.linalg.solve(normal, pull)[: len(smooth)]
        return np.asarray(smooth + seen - seen @ detector.noise.projection @ detector.lift)

    def _measured(self, fit: Fit, member: int, index: int) -> dict[str, Any]:
        """The fields of a component that do not concern its neighbours."""
        signal, profile = self._signal, self.profiles[index]
        cells, axis = signal.cells, signal.axis
        area, top = float(profile.sum(dtype=float)), int(profile.argmax())
        area_s = area * axis.step_s
        spectrum = self.spectra[index] * area_s
        shown = np.flatnonzero(profile > SHOWN * profile[top])
        core = shown[profile[shown] > CORE * profile[top]]
        weights = profile[core] ** 2 / (profile[core] @ profile[core])
        seen_au = weights @ cells.absorbance[core] * (cells.top_au[top] > 0)
        light = max(float(weights @ cells.weight[core]), 0.01)
        # A baseline that is off counts over all the cells in which the signal had a say.
        breadth = fit.says[member] + area**2 / float(profile @ profile)
        size = fit.peaks.sizes[member]
        under = weights @ signal.doubt[core] @ fit.peaks.spectra[member] / size
        by_baseline = math.hypot(signal.baseline_sd, under / 2) * breadth / size
        doubt = math.hypot(by_baseline, DISAGREEMENT * self._shares.strays[index]) / area
        doubt = math.hypot(doubt, CUT_OFF * float(profile @ cells.missing) / area)
        usual, spread = fit.peaks.prior_mean[member, LENGTH], fit.peaks.prior_sd[member, LENGTH]
        longer = max(fit.peaks.shapes[member, LENGTH] - usual - LONG_SDS * spread, 0)
        doubt = math.hypot(doubt, longer / (1 + (spread / ALIKE_LENGTHS) ** 4))
        marks = {"saturated": cells.saturated, "gap": cells.missing}
        around = (core[:, None] + (-1, 0, 1)).clip(0, len(cells) - 1)
        shape = fit.peaks.shapes[member]
        geometry = measure(axis, fit.bins, shape, fit.means[member], fit.profiles[member])
        flags = tuple(flag for flag, marked in marks.items() if marked[around].any())
        if geometry.second and geometry.second.half_width_s > UNMODULATED * axis.period_s:
            flags = ("background",)
        return vars(geometry) | {
            "spectrum": spectrum,
            "white": spectrum @ signal.detector.noise.projection,
            "frames_sd": float(fit.spectrum_sds[member] * signal.noise * area_s * light**0.5),
            "dimming": 10 ** (0.5 * seen_au.clip(0, 3).astype(float)),
            "area_sd": math.hypot(fit.area_sds[member], doubt),
            "snr": float(fit.snrs[member]),
            "height_per_area": float(profile[top]) / area_s,
            "top_au": float(cells.top_au[top]),
            "flags": flags,
            "trace": Trace(
                axis.start_s + axis.step_s * shown,
                profile[shown] / np.float32(area_s),
                self._observed[shown],
            ),
        }


def overlaps(profiles: Singles) -> Floats:
    """The cosine of each two."""
    products = (profiles @ profiles.T).astype(float)
    lengths = np.sqrt(products.diagonal()) + 1e-12
    return np.asarray(products / np.outer(lengths, lengths))
