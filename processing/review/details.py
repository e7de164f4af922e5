"""Each peak's share of the signal, kept true among neighbours as the peaks are corrected."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.results import PeakDetail
from processing.review.traces import own_share

_NEAR_FRAMES = 1.01


class Details(dict[int, PeakDetail]):
    """By peak id. A detail also shows the shares that other peaks have in its frames."""

    def reaching(self, time_s: Floats) -> set[int]:
        """The peaks that have some signal at these times."""
        return {
            id_
            for id_, detail in self.items()
            if len(detail.time_s)
            and detail.time_s[0] <= time_s[-1]
            and detail.time_s[-1] >= time_s[0]
            and share_at(detail, id_, time_s).any()
        }

    def remove(self, ids: Collection[int]) -> None:
        for id_ in ids:
            self.pop(id_, None)
        for id_, detail in self.items():
            if not detail.fitted.keys().isdisjoint(ids):
                kept = {each: share for each, share in detail.fitted.items() if each not in ids}
                self[id_] = replace(detail, fitted=kept)

    def put_among(self, id_: int, own: PeakDetail, neighbours: Collection[int]) -> None:
        """`own` has only the peak's own share. It and its neighbours get each other's."""
        self.remove([id_])
        fitted = dict(own.fitted)
        for other in sorted(self.keys() & neighbours):
            theirs = self[other]
            fitted[other] = share_at(theirs, other, own.time_s).astype(np.float32)
            share = share_at(own, id_, theirs.time_s).astype(np.float32)
            self[other] = replace(theirs, fitted={**theirs.fitted, id_: share})
        self[id_] = replace(own, fitted=fitted)


def share_at(detail: PeakDetail, id_: int, time_s: Floats) -> Floats:
    """A peak's signal at some times; zero away from its frames."""
    frames_s = detail.time_s
    if len(frames_s) < 2:
        return np.zeros(len(time_s))
    after = frames_s.searchsorted(time_s).clip(1, len(frames_s) - 1)
    away_s = np.minimum(np.abs(frames_s[after] - time_s), np.abs(time_s - frames_s[after - 1]))
    is_near = away_s <= _NEAR_FRAMES / 2 * np.median(np.diff(frames_s))
    return np.asarray(np.interp(time_s, frames_s, own_share(detail, id_)) * is_near)
