"""Which peaks of a group are dropped as unsure."""

from types import SimpleNamespace

import numpy as np
import pytest

from processing.deconvolution.counting.resolver import Resolver
from processing.deconvolution.fitting.usual import Usual
from tests.processing.deconvolution.made_up import peaks_of, shape_at


@pytest.mark.parametrize(
    ("snrs", "lost"),
    [
        ([900, 1, 1, 1], [False, True, False, True]),
        ([1, 900, 900, 900], [False, False, False, False]),
        ([900, 1, 900, 900], [False, True, False, False]),
    ],
    ids=["three share one compound", "the strongest is unsure", "one adds nothing"],
)
def test_of_large_peaks_that_share_one_signal_the_strongest_stays(snrs, lost):
    peaks = peaks_of([shape_at(apex, 3) for apex in (100, 130, 130, 130)], np.ones((4, 3)))
    strengths = np.array([1000.0, 50, 900, 120])
    mixture = SimpleNamespace(peaks=peaks, snrs=np.array(snrs), strengths=strengths)
    resolver = Resolver(mixture, peaks[:0], Usual.at_first(), 8)
    assert resolver._unfounded([np.arange(4)]).tolist() == lost
