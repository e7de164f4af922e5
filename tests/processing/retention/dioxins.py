"""A made-up dioxin run of the published size, and what a changed column makes of it."""

from dataclasses import replace

import numpy as np

from processing.retention.drift import Isomer, Observed

CUT = (-0.00774, 0.231 * 60, 0.019 * 60, (-0.057 * 60, 0.035 * 60))
REPLACED = (-0.00706, 0.036 * 60, 0.016 * 60, (-0.047 * 60, 0.035 * 60))
GROUPS = {"TeCDF": (28, 14), "TeCDD": (18, 15), "PeCDF": (21, 22), "PeCDD": (12, 24),
          "HxCDF": (12, 31), "HxCDD": (8, 33)}  # fmt: skip


def reference(rng, own_channels=False):
    """99 isomers no closer than a peak's width, and a standard in each group."""
    isomers = []
    for group, (count, start_min) in GROUPS.items():
        times_s = 60 * start_min + np.cumsum(6 + rng.exponential(14, count + 1))
        members = [Isomer(f"{group} {i}", t_s, group) for i, t_s in enumerate(times_s)]
        channel = f"13C-{group}" if own_channels else group
        middle = count // 2
        members[middle] = replace(members[middle], group=channel, standard=True)
        isomers += members
    return isomers


def drifted(isomers, change, rng):
    a, b_s, rms_s, limits_s = change
    return [
        Observed(
            (1 + a) * isomer.t1_s + b_s + np.clip(rng.normal(0, rms_s), *limits_s),
            rng.uniform(800, 1500) if isomer.standard else rng.uniform(5, 200),
            isomer.group,
        )
        for isomer in isomers
    ]
