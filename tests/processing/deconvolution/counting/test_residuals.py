"""What is left of a spectrum once its neighbours have explained what they can."""

from types import SimpleNamespace

import numpy as np
import pytest

from processing.deconvolution.counting.residuals import leftover, redundant
from processing.deconvolution.detection.seeds import seeded
from processing.deconvolution.fitting.usual import Usual


@pytest.mark.parametrize("rows", [1, 3, 9])
def test_leftover_is_a_ridge_regression(rows):
    rng = np.random.default_rng(0)
    vectors, freedoms = rng.normal(0, 5, (10, 6)), rng.normal(0, 2, (10, rows, 6))
    chi2, multiples = leftover(vectors, freedoms)
    for n, (vector, freedom) in enumerate(zip(vectors, freedoms, strict=True)):
        design, wanted = np.vstack([freedom.T, np.eye(rows)]), np.pad(vector, (0, rows))
        best, squares, *_ = np.linalg.lstsq(design, wanted)
        assert multiples[n] == pytest.approx(best)
        assert chi2[n] == pytest.approx(squares[0])


def test_a_neighbour_explains_its_own_spectrum_and_no_other():
    vectors = np.array([[100.0, 0, 0], [100, 30, 0], [0, 30, 0]])
    chi2, _ = leftover(vectors, np.tile([1000.0, 0, 0], (3, 1, 1)))
    assert chi2 == pytest.approx([0, 900, 900], abs=0.02)


def dropped(cells, spectra, noise, strengths):
    signal = SimpleNamespace(
        per_row=0,
        net=np.zeros((200, 3)),
        cells=SimpleNamespace(top_au=None),
        at=lambda _, peaks: np.zeros(len(peaks)),
    )
    peaks = seeded(np.array(cells, float), spectra, np.full(len(cells), 4.0), Usual.at_first())
    return redundant(signal, peaks, np.array(noise), np.array(strengths)).tolist()


def test_of_two_peaks_with_one_spectrum_and_no_valley_the_weaker_is_dropped():
    spectra = [[900, 0, 0], [300, 0, 0]]
    assert dropped([100, 103], spectra, [1.0, 1.0], [900.0, 300.0]) == [False, True]


def test_specks_of_unknown_spectrum_do_not_stand_in_for_a_strong_peak():
    spectra = [[7000, 0, 0], [5, 2, 0], [4, -3, 0]]
    assert not dropped([100, 98, 103], spectra, [1.0, 500.0, 500.0], [8000.0, 30.0, 20.0])[0]


def test_a_peak_does_not_go_with_the_twin_whose_difference_explained_it():
    spectra = [[1000, -60, 0], [1200, 70, 0], [0, 150, 0]]
    gone = dropped([100, 101, 102], spectra, [40.0, 40.0, 5.0], [100.0, 500.0, 300.0])
    assert sum(gone) == 1
