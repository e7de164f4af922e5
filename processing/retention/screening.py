"""Find the rungs of a ladder that cannot be what they are called.

Holds and changes of ramp bend a ladder sharply, so no curve is fitted. A misnamed rung shows
instead as a zigzag: the interval on one side of it is too long and that on the other too short.
"""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from processing.arrays import Floats
from processing.retention.ladder import STEP
from processing.retention.markers import LeftOut, Marker
from processing.statistics import median

_MOST_CANDIDATES = 12
"""Peaks considered for one rung; a library search can give one name to hundreds."""
_RUNG_REWARD = 1e6
_RANK_COST = 0.02
_LEAST_ZIGZAG = 0.17
"""In log spacing; about a fifth of a step."""
_END_FACTOR = 5.0
"""No usual programme changes the spacing by more than this in one step."""
_LEAST_BAND_SPIKE = 0.15
"""As a share of the band's time."""
_ROUGHNESS_FACTOR = 4.0


def screen_ladder(
    rungs: Sequence[Marker], homologous: bool = True
) -> tuple[list[Marker], list[LeftOut]]:
    """The rungs to use, in order, and the others. Of equally good namesakes the first is used.

    Only a `homologous` series is evenly spaced; of any other, the order alone is checked.
    """
    chosen = rising_chain(rungs, [rung.lri or 0 for rung in rungs])
    kept = [rungs[i] for i in chosen]
    indices = {rung.lri for rung in kept}
    left_out = [
        LeftOut(rung, "repeats another marker" if rung.lri in indices else "is out of order")
        for i, rung in enumerate(rungs)
        if i not in chosen
    ]
    tests: tuple[tuple[Callable[[list[Marker]], int | None], str], ...] = (
        (_worst_zigzag, "is far off the line of the ladder"),
        (_stray_end, "is far off the line of the ladder"),
        (_worst_band_spike, "is far off the band of the ladder in the second dimension"),
    )
    for find, reason in tests if homologous else ():
        while (worst := find(kept)) is not None:
            left_out.append(LeftOut(kept.pop(worst), reason))
    return kept, left_out


def ladder_doubts(rungs: Sequence[Marker]) -> tuple[str, ...]:
    """Name a second rung that comes too early before a gap, which hides half of its zigzag.

    A long first hold looks the same, so the rung stays in use.
    """
    if len(rungs) < 5 or (rungs[2].lri or 0) - (rungs[1].lri or 0) < 3 * STEP:
        return ()
    first, gap, following = _log_spacing(rungs[:4])
    if gap > following > first + 2 * _LEAST_ZIGZAG:
        return (
            f"{rungs[1].name} at {rungs[1].t1_s:g} s elutes earlier than its index suggests; "
            "check its name",
        )
    return ()


def rising_chain(markers: Sequence[Marker], values: Sequence[float]) -> list[int]:
    """Positions of the most markers whose values rise with time; the smoothest such series."""
    seen: Counter[float] = Counter()
    ranks = []
    for key in values:
        ranks.append(seen[key])
        seen[key] += 1
    order = [int(i) for i in np.argsort(values, kind="stable") if ranks[i] < _MOST_CANDIDATES]
    value = np.array([values[i] for i in order], float)
    t1_s = np.array([markers[i].t1_s for i in order], float)
    if np.all(np.diff(value) > 0) and np.all(np.diff(t1_s) > 0):
        return order
    t2_s = np.array([markers[i].t2_s for i in order], float)
    reward = _RUNG_REWARD - _RANK_COST * np.array([ranks[i] for i in order])
    return [order[i] for i in _best_path(value, t1_s, t2_s, reward)]


