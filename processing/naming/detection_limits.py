"""How much of each library compound that was not found would have been."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.component import Component
from processing.naming.complex_matrix import is_complex_matrix
from processing.naming.identification import Identification, Observation
from processing.naming.references import References
from processing.naming.retention_match import RETENTION_MATCHES
from processing.results import DetectionLimit
from processing.retention import IndexCalibration
from processing.settings import AnalysisSettings
from processing.statistics import median

SURE = 1.5
"""At the threshold a peak is found half the time; at this multiple of it, nearly always."""
NEARBY = 5


def concealed(
    decided: Iterable[tuple[Observation, Identification | None]],
    references: References,
    settings: AnalysisSettings,
) -> Floats:
    """For each entry, the multiple that could lie unseen in another peak or in a complex matrix."""
    most, entries = np.zeros(len(references.entries)), np.arange(len(references.entries))
    decided = list(decided)
    is_crowded = is_complex_matrix([observation for observation, _ in decided])
    for observation, identification in decided:
        area = float(observation.component.spectrum @ references.channels.mean_weights)
        if is_crowded or observation.component.crowded or observation.component.is_blend:
            odds = observation.retention.log_likelihood(references, entries, settings).max(axis=1)
            most = np.maximum(
                most,
                area
                * (odds > (-np.inf if observation.component.is_blend else 2 * RETENTION_MATCHES)),
            )
        for entry, size in identification.hidden.items() if identification else ():
            most[entry] = max(most[entry], min(size, area))
    return most


def detection_limits(
    references: References,
    found: Collection[str],
    components: Sequence[Component],
    scales: IndexCalibration,
    least_snr: float,
    usual_frames_sd: float,
    hidden: Floats,
) -> tuple[DetectionLimit, ...]:
    """For a peak clear of others, shaped like those nearest to where it would elute.

    It is raised to what is `hidden`: the multiple of an entry that other peaks could conceal.
    """
    times_s = np.array([c.t1_s for c in components])
    frames_sds = np.array([c.frames_sd for c in components])
    spectra = np.nan_to_num(references.spectra)
    sizes = np.linalg.norm(spectra @ references.noise.projection, axis=1)
    means = spectra @ references.channels.mean_weights
    limits = []
    for i, entry in enumerate(references.entries):
        if entry.name in found:
            continue
        t1_s = entry.t1_s
        if entry.lri is not None and scales.has_lri:
            t1_s = scales.times(entry.lri)[0]
        near = frames_sds if t1_s is None else frames_sds[np.argsort(abs(times_s - t1_s))[:NEARBY]]
        size = SURE * least_snr * (median(near) if len(near) else usual_frames_sd) / sizes[i]
        size = max(size, hidden[i])
        amount_ng = float(size / references.per_ng[i])
        known = amount_ng if math.isfinite(amount_ng) else None
        limits.append(DetectionLimit(entry.name, float(size * means[i]), known))
    return tuple(limits)
