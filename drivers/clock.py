"""The instrument's time, which a simulation may run faster than the wall clock."""

import time


class Clock:
    """Monotonic seconds since the clock was made, at `speed` times the real rate."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._origin_s = time.perf_counter()

    def now_s(self) -> float:
        return (time.perf_counter() - self._origin_s) * self.speed

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0) / self.speed)