def _best_path(value: Floats, t1_s: Floats, t2_s: Floats, reward: Floats) -> list[int]:
    """Dynamic programming over the last two members, since a bend takes three."""
    rise, delay_s = value - value[:, None], t1_s - t1_s[:, None]
    allowed = (rise > 0) & (delay_s > 0)
    if not allowed.any():
        return [int(np.argmax(reward))]
    log_spacing = np.log(np.divide(delay_s, rise, out=np.ones_like(rise), where=allowed))
    gain = np.where(allowed, reward - np.nan_to_num((t2_s - t2_s[:, None]) ** 2), -np.inf)
    score = gain + reward[:, None]
    previous = np.full(score.shape, -1)
    for middle in np.flatnonzero(allowed.any(axis=0)):
        bends = (log_spacing[middle] - log_spacing[:middle, middle, None]) ** 2
        longer = score[:middle, middle, None] - bends + gain[middle]
        score[middle], previous[middle] = longer.max(axis=0), longer.argmax(axis=0)
    path = [int(i) for i in np.unravel_index(np.argmax(score), score.shape)]
    while (before := previous[path[0], path[1]]) >= 0:
        path.insert(0, int(before))
    return path


def _log_spacing(rungs: Sequence[Marker]) -> Floats:
    lri, t1_s = np.array([(rung.lri, rung.t1_s) for rung in rungs], float).T
    return np.asarray(np.log(np.diff(t1_s) / np.diff(lri)))


def _roughness(rungs: Sequence[Marker]) -> float:
    """Usual scatter of the log spacing about its trend, as from times rounded to a modulation."""
    return float(median(np.abs(np.diff(_log_spacing(rungs), 2)))) / 2 if len(rungs) > 5 else 0


def _worst_zigzag(rungs: list[Marker]) -> int | None:
    if len(rungs) < 5:
        return None
    spacing = _log_spacing(rungs)
    sizes = [_zigzag(spacing, i) for i in range(1, len(rungs) - 1)]
    worst = int(np.argmax(sizes)) + 1
    others = rungs[:worst] + rungs[worst + 1 :]
    limit = max(_LEAST_ZIGZAG, _ROUGHNESS_FACTOR * _roughness(others))
    return worst if sizes[worst - 1] > limit else None


def _zigzag(spacing: Floats, rung: int) -> float:
    """How far the intervals beside a rung lie, on opposite sides, from those around them."""
    own = spacing[rung - 1 : rung + 1]
    before, after = spacing[: rung - 1][::-1], spacing[rung + 1 :]
    if len(before) and len(after):
        around = np.array([before[0], after[0]])
    else:
        # Next to an end only one side is known, so its trend is allowed for, with a margin.
        near, far = (before if len(before) else after)[:2]
        reach = np.array([near, near + 2 * (near - far)])
        around = np.array([reach.min() - _LEAST_ZIGZAG, reach.max() + _LEAST_ZIGZAG])
    return float(min(own.max() - around.max(), around.min() - own.min()))


def _stray_end(rungs: list[Marker]) -> int | None:
    if len(rungs) < 4:
        return None
    changes = np.diff(_log_spacing(rungs))
    for end, inner, change in ((0, 2, changes[0]), (-1, -3, changes[-1])):
        steps = abs((rungs[end].lri or 0) - (rungs[inner].lri or 0)) / STEP / 2
        # In a hold the spacing widens with every step; a faster ramp narrows it only once.
        if not -1 < change / np.log(_END_FACTOR) < max(steps, 1):
            return end
    return None


def _worst_band_spike(rungs: list[Marker]) -> int | None:
    timed = [i for i, rung in enumerate(rungs) if rung.t2_s is not None]
    if len(timed) < 5:
        return None
    t2_s = np.array([rungs[i].t2_s for i in timed], float)
    before, own, after = t2_s[:-2], t2_s[1:-1], t2_s[2:]
    spikes_s = np.maximum(own - np.maximum(before, after), np.minimum(before, after) - own)
    # A hold in the middle of a programme raises the band too, but also widens the spacing.
    even = np.abs(np.diff(_log_spacing([rungs[i] for i in timed]))) < 2 * _LEAST_ZIGZAG
    worst = int(np.argmax(spikes_s * even))
    usual_step_s = median(np.abs(np.diff(np.delete(t2_s, worst + 1))))
    limit_s = max(
        _LEAST_BAND_SPIKE * abs(median(t2_s)),
        _ROUGHNESS_FACTOR * max(usual_step_s, abs(after[worst] - before[worst]) / 2),
    )
    return timed[worst + 1] if even[worst] and spikes_s[worst] > limit_s else None
