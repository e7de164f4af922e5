"""The hold-up time that Kováts' index needs, from the ladder of an isothermal run."""

from collections.abc import Sequence

import numpy as np

from processing.retention.markers import Marker

_NEARLY = 0.999


def estimate_hold_up_s(ladder: Sequence[Marker]) -> float | None:
    """The t_M that makes log(t − t_M) straightest against the index.

    None with fewer than three rungs, or where no t_M does, as under a temperature ramp.
    """
    from scipy.optimize import minimize_scalar

    if len(ladder) < 3 or ladder[0].t1_s <= 0:
        return None
    index, t1_s = np.array([(rung.lri, rung.t1_s) for rung in ladder], float).T

    def crookedness(hold_up_s: float) -> float:
        log_time = np.log(t1_s - hold_up_s)
        return float(np.var(index - np.polyval(np.polyfit(log_time, index, 1), log_time)))

    latest_s = _NEARLY * t1_s[0]
    best = minimize_scalar(crookedness, bounds=(0, latest_s), options={"xatol": 1e-7})
    return float(best.x) if 1 - _NEARLY < best.x / latest_s < _NEARLY else None
