"""From molecules to counts."""

import math
from dataclasses import replace

import numpy as np
import pytest

from processing.absorbance import Photometer
from processing.library import Library, LibraryEntry
from simulator import (
    WORN,
    Analyte,
    Ccd,
    Conditions,
    Sample,
    SimulatedInstrument,
    SimulatedRun,
    Wear,
    alkanes,
)
from simulator.spectra import WAVELENGTH_NM, modelled_entry
from tests.drivers.rigs import HandClock, take

XYLENE = Analyte("m-xylene", 8, 869, 20, "monoaromatic", "C8H10")
SMALL = Conditions(duration_s=400, ccd=Ccd(121, (120.0, 1.0)))
QUIET = Wear(noise=0, flicker=0, drift_au_h=0, bleed_ng_s=0)


def run_with(wear, analyte=XYLENE, library=None, seed=0):
    return SimulatedRun(replace(SMALL, wear=wear), Sample((analyte,)), library, seed)


def absorbance(run, start_s=310, end_s=370):
    photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
    return np.vstack([photometer.absorbance(b.counts) for b in run.blocks(500, start_s, end_s)])


def spectrum(name, compound_class, formula):
    return modelled_entry(Analyte(name, 1, 1000, 0, compound_class, formula)).values


def cosine(a, b):
    return a @ b / math.sqrt((a @ a) * (b @ b))


def test_the_counts_give_back_the_amount_by_the_published_equation():
    entry = LibraryEntry("M-Xylene", np.array([100.0, 300.0]), np.full(2, 1e-16), molar_mass=100)
    area_s = absorbance(run_with(QUIET, library=Library((entry,)))).mean(axis=1).sum() / 100
    molecules = math.log(10) * 1.0 * area_s / (10 * 1e-16)
    assert molecules / 6.02214e23 * 100 * 1e9 == pytest.approx(8, rel=0.002)


def test_noise_is_shot_noise_and_read_noise():
    run = run_with(Wear(flicker=0))
    dark, lit = (run.frames(0, 4000, light).counts for light in ("dark", "reference"))
    assert dark.std(axis=0).mean() == pytest.approx(4, rel=0.02)
    expected = (lit.mean(axis=0) - dark.mean(axis=0)) / 10 + 16
    assert (lit.var(axis=0) / expected).mean() == pytest.approx(1, abs=0.03)


def test_counts_depend_on_the_seed_and_not_on_the_blocks():
    def counts(frames, seed):
        blocks = run_with(WORN, seed=seed).blocks(frames, 330, 340)
        return np.vstack([block.counts for block in blocks])

    assert np.array_equal(counts(1000, 0), counts(7, 0))
    assert not np.array_equal(counts(1000, 0)[:20], counts(1000, 1)[:20])


@pytest.mark.parametrize(("wait_s", "step_s"), [(0.123, 0.037), (71.9, 6.0)])
def test_the_live_instrument_gives_the_same_counts_whenever_it_is_read(wait_s, step_s):
    clock, run = HandClock(), run_with(Wear(), seed=3)
    instrument = SimulatedInstrument(clock)
    instrument.load(run)
    detector = instrument.detector
    clock.time_s = wait_s
    detector.start(100)
    clock.time_s += wait_s
    instrument.start_line.fire()
    zero_s, blocks = detector.clock_at(instrument.start_line.started()), []
    while clock.time_s < 2 * wait_s + 6:
        clock.time_s += step_s
        blocks.append(take(detector, detector.waiting()))
    time_s = np.concatenate([block.clock_s for block in blocks]) - zero_s
    counts = np.vstack([block.counts for block in blocks])
    assert np.array_equal(counts[time_s > 0][:500], run.frames(0, 500).counts)
    assert np.array_equal(time_s[time_s > 0][:500].round(6), run.frames(0, 500).time_s)
    assert np.array_equal(counts[:10], run.frames(0, 10, "reference").counts)


def test_a_bright_lamp_saturates_its_strongest_pixels():
    full = run_with(Wear(lamp=1.4)).reference() == 65_535
    assert 0 < full.sum() < 10
    assert not (run_with(Wear()).reference() > 60_000).any()


def test_stray_light_flattens_tall_peaks():
    heavy = replace(XYLENE, amount_ng=150)
    assert np.nanmax(absorbance(run_with(QUIET, heavy))) > 3
    assert absorbance(run_with(replace(QUIET, stray_light=0.01), heavy)).max() < 2.5


def test_a_shifted_axis_moves_the_bands():
    tops = [
        absorbance(run_with(replace(QUIET, wavelength_shift_nm=nm))).sum(axis=0).argmax()
        for nm in (0, 3)
    ]
    assert tops == [68, 71]


def test_spikes_and_drift_come_at_their_rates():
    spiky = absorbance(run_with(replace(QUIET, spikes_per_s=2)), 0, 100)
    assert (~(spiky > -0.01)).any(axis=1).sum() == pytest.approx(200, abs=45)
    late = absorbance(run_with(replace(QUIET, drift_au_h=0.36)), 408, 409)
    assert late.mean() == pytest.approx(0.04, rel=0.15)


def test_frames_are_dropped_and_repeated_and_the_counter_wraps():
    wear = Wear(dropped_share=0.05, repeated_share=0.01, first_counter=2**32 - 5000)
    block = run_with(wear).frames(0, 20_000)
    assert 1 - len(set(block.frame)) / 20_000 == pytest.approx(0.05, abs=0.015)
    again = np.flatnonzero(np.diff(block.frame) == 0)
    assert len(again) == pytest.approx(190, abs=45)
    assert np.array_equal(block.counts[again], block.counts[again + 1])
    assert np.array_equal(block.counter, (block.frame - 5000) % 2**32)


def test_a_solvent_tail_begins_at_the_hold_up_time_and_decays():
    run = run_with(replace(QUIET, solvent_tail_ng_s=10))
    early, later, last = (run.true_absorbance(100 * t, 100 * t + 400).sum() for t in (60, 200, 260))
    assert early == 0
    assert last == pytest.approx(later / 2, rel=0.01)


def test_modelled_spectra_have_the_features_of_measured_ones():
    hexane, heptane = (modelled_entry(each).values for each in alkanes(6, 7))
    assert np.interp(125, WAVELENGTH_NM, heptane) == pytest.approx(7 * 14e-18, rel=0.05)
    assert WAVELENGTH_NM[heptane > heptane.max() / 2][-1] == pytest.approx(147, abs=2)
    assert 0.996 < cosine(hexane, heptane) < 1
    meta, para = (spectrum(f"{place}-xylene", "monoaromatic", "C8H10") for place in "mp")
    assert cosine(meta, para) == pytest.approx(0.973, abs=0.003)
    naphthalene = spectrum("naphthalene", "diaromatic", "C10H8")
    assert WAVELENGTH_NM[naphthalene.argmax()] == 212
    above_180 = WAVELENGTH_NM > 182
    behenate = spectrum("methyl behenate", "ester", "C23H46O2")[above_180]
    linolenate = spectrum("methyl linolenate", "unsaturated ester", "C19H32O2")[above_180]
    assert linolenate.max() > 30 * behenate.max()


def test_oxygen_is_one_hump_and_carbon_monoxide_sharp_bands():
    def maxima(values):
        return np.sum((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]))

    assert (maxima(spectrum("", "", "O2")), maxima(spectrum("", "", "CO"))) == (1, 9)
