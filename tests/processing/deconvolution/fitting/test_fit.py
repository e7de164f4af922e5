"""Shapes and spectra from bins."""

import numpy as np
import pytest

from processing.deconvolution.fitting.bins import gather
from processing.deconvolution.fitting.fit import fit
from processing.deconvolution.fitting.shapes import APEX, WIDTH, Outline
from tests.processing.deconvolution.made_up import bell, evaluated, peaks_of, shape_at

CELLS = 660
SPECTRA = np.array([[300.0, 200, 100, 20, 0, 0], [20, 50, 100, 150, 60, 10]])


def fitted(profiles, spectra, guess, per_row=0, seed=0):
    white = profiles.T @ spectra + np.random.default_rng(seed).normal(size=(CELLS, 6))
    white, weight = white.astype(np.float32), np.ones(CELLS, np.float32)
    outlines = [Outline.of(shape, per_row, CELLS, 1e-4) for shape in guess.shapes]
    bins = gather(outlines, np.exp(guess.shapes[:, WIDTH]), white, 0 * white, weight, per_row)
    return fit(bins, guess, np.eye(6), 0.02, 30)


def areas(result):
    return result.areas * result.peaks.sizes


@pytest.mark.parametrize("per_row", [0, 60])
def test_an_overlapping_pair_is_recovered_from_a_poor_guess(per_row):
    shapes = [shape_at(320, 3), shape_at(327, 3)]
    profiles = np.array([evaluated(shape, per_row, range(CELLS))[:, 0] for shape in shapes])
    mixed = np.array([[0.7, 0.2], [0.2, 1.1]]) @ SPECTRA
    guess = peaks_of([shape_at(319, 3.6), shape_at(328.5, 2.6)], mixed)
    result = fitted(profiles, SPECTRA, guess, per_row)
    sizes = np.linalg.norm(SPECTRA, axis=1)
    assert result.has_converged
    assert result.peaks.shapes[:, APEX] == pytest.approx([320, 327], abs=0.2)
    assert areas(result) == pytest.approx(profiles.sum(axis=1) * sizes, rel=0.02)
    assert (np.vecdot(result.peaks.spectra, SPECTRA) / result.peaks.sizes / sizes > 0.999).all()


def test_a_strong_peak_of_no_known_shape_gets_its_own_integral():
    profile = bell(CELLS, 320, 4) + 0.25 * bell(CELLS, 329, 2) + 0.1 * bell(CELLS, 312, 1.5)
    spectra = 30 * SPECTRA[:1]
    result = fitted(profile[None], spectra, peaks_of([shape_at(320, 5)], spectra, misfit=0.1))
    assert areas(result) == pytest.approx([profile.sum() * np.linalg.norm(spectra)], rel=0.01)


def test_the_error_of_a_faint_area_is_its_scatter():
    shape, spectra = shape_at(320, 4), SPECTRA[:1] / 25
    profile = evaluated(shape, 0, range(CELLS))[:, 0]
    results = [fitted(profile[None], spectra, peaks_of([shape], spectra), 0, n) for n in range(80)]
    shares = np.array([areas(r)[0] for r in results]) / (profile.sum() * np.linalg.norm(spectra))
    claimed = np.mean([np.hypot(r.area_sds[0], 1 / r.snrs[0]) for r in results])
    assert shares.mean() == pytest.approx(1, abs=0.03)
    assert 0.6 * claimed < shares.std() < 1.3 * claimed


def test_a_lone_peak_does_not_shrink_because_a_band_of_it_is_below_zero():
    profile, spectra = bell(CELLS, 320, 4), np.array([[300.0, 200, 100, 20, -30, 0]])
    result = fitted(profile[None], spectra, peaks_of([shape_at(320, 5)], spectra, misfit=0.15))
    assert result.peaks.sizes == pytest.approx([profile.max() * np.linalg.norm(spectra)], rel=0.05)
