"""A run's time axis, checked a stretch at a time before any spectrum is read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.formats import headings, limits
from daq.runtime.errors import UserError
from processing.arrays import Floats

ReadTimes = Callable[[int, int], Floats]
_STRETCH = 2**19
_FEW_REPEATS = 0.01
_LONGEST_S = 30 * 86_400


class NoTimesError(UserError):
    """The file has no times, or none in a known unit. It may be no run at all."""


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Times in seconds that never go back."""

    count: int
    read: ReadTimes
    repeats: int = 0
    """How many equal the one before them. Their spectra are left out."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return (f"{self.repeats} points repeat a time and were left out",) if self.repeats else ()


def seconds_per(path: Path, unit: str) -> float:
    factor = headings.seconds_per(unit)
    if factor is None:
        raise UserError(f"{path}: {unit!r} is no unit of time; use --time-unit s, min or ms")
    return factor


def even_times(path: Path, count: int, first_s: float, step_s: float) -> TimeAxis:
    _check_size(path, count, step_s * count)
    return TimeAxis(count, lambda start, stop: first_s + step_s * np.arange(start, stop))


def times_from_rate(path: Path, count: int, rate_hz: float | None, first_s: float = 0) -> TimeAxis:
    """The times of a file that has none."""
    if rate_hz is None:
        raise NoTimesError(
            f"{path}: the values have no times; give the points per second with --rate"
        )
    return even_times(path, count, first_s, 1 / rate_hz)


def stored_times(
    path: Path,
    count: int,
    read: ReadTimes,
    *,
    rate_hz: float | None = None,
    exact: bool = False,
    place: Callable[[int], str] = lambda index: f"point {index + 1}",
) -> TimeAxis:
    """Check the times in a file. Unless they are `exact`, undo the rounding of an even axis.

    An export in minutes with four decimals turns steps of 10 ms into steps of 6 and 12 ms.
    """
    _check_size(path, count, 0)
    first_s, last_s = float(read(0, 1)[0]), float(read(count - 1, count)[0])
    if rate_hz is not None:
        return even_times(path, count, first_s if np.isfinite(first_s) else 0, 1 / rate_hz)
    repeats, least_s, most_s = 0, np.inf, 0.0
    for start, time_s in _stretches(read, count):
        with np.errstate(invalid="ignore", over="ignore"):
            steps_s = np.diff(time_s)
        if (faults := np.flatnonzero(~np.isfinite(steps_s) | (steps_s < 0))).size:
            before_s, after_s = time_s[faults[0] : faults[0] + 2]
            raise UserError(
                f"{path}, {place(start + int(faults[0]) + 1)}: the time goes from {before_s:g} to "
                f"{after_s:g} s; times must increase, and a file must hold one run"
            )
        repeats += int(np.count_nonzero(steps_s == 0))
        least_s, most_s = min(least_s, steps_s.min()), max(most_s, steps_s.max())
    _check_size(path, count, last_s - first_s)
    few = repeats <= _FEW_REPEATS * count
    if not exact and last_s > first_s and (repeats == 0 or not few):
        even = even_times(path, count, first_s, (last_s - first_s) / (count - 1))
        if _is_rounded(read, even, least_s, most_s):
            return even
    if not few:
        raise UserError(
            f"{path}: {repeats:,} of {count:,} times repeat the one before; "
            "export them with more digits, or give the points per second with --rate"
        )
    return TimeAxis(count, read, repeats)


def _is_rounded(read: ReadTimes, even: TimeAxis, least_s: float, most_s: float) -> bool:
    """Rounding leaves two sizes of step, a last digit apart, and no time further off than that."""
    digit_s, step_s = most_s - least_s, float(np.diff(even.read(0, 2))[0])
    # Steps of one and two, nearly all of them one, are dropped frames instead.
    if least_s > 0 and not 1e-6 * step_s < digit_s < 0.95 * step_s:
        return False
    for start, time_s in _stretches(read, even.count):
        steps_s = np.diff(time_s)
        between = np.minimum(steps_s - least_s, most_s - steps_s).max() > 0.01 * digit_s
        off_s = np.abs(time_s - even.read(start, start + len(time_s))).max()
        if (between and least_s > 0) or off_s > 1.01 * digit_s:
            return False
    return True


def _stretches(read: ReadTimes, count: int) -> Iterator[tuple[int, Floats]]:
    """Each begins with the last time of the one before."""
    for start in range(0, count - 1, _STRETCH):
        yield start, read(start, min(start + _STRETCH + 1, count))


def _check_size(path: Path, count: int, duration_s: float) -> None:
    limits.check(path, count, limits.SPECTRA, "spectra")
    if count < 2:
        raise UserError(f"{path}: a run needs at least 2 points, and this has {count}")
    check_duration(path, duration_s)


def check_duration(path: Path, duration_s: float) -> None:
    if not duration_s <= _LONGEST_S:
        shown = f"{np.ceil(duration_s):,.0f}" if duration_s < 1e15 else f"{duration_s:.3g}"
        raise UserError(
            f"{path}: the run would last {shown} s or more, and the limit is {_LONGEST_S:,} s "
            "(30 days); check its times, or use --time-unit"
        )
