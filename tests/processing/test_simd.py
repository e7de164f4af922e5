"""The vector operations of kernels against NumPy."""

import numpy as np
import pytest

from processing.jit import kernel
from processing.simd import (
    LANES,
    absolute,
    aligned_zeros,
    exp,
    floor,
    in_any,
    load,
    load_within,
    log,
    padded,
    sqrt,
    store,
    store_within,
    total,
    where,
)


@kernel
def each_operation(x, out):
    for n in range(0, len(x), LANES):
        v = load(x, n)
        store(out, (0, n), exp(v))
        store(out, (1, n), log(absolute(v)))
        store(out, (2, n), sqrt(absolute(v)))
        store(out, (3, n), where((v > -1) * (v < 2), 1 / v, 2 - v * 3))
        store(out, (4, n), total(v))
        store(out, (5, n), in_any(v > 5))
        store(out, (6, n), floor(v))


def operated(x):
    out = np.empty((7, len(x)))
    each_operation(x, out)
    return out


def test_each_operation_gives_what_numpy_does():
    x = np.concatenate([np.linspace(-700, 700, 4000), np.geomspace(1e-300, 10, 4000)])
    vectors = x.reshape(-1, LANES)
    expected = [
        np.exp(x),
        np.log(abs(x)),
        np.sqrt(abs(x)),
        np.where((x > -1) & (x < 2), 1 / x, 2 - 3 * x),
        np.repeat(vectors.sum(axis=1), LANES),
        np.repeat((vectors > 5).any(axis=1), LANES),
        np.floor(x),
    ]
    np.testing.assert_allclose(operated(x), expected, rtol=1e-14)


def test_an_exponential_stays_finite_and_keeps_what_is_no_number():
    found = operated(np.array([np.nan, -np.inf, -1e9, np.inf, 1e9, 0, 0, 0]))[0]
    np.testing.assert_allclose(found, np.exp([np.nan, -700, -700, 700, 700, 0, 0, 0]))


@kernel
def add_the_total_to_a_row(rows, row):
    vector = load_within(rows, (row, 0))
    store_within(rows, (row, 0), vector + total(vector))


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_lanes_beyond_a_row_are_neither_read_nor_written(kind):
    rows = np.arange(1, 13, dtype=kind).reshape(4, 3)
    add_the_total_to_a_row(rows, 1)
    assert rows.ravel().tolist() == [1, 2, 3, 19, 20, 21, 7, 8, 9, 10, 11, 12]


def test_arrays_for_vectors():
    assert [padded(count) for count in (0, 1, 8, 9)] == [8, 16, 16, 24]
    for size in range(1, 20):
        zeros = aligned_zeros(2, size)
        assert (zeros.shape, zeros.any(), zeros.ctypes.data % 64) == ((2, size), False, 0)
