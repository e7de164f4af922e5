"""A peak that was published early keeps its serial number when it is settled."""

from itertools import count

import numpy as np
import pytest

from processing.deconvolution.fitting.shapes import CENTRE
from processing.deconvolution.provisional import Provisional
from tests.processing.deconvolution.made_up import peaks_of, shape_at

PER_ROW = 100
RED, BLUE = (50, 0, 0), (0, 50, 0)


def peaks(*places):
    return peaks_of([shape_at(cell, 2) for cell, _ in places], [colour for _, colour in places])


def every(these):
    return np.ones(len(these), bool)


def having_published(*places):
    provisional, early = Provisional(count(1), PER_ROW), peaks(*places)
    provisional.add(early, every(early))
    return provisional


def test_the_chosen_peaks_are_numbered_as_they_elute():
    early = peaks((930, RED), (330, RED), (670, RED))
    assert Provisional(count(1), PER_ROW).add(early, np.array([True, True, False])) == {1: 1, 0: 2}


@pytest.mark.parametrize(
    ("cell", "spectrum", "is_known"),
    [
        (531, (80, 4, 0), True),
        (630, RED, True),
        (560, RED, False),
        (1530, RED, False),
        (530, BLUE, False),
    ],
    ids=["refitted", "next slice", "other place", "much later", "other spectrum"],
)
def test_a_peak_is_known_by_its_place_and_its_spectrum(cell, spectrum, is_known):
    provisional = having_published((530, RED))
    assert provisional.unknown(peaks((cell, spectrum))).tolist() == [not is_known]


def test_a_peak_is_known_from_whichever_slice_its_centre_is_counted():
    later = peaks((1030, RED))
    later.shapes[0, CENTRE] = -5
    assert not having_published((530, RED)).unknown(later).any()


def test_a_peak_is_known_across_the_seam():
    assert not having_published((599.5, RED)).unknown(peaks((600.5, RED))).any()


def test_the_closer_of_two_inherits_the_number_and_does_so_once():
    provisional, settled = having_published((530, RED)), peaks((528.5, RED), (530.2, RED))
    assert provisional.claim(settled, every(settled)) == {0: 2, 1: 1}
    assert provisional.unknown(settled).all()


def test_isomers_at_one_place_keep_their_own_numbers():
    provisional = having_published((530, RED), (530.5, BLUE))
    settled = peaks((530, BLUE), (530.5, RED))
    assert provisional.claim(settled, every(settled)) == {0: 2, 1: 1}


def test_only_those_that_came_to_nothing_expire():
    provisional = having_published((130, RED), (570, RED), (1530, RED))
    provisional.claim(peaks((130, RED)), np.array([True]))
    assert provisional.expire(1000) == [2]
    assert provisional.expire(1000) == []
    assert provisional.expire(2000) == [3]
