"""The least that any analysis in Python must do with a run."""

import sys

import h5py
import numba  # noqa: F401
import numpy as np

with h5py.File(sys.argv[1]) as file:
    absorbance = file["absorbance"]
    basis = np.ones((absorbance.shape[1], 32), np.float32)
    for start in range(0, len(absorbance), 4096):
        absorbance[start : start + 4096] @ basis
