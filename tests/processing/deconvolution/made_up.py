"""Peaks for the tests of single stages."""

import numpy as np

from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import (
    APEX,
    CURVE,
    PARAMETERS,
    SLOPES,
    TAIL,
    TAIL_LENGTH,
    WIDTH,
    evaluate,
)


def shape_at(apex, width):
    """Nearly Gaussian, and one modulation long."""
    shape = np.zeros(PARAMETERS)
    shape[[APEX, WIDTH]] = apex, np.log(width)
    shape[[TAIL, CURVE + TAIL]] = -5
    shape[[TAIL_LENGTH, CURVE + TAIL_LENGTH]] = 1.5
    return shape


def peaks_of(shapes, spectra, misfit=0.02):
    """Each is expected to be as it is, but only loosely."""
    shapes, count = np.array(shapes, float), len(shapes)
    spectra, prior_sd = np.array(spectra, float), np.full_like(shapes, 0.5)
    prior_sd[:, APEX] = 3
    misfits = np.full(count, misfit)
    return Peaks(shapes, spectra, misfits, shapes.copy(), prior_sd, np.ones(count, bool))


def evaluated(shape, per_row, at, least=0.0):
    rows = SLOPES + (PARAMETERS if per_row else CURVE)
    out = evaluate(shape, per_row, np.asarray(at, float), least, rows)
    return (out * (out[1] > 0)).T


def bell(count, apex, width):
    return np.exp(-0.5 * ((np.arange(count) - apex) / width) ** 2)
