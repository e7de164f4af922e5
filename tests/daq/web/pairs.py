"""Two result folders whose drift and changes are known."""

import numpy as np

from daq.analysis.result_writer import ResultWriter
from daq.storage.result.summary import Provenance
from processing.peak import Peak
from processing.results import RunResult, Slice
from processing.settings import Acquisition, AnalysisSettings

_RANDOM = np.random.default_rng(1)
PLACES_S = np.column_stack(
    [40 + 36 * np.arange(16) + _RANDOM.uniform(0, 14, 16), _RANDOM.permutation(16) * 0.13 + 1.5]
)
CHANGED = {3: 4.0, 7: 0.0, 11: 0.6}
"""Areas, where the others are 1. Peak n lies at `PLACES_S[n]`."""
_SD_S = (5.0, 0.06)


def run_of(folder, areas=None, period_s=4.0, rate_hz=50, end_s=660, drift=(0, 1, 0, 1), unit="AU"):
    """Unnamed peaks. `drift` is the shift and the factor of each dimension in turn."""
    t1_s, t2_s = (PLACES_S * drift[1::2] + drift[::2]).T
    area = np.array([(areas or {}).get(n, 1.0) for n in range(len(t1_s))])
    length_s = period_s or 20.0
    starts_s, within_s = np.arange(0, end_s, length_s), np.arange(0, length_s, 1 / rate_hz)
    time_s = (starts_s[:, None] + within_s)[..., None]

    def bell(off_s, sd_s):
        return np.exp(-0.5 * (off_s / sd_s) ** 2) / (sd_s * np.sqrt(2 * np.pi))

    if period_s:
        release_s = np.round((time_s - t2_s) / period_s) * period_s
        shapes = (
            period_s * bell(release_s - t1_s, _SD_S[0]) * bell(time_s - release_s - t2_s, _SD_S[1])
        )
        turns, t2_s = np.divmod(t2_s, period_s)
        t1_s = t1_s + turns * period_s
    else:
        shapes = bell(time_s - t1_s, _SD_S[0])
    widths = {"width1_s": 2.355 * _SD_S[0], "width2_s": period_s and 2.355 * _SD_S[1]}
    peaks = tuple(
        Peak(n, t1_s=t1_s[n], t2_s=period_s and t2_s[n], area=area[n], height=1.0, **widths)
        for n in range(len(area))
        if area[n] and t1_s[n] < end_s
    )
    with ResultWriter(folder, Acquisition(np.array([np.nan]), period_s, unit=unit)) as writer:
        for k, trace in enumerate((shapes @ area).astype("f4")):
            writer.add(
                [Slice(k, starts_s[k], 1 / rate_hz, {"mean": trace}, starts_s[k] + length_s)]
            )
        about = Provenance("run.h5", folder.name, "", "", settings=AnalysisSettings())
        writer.write(RunResult(peaks, time_s.size, 0, {}), about)
    return folder
