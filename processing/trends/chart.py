"""The control chart of one figure. Each value is judged by earlier ones alone."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from statistics import fmean

FEWEST_RUNS = 5
"""Before there are limits, unless fewer than this set the centre line."""
DRIFT_RUNS = 5


class Status(StrEnum):
    NO_LIMITS = "no limits"
    WITHIN = "within"
    ABOVE = "above"
    BELOW = "below"
    DRIFTED_UP = "drifted up"
    DRIFTED_DOWN = "drifted down"
    MISSING = "not found"

    @property
    def is_out(self) -> bool:
        return self not in (Status.NO_LIMITS, Status.WITHIN)


@dataclass(frozen=True)
class Rule:
    """`least` and `fixed` are distances from the centre line; in per cent of it if `relative`."""

    centre_runs: int
    least: float
    relative: bool = False
    fixed: float | None = None
    sds: float | None = None
    """The limits in standard deviations, in place of those for a chance of a false alarm."""

    @property
    def fewest_runs(self) -> int:
        """Plain standard deviations make no allowance for a few runs, so they wait for all."""
        waits = self.sds and self.fixed is None
        return self.centre_runs if waits else min(FEWEST_RUNS, self.centre_runs)


@dataclass(frozen=True)
class Limits:
    centre: float
    reach: float
    """From the centre line to either limit."""
    drift_reach: float | None
    """The same for the mean of the latest values; None while the centre line is being set."""
    runs: int

    @property
    def lower(self) -> float:
        return self.centre - self.reach

    @property
    def upper(self) -> float:
        return self.centre + self.reach


class ControlChart:
    """The first values within the limits set them. They narrow until `centre_runs` are in."""

    def __init__(self, rule: Rule) -> None:
        self.limits: Limits | None = None
        """For the next value."""
        self._rule = rule
        self._first: list[float] = []
        self._latest: deque[float] = deque(maxlen=DRIFT_RUNS)

    def add(self, value: float, chance: float) -> Status:
        """`chance` is that of a false alarm which this chart may have in one run."""
        limits, rule = self.limits, self._rule
        if limits and abs(value - limits.centre) > limits.reach:
            return Status.ABOVE if value > limits.centre else Status.BELOW
        if len(self._first) < rule.centre_runs:
            self._first.append(value)
            if len(self._first) >= rule.fewest_runs:
                self.limits = self._screened(chance)
            return Status.WITHIN if limits else Status.NO_LIMITS
        self._latest.append(value)
        if limits and limits.drift_reach is not None and len(self._latest) == DRIFT_RUNS:
            # The value must be off too, or the runs after a repair would still be blamed.
            off, mean_off = value - limits.centre, sum(self._latest) / DRIFT_RUNS - limits.centre
            if min(off, mean_off) > limits.drift_reach:
                return Status.DRIFTED_UP
            if max(off, mean_off) < -limits.drift_reach:
                return Status.DRIFTED_DOWN
        return Status.WITHIN

    def _screened(self, chance: float) -> Limits:
        """A bad run among the very first, which nothing judged, would widen the limits for good."""
        values = self._first
        if len(values) >= FEWEST_RUNS:
            mean = fmean(values)
            *others, farthest = sorted(values, key=lambda value: abs(value - mean))
            without = self._limits(others, chance, None)
            if abs(farthest - without.centre) > without.reach:
                values = others
        return self._limits(values, chance, self._rule.sds)

    def _limits(self, values: Sequence[float], chance: float, sds: float | None) -> Limits:
        """Prediction limits, which allow for how little a few values say about their spread."""
        rule, count, centre = self._rule, len(values), fmean(values)
        scale = abs(centre) / 100 if rule.relative else 1.0
        if rule.fixed is not None:
            return Limits(centre, rule.fixed * scale, None, count)
        sd = math.sqrt(sum((value - centre) ** 2 for value in values) / (count - 1))
        # Half of the chance is for single values, and half for their mean.
        factor = sds or _student(count - 1, chance / 2)
        reach = factor * sd * (1 if sds else math.sqrt(1 + 1 / count))
        drift_reach = factor * sd * math.sqrt(1 / DRIFT_RUNS + 1 / count)
        least, is_set = rule.least * scale, len(self._first) == rule.centre_runs
        return Limits(centre, max(reach, least), max(drift_reach, least) if is_set else None, count)


@lru_cache(4096)
def _student(degrees: int, chance: float) -> float:
    """The t that is exceeded, either way, with this chance."""
    from scipy.special import stdtrit  # slow to import

    return -float(stdtrit(degrees, chance / 2))
