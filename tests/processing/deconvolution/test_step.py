"""The kernels of one step of the fit, against dense least squares in NumPy."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from processing.deconvolution import parameters as at
from processing.deconvolution.descent import advance
from processing.deconvolution.expectation import CROWD, Expectation
from processing.deconvolution.prior import prior_for
from processing.deconvolution.profiles import Model
from processing.deconvolution.step import Data, HeldStep, Known, Step
from processing.linear import inverse

PERIOD_S, BASIS, RIDGE = 4.0, 11, 1e-3
USUAL = Expectation.at_first(PERIOD_S)
PLACES = [(20, 1.0), (21.5, 1.1), (24, 1.25), (22, 3.0)]


def peaks(places):
    return np.array([USUAL.peak(t1_s, t2_s, 0.08) for t1_s, t2_s in places])


class Case:
    """Three peaks that overlap, one that is alone, and a streak; they differ in what is free."""

    def __init__(self):
        rng = np.random.default_rng(0)
        self.parameters = np.vstack([peaks(PLACES), USUAL.streak(20, 1.3, 0.1, -0.01)])
        streak, snr = np.arange(5) == 4, np.array([10.0, 100, 1000, 10, 100])
        free = prior_for(USUAL, self.parameters, streak, snr, 0.08, True).free
        time_s = np.arange(8, 40, 0.04)
        weights = rng.uniform(0.5, 2, len(time_s))
        self.profiles = Model(time_s, weights, streak, PERIOD_S, 0.0, free)(self.parameters)
        self.dense = self.profiles.unweighted() * weights
        self.jacobian = self.profiles.derivatives_times(np.eye(len(time_s)))
        self.owner = np.nonzero(free)[0]
        true = rng.normal(size=(5, BASIS))
        self.data = Data(self.dense.T @ true + rng.normal(0, 0.1, (len(time_s), BASIS)), RIDGE)
        near = true + rng.normal(0, 0.05, true.shape)
        self.directions = near / np.linalg.norm(near, axis=1, keepdims=True)

    def plain(self, precision):
        """All coordinates of all spectra as one linear problem."""
        across = np.eye(BASIS) - self.directions[:, :, None] * self.directions[:, None]
        held = block_diag(*(across * precision[:, None, None])) + RIDGE * np.eye(5 * BASIS)
        design, data = np.kron(self.dense.T, np.eye(BASIS)), self.data.values.ravel()
        joint = np.linalg.inv(design.T @ design + held)
        flat = joint @ design.T @ data
        residual, spectra = data - design @ flat, flat.reshape(5, BASIS)
        slopes = (self.jacobian[:, :, None] * spectra[self.owner, None]).reshape(
            len(self.owner), -1
        )
        cross = slopes @ design
        hessian = slopes @ slopes.T - cross @ joint @ cross.T
        cost = residual @ residual + flat @ held @ flat
        return spectra, cost, hessian, slopes @ residual, joint, cross


@pytest.fixture(scope="module")
def case():
    return Case()


def assert_solves(step, spectra, cost, hessian, gradient):
    np.testing.assert_allclose(step.spectra, spectra, atol=1e-8)
    assert step.cost == pytest.approx(cost)
    for got, expected in zip(step.normal_equations(), (hessian, gradient), strict=True):
        np.testing.assert_allclose(got, expected, atol=1e-7 * np.abs(expected).max())


def test_free_spectra(case):
    step = Step(case.parameters, case.profiles, case.data)
    assert_solves(step, *case.plain(np.zeros(5))[:4])
    covariance = np.linalg.inv(case.dense @ case.dense.T + RIDGE * np.eye(5))
    np.testing.assert_allclose(step.covariance, covariance, atol=1e-10)
    np.testing.assert_allclose(step.moved(), case.jacobian @ case.dense.T @ covariance, atol=1e-9)
    np.testing.assert_allclose(case.profiles.times(case.data.values), case.dense @ case.data.values)


def test_known_spectra(case):
    precision = np.array([1e5, 30, 0, 500, 0])
    step = HeldStep(case.parameters, case.profiles, case.data, Known(case.directions, precision))
    *solution, joint, cross = case.plain(precision)
    assert_solves(step, *solution)
    hessian = solution[2] + np.eye(len(cross))
    covariance = joint + joint @ cross.T @ np.linalg.solve(hessian, cross @ joint)
    for rows in (np.arange(5) < 2, np.arange(5) == 2):
        along = np.outer(rows, case.directions[0]).ravel()
        got = step.variance(rows, case.directions[0], hessian)
        assert got == pytest.approx(along @ covariance @ along)


@pytest.mark.parametrize("size", [0, 1, 7, 8, 33, 70])
def test_inverses_and_steps_of_any_size(size):
    rng = np.random.default_rng(size)
    factor = rng.normal(size=(size, size + 3))
    matrix, gradient = factor @ factor.T, rng.normal(size=size)
    np.testing.assert_allclose(inverse(matrix), np.linalg.inv(matrix), atol=1e-9)
    free = rng.permutation(np.arange(80) < size).reshape(4, 20)
    moved, promise = advance(np.ones((4, 20)), free, np.full(size, 0.2), matrix, gradient, 0.1)
    step = np.linalg.solve(matrix + 0.1 * np.diag(matrix.diagonal()), gradient)
    np.testing.assert_allclose(moved[free], 1 + step.clip(-0.2, 0.2))
    assert (moved[~free] == 1).all()
    assert promise == pytest.approx(step @ gradient)


def test_the_prior_ties_the_widths_of_peaks_that_elute_together():
    snr = np.array([10.0, 100, 1000])
    prior = prior_for(USUAL, peaks([(20, 1), (20, 1), (40, 3)]), np.zeros(3, bool), snr, 0.1, True)
    assert prior.free.sum(axis=1).tolist() == [6, 9, at.PARAMETERS]
    assert prior.overlapped.tolist() == [True, True, False]
    widths = np.nonzero(prior.free)[1] == at.SHAPE
    np.testing.assert_allclose(prior.mean[widths], np.log(0.1))
    ties = np.array([[1, 1 - 0.4**2, 0], [1 - 0.4**2, 1, 0], [0, 0, 1]])
    covariance = np.linalg.inv(prior.precision)
    np.testing.assert_allclose(covariance[widths][:, widths], 0.5**2 + 0.2**2 * ties)
    np.testing.assert_allclose(covariance[widths][:, ~widths], 0, atol=1e-12)


def test_in_a_crowd_only_the_main_parameters_are_free():
    crowd = peaks([(20 + n, 1) for n in range(CROWD + 1)])
    streak, snr = np.zeros(len(crowd), bool), np.full(len(crowd), 1e4)
    assert set(prior_for(USUAL, crowd, streak, snr, 0.1, True).free.sum(axis=1)) == {6}
