import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.instrument.acquisition.ring import Ring
from daq.storage.run.spectra import Spectra

SIZES = st.lists(st.integers(1, 40), min_size=1, max_size=30)


def numbered(start, count):
    frame = np.arange(start, start + count)
    return Spectra(frame / 100, frame, np.repeat(frame[:, None], 3, axis=1).astype(np.uint16))


def frames_of(spectra):
    np.testing.assert_array_equal(spectra.counts, numbered(0, 2000).counts[spectra.frame])
    np.testing.assert_array_equal(spectra.time_s, spectra.frame / 100)
    return spectra.frame.tolist()


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(capacity=st.integers(1, 50), blocks=SIZES, steps=st.lists(st.integers(1, 60), max_size=3))
def test_concurrent_readers_each_get_exactly_what_was_accepted(capacity, blocks, steps):
    ring, file, accepted, lost = Ring(capacity, 3, np.uint16), [], [], 0

    def record():
        while (written := ring.await_written(len(file) + 1, 60)[0]) > len(file):
            file.extend(frames_of(ring.get(len(file), written)))
            ring.mark_stored(written)
        ring.seal()

    def follow(step):
        seen = []
        while (stored := ring.await_stored(len(seen) + 1)) > len(seen):
            start, stop = len(seen), min(stored, len(seen) + step)
            spectra = ring.get(start, stop)
            seen += frames_of(spectra) if spectra else file[start:stop]
        return seen

    with ThreadPoolExecutor(len(steps) + 1) as pool:
        recorder, readers = pool.submit(record), [pool.submit(follow, step) for step in steps]
        for size in blocks:
            block = numbered(len(accepted) + lost, size)
            taken = ring.put(block)
            accepted += block.frame[:taken].tolist()
            lost += size - taken
            threading.Event().wait(0.0002 * (size % 3))
        ring.close()
    recorder.result()
    assert file == accepted
    assert len(file) + lost == sum(blocks)
    assert all(reader.result() == accepted for reader in readers)


def test_what_is_not_stored_is_never_overwritten():
    ring = Ring(10, 3, np.uint16)
    assert (ring.put(numbered(0, 8)), ring.put(numbered(8, 8)), ring.fill) == (8, 2, 1.0)
    ring.mark_stored(4)
    assert ring.put(numbered(16, 8)) == 4
    assert ring.get(3, 5) is None
    assert ring.get(4, 15) is None
    assert frames_of(ring.get(4, 14)) == [4, 5, 6, 7, 8, 9, 16, 17, 18, 19]
