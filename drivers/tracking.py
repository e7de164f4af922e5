"""Following a device's clock from the host, across a link whose delays vary."""

import math


class ClockTracker:
    """How far a device's clock is ahead of the host's.

    Each exchange proves that the lead lies between two bounds. The estimate moves only when it is
    proved wrong, and no further than it must. So a slow reply, however slow, does no harm.
    """

    def __init__(self) -> None:
        self.lead_s: float | None = None

    def observe(self, least_s: float, most_s: float = math.inf) -> None:
        if self.lead_s is not None:
            self.lead_s = min(max(self.lead_s, least_s), most_s)
        else:
            self.lead_s = (least_s + most_s) / 2 if most_s < math.inf else least_s


class BurstTracker:
    """Follows a pulse generator that tells only whether it has begun, and whether a cycle ended."""

    def __init__(self, period_s: float, cycle_s: float, armed_s: float) -> None:
        """`cycle_s` is how far into its period a cycle ends. Other times are the host's."""
        self.triggered = False
        self._period_s = period_s
        self._cycle_s = cycle_s
        self._asked_s = armed_s
        self._clock = ClockTracker()
        self._doubt_s = 0.0
        self._confirmed = False

    def observe(self, asked_s: float, answered_s: float, triggered: bool, ended: bool) -> None:
        """Take in one poll of the flags, which tell what happened since the poll before."""
        since_s, self._asked_s = self._asked_s, asked_s
        if triggered and not self.triggered:
            self._clock.observe(-answered_s, -since_s)
            self._doubt_s = (answered_s - since_s) / 2 + self._period_s / 8
        elif ended and (lead_s := self._clock.lead_s) is not None:
            first = math.ceil((since_s + lead_s - self._doubt_s - self._cycle_s) / self._period_s)
            last = math.floor(
                (answered_s + lead_s + self._doubt_s - self._cycle_s) / self._period_s
            )
            if first == last:  # Otherwise it is not certain which cycle this was.
                end_s = first * self._period_s + self._cycle_s
                self._clock.observe(end_s - answered_s, end_s - since_s)
                self._confirmed = True
        self.triggered |= triggered or ended

    def clock_at(self, moment_s: float) -> float | None:
        """The generator's time since its trigger, once a cycle has been timed."""
        lead_s = self._clock.lead_s
        return moment_s + lead_s if self._confirmed and lead_s is not None else None

    def until_end_s(self, moment_s: float) -> float | None:
        """The time to the nearest expected end of a cycle; negative just after one."""
        if self._clock.lead_s is None:
            return None
        return -math.remainder(moment_s + self._clock.lead_s - self._cycle_s, self._period_s)
