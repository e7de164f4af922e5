import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.instrument.acquisition.numbering import Numbering
from drivers.interfaces import Frames


def accept(numbering, counters, taken, end_s=1e9):
    """`taken` is each frame's true place in the run, at 100 Hz."""
    time_s = (np.array(taken, float) + 0.5) / 100
    frames = Frames(np.array(counters, np.int64), time_s, np.zeros((len(taken), 2)))
    return numbering.accept(frames, time_s, end_s)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    steps=st.lists(st.sampled_from([1, 1, 1, 1, 0, 2, 17, 300]), max_size=60),
    first=st.integers(0, 255),
    block=st.integers(1, 20),
)
def test_every_frame_of_the_run_is_passed_on_once_or_counted(steps, first, block):
    taken = [*np.cumsum([-3, *steps]), 20_000]
    numbering, passed, ended = Numbering(100, counter_bits=8), [], False
    for start in range(0, len(taken), block):
        part = taken[start : start + block]
        spectra, ended = accept(numbering, [(first + n) % 256 for n in part], part, end_s=5)
        passed += spectra.frame.tolist()
        if ended:
            break
    in_run = [n for n in taken if 0 <= n < 500]
    assert ended
    assert np.diff(passed).tolist() == np.diff(sorted(set(in_run))).tolist()
    assert numbering.repeated == len(in_run) - len(passed)
    assert numbering.missing == 500 - len(passed)


def test_a_counter_that_restarts_is_followed_by_the_clock():
    numbering = Numbering(100, 32)
    spectra, _ = accept(numbering, [900, 901, 0, 1], [0, 1, 5, 6])
    assert (spectra.frame.tolist(), numbering.missing) == ([900, 901, 905, 906], 3)


def test_an_old_block_sent_again_is_left_out():
    numbering = Numbering(100, 32)
    spectra, _ = accept(numbering, [5, 6, 7, 5, 6, 8], [0, 1, 2, 0, 1, 3])
    assert (spectra.frame.tolist(), numbering.repeated, numbering.missing) == ([5, 6, 7, 8], 2, 0)


def test_a_pause_that_only_the_clock_shows_is_counted():
    numbering = Numbering(100, 32)
    spectra, _ = accept(numbering, [5, 6, 7, 8], [0, 1, 5, 6])
    assert (spectra.frame.tolist(), numbering.missing) == ([5, 6, 10, 11], 3)


@pytest.mark.parametrize("cycle", [1.02, 1.3, 1.7])
@pytest.mark.parametrize("phase", [0.01, 0.5, 0.99])
def test_dead_time_is_no_loss(cycle, phase):
    numbering, places = Numbering(100, 32), (np.arange(-20, 1000) + phase) * cycle - 0.5
    lost = range(320, 370)
    _, ended = accept(numbering, np.delete(np.arange(1020), lost), np.delete(places, lost), end_s=9)
    assert (ended, numbering.missing) == (True, 50)
