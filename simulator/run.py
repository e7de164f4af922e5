"""One simulated run as arrays, with no clock and no threads."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.library import Library
from simulator.ccd import Counts, Sensor
from simulator.cell import Cell, cross_sections, response
from simulator.conditions import Conditions
from simulator.elution import elute
from simulator.humps import elute_hump
from simulator.noise import CorrelatedNoise
from simulator.sample import Sample
from simulator.streaks import BLEED, SOLVENT, streaks
from simulator.truth import TrueHump, TruePeak, truth_table

Light = Literal["dark", "reference", "sample"]
COUNTER_BITS = 32
_STREAMS: tuple[Light, ...] = ("dark", "reference", "sample")
_CHUNK_FRAMES = 50
"""Frames are made in chunks, each seeded by its place, so that no count depends on the reader."""


@dataclass(frozen=True, eq=False)
class Block:
    """Frames as the detector delivers them: a worn one leaves some out and repeats others."""

    frame: Ints
    """Numbered from 0 at the start signal."""
    counter: Ints
    time_s: Floats
    """The middle of each exposure, on the modulator's clock."""
    counts: Counts


class SimulatedRun:
    """The counts and the truth of one injection. They depend on the arguments alone."""

    def __init__(
        self, conditions: Conditions, sample: Sample, library: Library | None = None, seed: int = 0
    ) -> None:
        self.conditions = conditions
        self.sample = sample
        self._library = library
        self._seed = seed
        self._sensor = sensor = Sensor(conditions)
        self._newest: tuple[tuple[Light, int], Ints, Counts] | None = None
        self.wavelength_nm = sensor.wavelength_nm
        self.dtype = sensor.dtype
        self.full_scale = conditions.ccd.full_scale
        self.nonlinearity = conditions.ccd.nonlinearity_coefficients
        self.frame_s = 1 / (conditions.rate_hz * (1 + 1e-6 * conditions.wear.clock_error_ppm))
        self._correlated = {light: self._correlated_noise(light) for light in _STREAMS}

        elutions = elute(conditions, sample)
        passing = [(each.analyte, each.bands) for each in elutions]
        passing += [(each.analyte, each.bands) for each in streaks(conditions)]
        self._entries = cross_sections([*sample.analytes, BLEED, SOLVENT], library)
        compounds = [
            (response(each, self._entries[each.name], sensor.true_wavelength_nm, conditions), bands)
            for each, bands in passing
        ]
        humps = [elute_hump(conditions, each, sensor.true_wavelength_nm) for each in sample.humps]
        compounds += [(spectrum, (band,)) for each in humps for spectrum, band in each.bands]
        self._true_humps = tuple(each.truth(conditions.duration_s) for each in humps)
        self._cell = Cell(compounds, conditions.ccd.pixels)
        areas = [
            each.analyte.amount_ng * float(spectrum.mean())
            for each, (spectrum, _) in zip(elutions, compounds, strict=False)
        ]
        self._truth = tuple(
            peak
            for peak in truth_table(elutions, areas, conditions.period_s)
            if peak.t1_s + (peak.t2_s or 0.0) < conditions.duration_s
        )

    def under(self, conditions: Conditions) -> "SimulatedRun":
        """The same injection under other conditions."""
        return SimulatedRun(conditions, self.sample, self._library, self._seed)

    def truth(self) -> tuple[TruePeak, ...]:
        """The analytes that reach the detector before the run ends, in order of `t1_s`."""
        return self._truth

    def true_humps(self) -> tuple[TrueHump, ...]:
        """One for each of the sample's humps. They are not among the peaks of `truth`."""
        return self._true_humps

    def library(self, lri_sd: float = 2.5, peg2i_sd_pct: float = 2.0) -> Library:
        """The true spectra, with indices as another day's run gave them. Markers are exact."""
        rng = np.random.default_rng([self._seed, len(_STREAMS)])
        analytes = {analyte.name: analyte for analyte in self.sample.analytes}
        rows = {}
        for peak in self._truth:
            lri_error, peg2i_error = np.clip(rng.standard_normal(2), -2, 2).tolist()
            lri = peak.lri and round(peak.lri + lri_sd * lri_error, 1)
            peg2i = peak.peg2i and round(peak.peg2i * (1 + peg2i_sd_pct / 100 * peg2i_error), 1)
            if peak.marker:
                peg2i = analytes[peak.name].peg2i
            if peak.marker == "alkane":
                lri = analytes[peak.name].lri
            entry = self._entries[peak.name]
            rows[peak.name] = replace(entry, lri=lri, peg2i=peg2i, marker=peak.marker)
        return Library(tuple(rows.values()))

    def dark(self, frames: int = 200) -> Floats:
        """The mean of the first frames taken with the lamp shut out."""
        return np.asarray(self.frames(0, frames, "dark").counts.mean(axis=0))

    def reference(self, frames: int = 200) -> Floats:
        """The mean of the first frames taken through the empty cell."""
        return np.asarray(self.frames(0, frames, "reference").counts.mean(axis=0))

    def blocks(
        self, frames: int = 500, start_s: float = 0.0, end_s: float | None = None
    ) -> Iterator[Block]:
        """The run, or a stretch of it, in blocks of about so many frames."""
        stop = round((self.conditions.duration_s if end_s is None else end_s) / self.frame_s)
        for first in range(round(start_s / self.frame_s), stop, frames):
            yield self.frames(first, min(first + frames, stop))

    def frames(self, first: int, stop: int, light: Light = "sample") -> Block:
        """What is delivered of the frames from `first` up to `stop`."""
        numbers = [np.empty(0, np.int64)]
        counts = [np.empty((0, len(self.wavelength_nm)), self.dtype)]
        for chunk in range(first // _CHUNK_FRAMES, -(-stop // _CHUNK_FRAMES)):
            chunk_numbers, chunk_counts = self._chunk(light, chunk)
            wanted = slice(*np.searchsorted(chunk_numbers, [first, stop]))
            numbers.append(chunk_numbers[wanted])
            counts.append(chunk_counts[wanted])
        frame = np.concatenate(numbers)
        counter = (frame + self.conditions.wear.first_counter) % 2**COUNTER_BITS
        return Block(frame, counter, self._middles_s(frame).round(6), np.vstack(counts))

    def true_absorbance(self, first: int, stop: int) -> Singles:
        """What is in the cell during these frames, with no noise, drift or other defect."""
        return self._cell.absorbance(np.arange(first, stop + 1, dtype=np.float64) * self.frame_s)

    def _middles_s(self, frame: Ints) -> Floats:
        return np.asarray((frame + 0.5) * self.frame_s, np.float64)

    def _correlated_noise(self, light: Light) -> dict[str, CorrelatedNoise]:
        """The kinds of noise that are not white, by the name under which the sensor takes them."""
        wear, pixels = self.conditions.wear, self.conditions.ccd.pixels
        kinds = (
            ("flicker", wear.flicker_correlation_s, 1),
            ("noise", wear.noise_correlation_s, pixels),
        )
        return {
            name: CorrelatedNoise(
                (self._seed, _STREAMS.index(light), stream),
                correlation_s / self.frame_s,
                (_CHUNK_FRAMES, columns),
            )
            for stream, (name, correlation_s, columns) in enumerate(kinds, 1)
            if correlation_s
        }

    def _chunk(self, light: Light, chunk: int) -> tuple[Ints, Counts]:
        newest = self._newest
        if newest is None or newest[0] != (light, chunk):
            rng = np.random.default_rng([self._seed, _STREAMS.index(light), chunk])
            numbers = np.arange(chunk * _CHUNK_FRAMES, (chunk + 1) * _CHUNK_FRAMES, dtype=np.int64)
            if light == "sample":
                absorbance = self.true_absorbance(numbers[0], numbers[-1] + 1)
                absorbance += self._sensor.drift_au(self._middles_s(numbers))
                copies = self._sensor.copies(_CHUNK_FRAMES, rng)
            else:
                absorbance = np.zeros((_CHUNK_FRAMES, len(self.wavelength_nm)), np.float32)
                copies = np.ones(_CHUNK_FRAMES, np.int64)
            given = {name: noise.chunk(chunk) for name, noise in self._correlated[light].items()}
            counts = self._sensor.expose(absorbance, rng, lit=light != "dark", **given)
            newest = (light, chunk), numbers.repeat(copies), counts.repeat(copies, axis=0)
            self._newest = newest
        return newest[1:]
