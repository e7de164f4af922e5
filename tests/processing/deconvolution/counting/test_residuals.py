"""What is left of a spectrum once its neighbours have explained what they can."""

from types import SimpleNamespace

import numpy as np

from processing.deconvolution.counting.residuals import redundant
from processing.deconvolution.detection.seeds import seeded
from processing.deconvolution.fitting.usual import Usual


def dropped(cells, spectra, noise, strengths, gone=()):
    signal = SimpleNamespace(
        per_row=0,
        net=np.zeros((200, 3)),
        cells=SimpleNamespace(top_au=None),
        at=lambda _, peaks: np.zeros(len(peaks)),
    )
    peaks = seeded(np.array(cells, float), spectra, np.full(len(cells), 4.0), Usual.at_first())
    gone = np.isin(np.arange(len(cells)), gone)
    return redundant(signal, peaks, np.array(noise), np.array(strengths), gone).tolist()


def test_of_two_peaks_with_one_spectrum_and_no_valley_the_weaker_is_dropped():
    spectra = [[900, 0, 0], [300, 0, 0]]
    assert dropped([100, 103], spectra, [1.0, 1.0], [900.0, 300.0]) == [False, True]


def test_a_peak_stays_if_its_twin_is_dropped_for_another_reason():
    spectra = [[900, 0, 0], [300, 0, 0]]
    assert dropped([100, 103], spectra, [1.0, 1.0], [900.0, 300.0], gone=[0]) == [True, False]


def test_specks_of_unknown_spectrum_do_not_stand_in_for_a_strong_peak():
    spectra = [[7000, 0, 0], [5, 2, 0], [4, -3, 0]]
    assert not dropped([100, 98, 103], spectra, [1.0, 500.0, 500.0], [8000.0, 30.0, 20.0])[0]


def test_a_peak_does_not_go_with_the_twin_whose_difference_explained_it():
    spectra = [[1000, -60, 0], [1200, 70, 0], [0, 150, 0]]
    gone = dropped([100, 101, 102], spectra, [40.0, 40.0, 5.0], [100.0, 500.0, 300.0])
    assert sum(gone) == 1
