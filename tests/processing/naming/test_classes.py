"""The class of a peak that the library does not name."""

from types import SimpleNamespace

import numpy as np
import pytest

from processing import Acquisition, Library
from processing.conditioning.channels import Channels
from processing.conditioning.detector import Detector
from processing.conditioning.noise import Noise
from processing.library import LibraryEntry
from processing.naming.classes import Classifier
from processing.naming.references import References

NM = np.linspace(125, 240, 60)


def band(top_nm):
    return np.exp(-0.5 * ((NM - top_nm) / 8) ** 2)


@pytest.mark.parametrize(
    ("area_sd", "leaks", "fits"), [(0.01, {2: 0.0}, False), (0.2, {}, False), (0.2, {2: 0.1}, True)]
)
def test_a_spectrum_that_a_neighbour_may_have_bent_keeps_its_class(area_sd, leaks, fits):
    first = np.random.default_rng(0).standard_normal((500, len(NM)), np.float32)
    detector = Detector(Channels.choose(NM, first), Noise.learn(first))
    library = Library((LibraryEntry("toluene", NM, band(185), True, "monoaromatic"),))
    classifier = Classifier(References(library, Acquisition(NM), detector))
    bent = SimpleNamespace(
        spectrum=1e4 * band(195), frames_sd=1.0, snr=1e4, area_sd=area_sd, leaks=leaks
    )
    assert bool(classifier.best(bent, None, None)) == fits
