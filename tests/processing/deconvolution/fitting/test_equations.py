"""The fit's kernels against dense linear algebra."""

import numpy as np
import pytest

from processing.deconvolution.fitting.descent import descend
from processing.deconvolution.fitting.equations import UNDER, Data, State
from processing.deconvolution.fitting.shapes import (
    APEX,
    CENTRE,
    SLOPES,
    WIDTH,
    with_spare,
)
from processing.simd import padded
from tests.processing.deconvolution.made_up import evaluated, shape_at

COUNT, RANK, REACH = 3, 2, 1e-3


def problem(per_row):
    """Two peaks that overlap and one that hardly does, with every kind of doubt and prior."""
    rng = np.random.default_rng(0)
    middle = np.arange(0, 301, 1.5)
    shapes = np.array([shape_at(apex, 2.5) for apex in (130, 134, 152)])
    spectra = np.array([[60.0, 10], [15, 40], [20, 20]])
    means = np.array([evaluated(shape, per_row, middle)[:, 0] for shape in shapes])
    known, ties = rng.normal(0, 0.3, (COUNT, RANK, RANK)), rng.random((COUNT, COUNT))
    data = Data(
        per_row=per_row,
        middle=middle,
        white=means.T @ spectra + rng.normal(size=(len(middle), RANK)),
        doubt=rng.normal(0, 0.5, (len(middle), RANK)),
        weight=rng.uniform(0.5, 2, len(middle)),
        reaches=np.full(COUNT, REACH),
        prior_mean=shapes + rng.normal(0, 0.1, shapes.shape),
        prior_sd=rng.uniform(0.3, 1, shapes.shape),
        ties=(ties + ties.T) * (1 - np.eye(COUNT)),
        known=known @ known.swapaxes(1, 2) / 100,
        bands=np.eye(RANK),
        misfit=0.05,
    )
    start = shapes + rng.normal(0, 0.05, shapes.shape)
    return data, State.of(padded_bins(data), start, 1.1 * spectra, np.array([0.02, 0.05, 0.1]))


def padded_bins(data):
    spare = padded(len(data.weight)) - len(data.weight)
    white, doubt = (np.pad(x.T, ((0, 0), (0, spare))).copy() for x in (data.white, data.doubt))
    weight = np.pad(data.weight, (0, spare))
    return data._replace(middle=with_spare(data.middle), white=white, doubt=doubt, weight=weight)


def upper(state):
    return np.triu(state.matrix[:, : len(state.matrix)])


def from_bins(data, state):
    """Generalised least squares, with each departure as noise along its peak's spectrum."""
    spectra = state.spectra
    curves = np.array([evaluated(s, data.per_row, data.middle, REACH) for s in state.shapes])
    variances = ((state.misfits[:, None] * curves[:, :, 1]) ** 2 + UNDER**2) * (curves[:, :, 1] > 0)
    noise = np.eye(RANK) / data.weight[:, None, None]
    noise += np.einsum("na,nb->nab", data.doubt, data.doubt)
    noise += np.einsum("in,ia,ib->nab", variances, spectra, spectra)
    precision, residual = np.linalg.inv(noise), data.white - curves[:, :, 0].T @ spectra
    by_shape = np.einsum("inq,ia->naiq", curves[:, :, SLOPES:], spectra)
    by_spectrum = np.einsum("in,ab->naib", curves[:, :, 0], np.eye(RANK))
    jacobian = np.concatenate([by_shape, by_spectrum], axis=3).reshape(len(residual), RANK, -1)
    pulled = np.einsum("nab,nb->na", precision, residual)
    volumes = np.linalg.det(noise * data.weight[:, None, None])
    return (
        np.einsum("nap,naq->pq", jacobian, precision @ jacobian),
        np.einsum("nap,na->p", jacobian, pulled),
        variances * (spectra @ pulled.T),
        (pulled * residual).sum() + np.log(volumes).sum(),
    )


def from_priors(data, state):
    free = state.curves.shape[1] - SLOPES
    matrix = np.zeros((COUNT, free + RANK, COUNT, free + RANK))
    pull = np.zeros((COUNT, free + RANK))
    for q, sd in enumerate(data.prior_sd.T[:free]):
        ties = data.ties / np.outer(sd, sd) * (q not in (APEX, CENTRE))
        laplacian, values = np.diag(ties.sum(axis=1)) - ties, state.shapes[:, q]
        matrix[:, q, :, q] = np.diag(sd**-2) + laplacian
        pull[:, q] = (data.prior_mean[:, q] - values) / sd**2 - laplacian @ values
    for i, known in enumerate(data.known):
        matrix[i, free:, i, free:], pull[i, free:] = known, -known @ state.spectra[i]
    return matrix.reshape(pull.size, -1), pull.ravel()


@pytest.mark.parametrize("per_row", [0, 50])
def test_the_normal_equations_are_numpys(per_row):
    data, state = problem(per_row)
    shapes = state.shapes.copy()
    matrix, pull, departures, deviance = from_bins(data, state)
    prior_matrix, prior_pull = from_priors(data, state)
    assert descend(padded_bins(data), state, 0, True) == (pytest.approx(deviance), False)
    np.testing.assert_allclose(upper(state), np.triu(matrix + prior_matrix), atol=1e-7)
    np.testing.assert_allclose(state.pull, pull + prior_pull, atol=1e-7)
    np.testing.assert_allclose(state.departures[:, : len(data.weight)], departures, atol=1e-9)
    np.testing.assert_array_equal(state.shapes, shapes)


@pytest.mark.parametrize("per_row", [0, 50])
def test_steps_end_where_numpy_would_take_no_other(per_row):
    data, state = problem(per_row)
    state.shapes[:, [APEX, WIDTH]] += 0.8, 0.2

    def promised_fall():
        matrix, pull = map(np.add, from_bins(data, state), from_priors(data, state))
        return pull @ np.linalg.solve(matrix, pull)

    before = promised_fall()
    assert descend(padded_bins(data), state, 50, False)[1]
    assert promised_fall() < before / 100


def test_a_band_below_zero_is_pulled_up_but_is_no_surer_for_it():
    def stepped(bands):
        data, state = problem(0)
        data.white[:, 1] -= 0.3 * np.abs(data.white).max(axis=1)
        descend(padded_bins(data._replace(bands=bands * data.bands)), state, 12, True)
        return data, state

    (data, bound), (_, free) = stepped(1), stepped(0)
    assert free.spectra[:, 1].min() < 2 * bound.spectra[:, 1].min() < 0
    unbounded = from_bins(data, bound)[0] + from_priors(data, bound)[0]
    assert upper(bound) == pytest.approx(np.triu(unbounded))
