"""A small peak on the tail of a large one, which is skimmed off along a curve."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.deconvolution.background.bumps import Bump
from processing.deconvolution.background.clusters import Cluster

FOOT, REACH = 4.5, 8.5
"""Widths from a rider's apex between which the tail under it is judged."""
LEAST_FALL, FALL_SDS = 0.2, 3
"""A tail falls across those surroundings by this share of the rider's height, and from each
quarter of them to the next by this much beyond the noise."""
RATES = np.geomspace(0.1, 15, 30)
"""Time constants of the tail that fit into the surroundings."""
WIDTHS = 1.15 ** np.arange(-2, 8)
"""A rider's width is sought among these multiples of its bump's, which a slope makes too narrow."""
GIANT, MOST_TRIED = 20, 12
"""A peak whose tail may hide riders is this many times as tall as they are, and its tail so many
widths long. Only the tallest shoulders on it are tried, which bounds the time."""
FILTERS, LEAST_FILTER = 2 ** -np.arange(0, 4.5, 0.5), 1.5
"""Shoulders are sought at these shares of the giant's width, down to so many cells."""
FILTER_WIDTH, FILTER_GAIN = 0.6, 1.8
"""From a filter and its response to the width and height of the bump that it suits."""
CONVINCING, NOISE_ALLOWED = 50, 1.5
"""A rider must explain this many times the χ² that is left beyond this multiple of the noise's."""
MOST_SHIFT, MOST_WIDENING = 0.5, 0.25
"""In widths. What the fit would move or widen by more is no bell."""
ALIKE = 0.9
"""The cosine between the spectrum at a rider's apex and its tail's, above which they are alike."""
TERMS, TERM_COST = ([0, 3, 4], [0, 1, 3, 4], [0, 1, 2, 3, 4]), 8.0
"""Choices among the terms of a tail. Each carries noise under the rider, and costs this χ²."""


def find_riders(bumps: list[Bump], trace: Floats, least_snr: float) -> list[Cluster]:
    """The places where a tail and one bell explain all that is around."""
    giants = [bump for bump in bumps if bump.height > GIANT * least_snr * bump.noise]
    shoulders = [each for giant in giants for each in _shoulders(giant, trace, least_snr)]
    riders: list[Bump] = []
    for seen in bumps + shoulders:
        is_taken = any(abs(seen.cell - rider.cell) <= REACH * rider.width for rider in riders)
        if not is_taken and _falls(seen, trace):
            cells = np.arange(*_around(seen, REACH))
            tried = (replace(seen, width=float(width)) for width in seen.width * WIDTHS)
            rider = min(tried, key=lambda bump: _fit(trace[cells], _bells(bump, cells)[:, :2])[0])
            if _falls(rider, trace) and _is_explained(rider, trace, least_snr):
                riders.append(rider)
    return [Cluster(*_around(r, REACH), [r], (_margin(r), _margin(r)), True) for r in riders]


