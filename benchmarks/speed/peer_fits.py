"""Runs in the peers' environment: python peer_fits.py PEER CLUSTERS.npz OUT.json"""

import json
import logging
import os
import sys
import time
import warnings
from functools import partial
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
from scipy.optimize import linear_sum_assignment


def purest_spectra(frames, count):
    """The orthogonal projection approach, among the frames that are well above the noise."""
    sizes = np.linalg.norm(frames, axis=1)
    strong = frames[sizes > 0.15 * sizes.max()]
    left, chosen = strong / np.linalg.norm(strong, axis=1, keepdims=True), []
    away = left - left.mean(axis=0)
    for _ in range(count):
        chosen.append(np.linalg.norm(away, axis=1).argmax())
        basis = np.linalg.qr(left[chosen].T)[0]
        away = left - left @ basis @ basis.T
    return np.maximum(strong[chosen], 0)


def with_pymcr(regression, box, count):
    from pymcr.mcr import McrAR

    frames = box.reshape(-1, box.shape[2])
    start = purest_spectra(frames, count)
    solver = McrAR(c_regr=regression, st_regr=regression)
    started = time.process_time()
    solver.fit(frames, ST=start)
    cpu_s = time.process_time() - started
    return cpu_s, solver.C_opt_.sum(axis=0) * solver.ST_opt_.mean(axis=1)


def with_mocca2(model, box, count):
    from mocca2.deconvolution import peak_models
    from mocca2.deconvolution.deconvolve import deconvolve_fixed

    sizes = box.sum(axis=(1, 2))
    cpu_s, sums, reference = 0.0, np.zeros(count), None
    for modulation in np.argsort(-sizes)[: (sizes > 0.01 * sizes.max()).sum()]:
        # In mAU, for which its tolerances are set.
        data = 1e3 * box[modulation].T
        started = time.process_time()
        profiles, spectra, _ = deconvolve_fixed(data, count, getattr(peak_models, model)(), False)
        cpu_s += time.process_time() - started
        spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30
        reference = spectra if reference is None else reference
        sums += profiles.sum(axis=1)[linear_sum_assignment(-reference @ spectra.T)[1]] / 1e3
    return cpu_s, sums


SETTINGS = {
    "pymcr": {name: partial(with_pymcr, name) for name in ("OLS", "NNLS")},
    "mocca2": {name: partial(with_mocca2, name) for name in ("BiGaussian", "FraserSuzuki")},
}


def main(peer, source, out):
    logging.disable()
    warnings.simplefilter("ignore")
    clusters, results = np.load(source), {}
    for setting, fit in SETTINGS[peer].items():
        fits = (fit(clusters[f"box{n}"], count) for n, count in enumerate(clusters["counts"]))
        results[setting] = [{"cpu_s": cpu_s, "sums": sums.tolist()} for cpu_s, sums in fits]
    Path(out).write_text(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
