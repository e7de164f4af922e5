"""One stretch of raw spectra in; the same, mended, and its traces out."""

from dataclasses import dataclass, fields

import numpy as np

from processing.arrays import Bools, Floats, Singles
from processing.conditioning.channels import Channels
from processing.conditioning.clipping import Clipping
from processing.conditioning.framing import Grid
from processing.conditioning.noise import Noise
from processing.conditioning.repair import fill_saturated, highest, remove_spikes
from processing.jit import kernel
from processing.results import Slice
from processing.settings import MEAN_TRACE, Acquisition, AnalysisSettings

DARKEST_AU = 2.5
SPECTRAL = 8
"""With fewer channels than this, one cannot be checked against the others."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """The usable frames of one modulation, or of a fixed time where there is no modulator."""

    number: int
    time_s: Floats
    absorbance: Singles
    """Frames × channels."""
    top_au: Floats
    """The highest absorbance of each frame; zero if the signal is no absorbance."""
    saturated_s: Floats
    gaps_s: Floats
    """Gaps × 2: the times of the frames on either side of missing ones."""

    def __add__(self, later: "Stretch") -> "Stretch":
        names = [field.name for field in fields(self)[1:]]
        both = (np.concatenate([getattr(self, name), getattr(later, name)]) for name in names)
        return Stretch(self.number, *both)

    def between(self, number: int, from_s: float, to_s: float) -> "Stretch":
        """A part of it, with another number."""
        frames = slice(*self.time_s.searchsorted([from_s, to_s]))
        saturated_s, gaps_s = self.saturated_s, self.gaps_s
        return Stretch(
            number,
            self.time_s[frames],
            self.absorbance[frames],
            self.top_au[frames],
            saturated_s[(saturated_s >= from_s) & (saturated_s < to_s)],
            gaps_s[(gaps_s[:, 1] >= from_s) & (gaps_s[:, 0] < to_s)],
        )


class Conditioner:
    """Learns channels and noise from a run's first frames, and applies them to all."""

    def __init__(
        self, acquisition: Acquisition, settings: AnalysisSettings, grid: Grid, first: Singles
    ) -> None:
        self.grid = grid
        self.channels = Channels.choose(acquisition.wavelength_nm, first)
        first = self.channels.gather(first)
        self.noise = Noise.learn(first)
        self._clipping = Clipping(highest(first), float(np.median(self.noise.sd)))
        self.missing = self.spikes = 0
        self.is_absorbance = acquisition.unit == "AU" and len(self.channels) >= SPECTRAL
        self._limit_au = settings.linear_limit_au if self.is_absorbance else np.inf
        bands = {f.name: self.channels.band_weights(f.low_nm, f.high_nm) for f in settings.filters}
        traces = {MEAN_TRACE: self.channels.mean_weights}
        traces |= {name: weights for name, weights in bands.items() if weights is not None}
        self._trace_names = list(traces)
        self._matrix = np.column_stack([*traces.values()]).astype(np.float32)
        self._sd = self.noise.sd.astype(np.float32)
        self._last_s, self._last = np.zeros(0), np.zeros((0, len(traces)), np.float32)
        """The time and the traces of the last frame so far, if there is one."""

    def __call__(self, number: int, time_s: Floats, frames: Singles) -> tuple[Stretch, Slice]:
        frames = self.channels.gather(frames)
        if self.is_absorbance:
            self.spikes += remove_spikes(frames, self._sd)
        top_au = highest(frames)
        clipped = self._clipping(top_au)
        beyond = clipped | ~(np.isfinite(top_au) & (top_au <= self._limit_au))
        if beyond.any() and self.is_absorbance:
            frames[clipped[:, None] & (frames >= top_au[:, None])] = np.nan
            frames[np.isinf(frames)] = np.nan
            fill_saturated(frames, self.noise.sd, beyond, self._limit_au)
            top_au = highest(frames)
        with np.errstate(invalid="ignore", over="ignore"):
            products = frames @ self._matrix
        finite = np.isfinite(products[:, 0])
        usable: Bools | slice = slice(None) if finite.all() else finite
        stretch = Stretch(
            number,
            time_s[usable],
            frames[usable],
            top_au[usable].clip(0, DARKEST_AU if self.is_absorbance else 0).astype(float),
            time_s[beyond],
            self._gaps(time_s),
        )
        return stretch, self._slice(number, time_s, products)

    def _gaps(self, time_s: Floats) -> Floats:
        times = np.concatenate([self._last_s, time_s])
        frames = (times[1:] - times[:-1]) / self.grid.frame_s
        if not frames.max(initial=0) > 1.5:
            return np.zeros((0, 2))
        before = np.flatnonzero(frames > 1.5)
        self.missing += int((np.rint(frames[before]) - 1).sum())
        return np.column_stack([times[before], times[before + 1]])

    def _slice(self, number: int, time_s: Floats, traces: Singles) -> Slice:
        start_s, frame_s = float(self.grid.start_s(number)), self.grid.frame_s
        points = max(round(self.grid.length_s / frame_s), 1)
        step_s = self.grid.length_s / points
        time_s, traces = (
            np.concatenate([self._last_s, time_s]),
            np.concatenate([self._last, traces]),
        )
        self._last_s, self._last = time_s[-1:], traces[-1:]
        even = resample(time_s, np.ascontiguousarray(traces), start_s, step_s, points, frame_s)
        named = dict(zip(self._trace_names, even, strict=True))
        return Slice(number, start_s, step_s, named, float(time_s[-1]))


@kernel
def resample(
    time_s: Floats, traces: Singles, start_s: float, step_s: float, points: int, frame_s: float
) -> Singles:
    """Frames × traces as traces × even points; NaN in gaps, and over a frame beyond the ends."""
    out, before, last = np.empty((traces.shape[1], points), np.float32), 0, len(time_s) - 1
    for point in range(points):
        at_s = start_s + step_s * point
        while before < last and time_s[before + 1] <= at_s:
            before += 1
        since_s, span_s = at_s - time_s[before], time_s[min(before + 1, last)] - time_s[before]
        unknown = since_s < -frame_s or (before == last and since_s > 1.001 * frame_s)
        unknown |= span_s > 1.5 * frame_s and frame_s / 2 < since_s < span_s - frame_s / 2
        for j in range(len(out)):
            value = np.float64(traces[before, j])
            if since_s > 0 and before < last:
                value += (traces[before + 1, j] - value) * (since_s / span_s)
            out[j, point] = np.nan if unknown else value
    return out