def has_the_tails_spectrum(rider: Cluster, white: Singles) -> bool:
    """Only then must it be skimmed. Otherwise the spectra part the two, and better."""
    margin, apex = rider.margins[0], round(rider.tallest.cell) - rider.start
    around = white[rider.start : rider.stop].astype(float)
    tail = around[:margin].mean(axis=0) - around[-margin:].mean(axis=0)
    top = around[apex - margin // 4 : apex + margin // 4 + 1].mean(axis=0)
    top -= around[-margin:].mean(axis=0)
    return bool(abs(top @ tail) >= ALIKE * np.linalg.norm(top) * np.linalg.norm(tail))


def tail_under(white: Floats, quiet: Ints, upward: Floats, noise: float) -> Floats:
    """A decay through the quiet cells on both sides of a rider."""
    tails, trace = _tails(len(white)), white[quiet] @ upward
    costs = []
    for kept in TERMS:
        bases = np.linalg.qr(tails[:, quiet][:, :, kept])[0]
        left = trace - np.vecdot(bases, (trace @ bases)[:, None])
        costs.append(np.vecdot(left, left) + TERM_COST * len(kept) * noise**2)
    choice, rate = np.unravel_index(np.argmin(costs), np.shape(costs))
    terms = tails[rate][:, TERMS[choice]]
    return np.asarray(terms @ np.linalg.lstsq(terms[quiet], white[quiet], rcond=None)[0])


def _around(bump: Bump, widths: float) -> tuple[int, int]:
    apex, reach = round(bump.cell), round(widths * bump.width)
    return apex - reach, apex + reach + 1


def _margin(bump: Bump) -> int:
    return round(REACH * bump.width) - round(FOOT * bump.width)


def _falls(bump: Bump, trace: Floats) -> bool:
    """Whether the trace falls steadily across the bump's surroundings."""
    (start, stop), margin = _around(bump, REACH), _margin(bump)
    if start < 0 or stop > len(trace) or margin < 2:
        return False
    sides = trace[start : start + margin], trace[stop - margin : stop]
    falls = -np.diff([half.mean() for side in sides for half in np.array_split(side, 2)])
    noise = bump.noise / margin**0.5
    return bool(falls.sum() > LEAST_FALL * bump.height and falls.min() > FALL_SDS * noise)


def _shoulders(giant: Bump, trace: Floats, least_snr: float) -> list[Bump]:
    """Maxima of the fourth derivative after a giant, where a rider may have no apex."""
    first = round(giant.cell)
    tail, found = trace[first : first + round(GIANT * giant.width)], []
    for width in giant.width * FILTERS:
        reach = round(FOOT * width)
        if width < LEAST_FILTER or 2 * reach + 3 > len(tail):
            continue
        x = np.arange(-reach, reach + 1) / width
        gains = (x**4 - 6 * x**2 + 3) * np.exp(-(x**2) / 2)
        parabolas = np.linalg.qr(np.vander(x, 3))[0]
        gains -= parabolas @ (gains @ parabolas)
        response = np.convolve(tail, gains / np.linalg.norm(gains), "valid")
        rises = np.diff(response)
        tops = 1 + np.flatnonzero((rises[:-1] > 0) & (rises[1:] <= 0))
        for top in tops[response[tops] > least_snr * giant.noise].tolist():
            height = FILTER_GAIN * response[top] / width**0.5
            if GIANT * height < giant.height:
                found.append(Bump(first + reach + top, FILTER_WIDTH * width, height, giant.noise))
    return sorted(found, key=lambda bump: -bump.height)[:MOST_TRIED]


def _is_explained(rider: Bump, trace: Floats, least_snr: float) -> bool:
    cells = np.arange(*_around(rider, REACH))
    bells = _bells(rider, cells)
    left, (height, shift, widening) = _fit(trace[cells], bells)
    gain = _fit(trace[cells], bells[:, :0])[0] - left
    beyond_noise = left - NOISE_ALLOWED * len(cells) * rider.noise**2
    is_a_bell = abs(shift) < MOST_SHIFT * height and abs(widening) < MOST_WIDENING * height
    return bool(is_a_bell and gain > max((least_snr * rider.noise) ** 2, CONVINCING * beyond_noise))


def _bells(bump: Bump, cells: Ints) -> Floats:
    """A Gaussian, and how it changes with its place and its width."""
    x = (cells - bump.cell) / bump.width
    return np.asarray(np.exp(-(x**2) / 2)[:, None] * np.column_stack([x**0, x, x**2 - 1]))


def _fit(values: Floats, bells: Floats) -> tuple[float, Floats]:
    """The sum of squares that some bells on the best tail leave, and their multiples."""
    bases, columns = _tail_bases(len(values)), np.column_stack([bells, values - values.mean()])
    along = columns.T @ bases
    products = columns.T @ columns - along @ along.swapaxes(1, 2)
    multiples = np.linalg.solve(products[:, :-1, :-1], products[:, :-1, -1:])[:, :, 0]
    left = products[:, -1, -1] - np.vecdot(multiples, products[:, -1, :-1])
    return float(left.min()), multiples[left.argmin()]


def _tails(count: int) -> Floats:
    """Rates × cells × the terms of a parabola plus a decay; the last tunes the rate."""
    x = np.broadcast_to(np.linspace(0, 1, count), (len(RATES), count))
    decays = np.exp(-RATES[:, None] * x)
    return np.stack([x**0, x, x**2, decays, x * decays], axis=2)


@lru_cache(maxsize=2)
def _tail_bases(count: int) -> Floats:
    return np.asarray(np.linalg.qr(_tails(count))[0])
