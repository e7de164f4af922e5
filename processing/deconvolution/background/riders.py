"""A small peak on the tail of a large one, which is skimmed off along a curve."""

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.background.bumps import Bump
from processing.deconvolution.background.clusters import Cluster

FOOT, REACH = 4.5, 8.5
"""Widths from a rider's apex between which the tail under it is judged."""
LEAST_FALL = 0.2
"""Of the tail across those surroundings, against the rider's height."""
RATES = np.geomspace(0.1, 15, 30)
"""Time constants of the tail that fit into the surroundings."""
GIANT = 20
"""A peak whose tail may carry riders is this many times as tall as they are."""
MOST_TRIED = 12
CONVINCING = 50
"""A rider must explain this many times the χ² that is left beyond the noise."""
TERMS, TERM_COST = ([0, 3, 4], [0, 1, 3, 4], [0, 1, 2, 3, 4]), 8.0
"""Choices among the terms of a tail. Each carries noise under the rider, and costs this χ²."""


def find_riders(bumps: list[Bump], trace: Floats, least_snr: float) -> list[Cluster]:
    """The places where a tail and one bell explain all that is around."""
    giants = [bump for bump in bumps if bump.height > GIANT * least_snr * bump.noise]
    riders: list[Bump] = []
    for seen in [*bumps, *(kink for giant in giants for kink in _kinks(giant, trace, least_snr))]:
        if all(abs(seen.cell - other.cell) > REACH * other.width for other in riders) and _falls(
            seen, trace
        ):
            widths = seen.width * 1.15 ** np.arange(-2, 8)
            tried = (Bump(seen.cell, width, seen.height, seen.noise) for width in widths)
            cells = np.arange(*_around(seen, REACH))
            rider = min(tried, key=lambda bump: _fit(cells, trace, _bells(bump, cells)[:, :2])[0])
            riders += [rider] * (_falls(rider, trace) and _is_explained(rider, trace, least_snr))
    return [Cluster(*_around(rider, FOOT), [rider], is_rider=True) for rider in riders]


def tail_under(white: Floats, quiet: Ints, upward: Floats, noise: float) -> Floats:
    """A decay through the quiet cells on both sides of a rider."""
    tails = _tails(len(white))
    left = [_left_over(tails[:, quiet][:, :, kept], white[quiet] @ upward)[0] for kept in TERMS]
    costs = np.array(left) + TERM_COST * noise**2 * np.array([[len(kept)] for kept in TERMS])
    choice, rate = np.unravel_index(costs.argmin(), costs.shape)
    terms = tails[rate][:, TERMS[choice]]
    return np.asarray(terms @ np.linalg.lstsq(terms[quiet], white[quiet], rcond=None)[0])


def _around(bump: Bump, widths: float) -> tuple[int, int]:
    return round(bump.cell) - round(widths * bump.width), round(bump.cell) + round(
        widths * bump.width
    ) + 1


def _falls(bump: Bump, trace: Floats) -> bool:
    """Whether the trace falls steadily across the bump's surroundings."""
    (start, stop), (first, last) = _around(bump, REACH), _around(bump, FOOT)
    if start < 0 or stop > len(trace) or first - start < 2:
        return False
    sides = trace[start:first], trace[last:stop]
    levels = [half.mean() for side in sides for half in np.array_split(side, 2)]
    noise = 3 * bump.noise / (first - start) ** 0.5
    return bool(
        levels[0] - levels[-1] > LEAST_FALL * bump.height and np.diff(levels).max() < -noise
    )


def _kinks(giant: Bump, trace: Floats, least_snr: float) -> list[Bump]:
    """Maxima of the fourth derivative after a giant, where a rider may be hardly a shoulder."""
    first = round(giant.cell)
    tail, kinks = trace[first : first + round(GIANT * giant.width)], []
    for width in giant.width / 2 ** np.arange(0, 4.5, 0.5):
        x = np.arange(-round(4.5 * width), round(4.5 * width) + 1) / width
        if width < 1.5 or len(x) + 2 > len(tail):
            continue
        gains = (x**4 - 6 * x**2 + 3) * np.exp(-(x**2) / 2)
        gains -= np.polyval(np.polyfit(x, gains, 2), x)
        response = np.convolve(tail, gains / np.linalg.norm(gains), "valid")
        inner = response[1:-1]
        tops = np.flatnonzero((inner > response[:-2]) & (inner >= response[2:]))
        for i in tops[inner[tops] > least_snr * giant.noise].tolist():
            kinks.append(
                Bump(
                    first + len(x) // 2 + 1 + i,
                    0.6 * width,
                    1.8 * inner[i] / width**0.5,
                    giant.noise,
                )
            )
    kinks = [kink for kink in kinks if GIANT * kink.height < giant.height]
    return sorted(kinks, key=lambda kink: -kink.height)[:MOST_TRIED]


def _is_explained(rider: Bump, trace: Floats, least_snr: float) -> bool:
    cells = np.arange(*_around(rider, REACH))
    bells = _bells(rider, cells)
    left, (height, shift, widening, *_) = _fit(cells, trace, bells)
    gain = _fit(cells, trace, bells[:, :0])[0] - left
    beyond_noise = left - 1.5 * len(cells) * rider.noise**2
    is_a_bell = max(abs(shift), 2 * abs(widening)) < 0.5 * height
    return bool(is_a_bell and gain > max((least_snr * rider.noise) ** 2, CONVINCING * beyond_noise))


def _bells(bump: Bump, cells: Ints) -> Floats:
    """A Gaussian, and how it changes with its place and its width."""
    x = (cells - bump.cell) / bump.width
    return np.asarray(np.exp(-(x**2) / 2)[:, None] * np.column_stack([x**0, x, x**2 - 1]))


def _fit(cells: Ints, trace: Floats, bells: Floats) -> tuple[float, Floats]:
    """The sum of squares that some bells on the best tail leave, and their multiples."""
    tails = _tails(len(cells))
    terms = np.concatenate([np.broadcast_to(bells, (len(tails), *bells.shape)), tails], axis=2)
    left, multiples = _left_over(terms, trace[cells])
    return float(left.min()), multiples[left.argmin()]


def _tails(count: int) -> Floats:
    """Rates × cells × the terms of a parabola plus a decay; the last tunes the rate."""
    x = np.broadcast_to(np.linspace(0, 1, count), (len(RATES), count))
    decays = np.exp(-RATES[:, None] * x)
    return np.stack([x**0, x, x**2, decays, x * decays], axis=2)


def _left_over(terms: Floats, values: Floats) -> tuple[Floats, Floats]:
    multiples = np.linalg.pinv(terms) @ values
    return (((terms @ multiples[:, :, None])[:, :, 0] - values) ** 2).sum(axis=1), multiples
