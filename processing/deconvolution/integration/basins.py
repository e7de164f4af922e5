"""Share one channel among its maxima, along the valleys between them.

With no spectra to go by, only a shape could say whose tail lies under whom, and real peaks keep to
none. The valleys need no shape, and move no more than the signal does.
"""

import heapq

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.detection.smoothing import noise_gain, smooth
from processing.deconvolution.fitting.bins import gather
from processing.deconvolution.fitting.fit import fit
from processing.deconvolution.fitting.mixture import MARGIN, Mixture
from processing.deconvolution.fitting.shapes import APEX, SKEW, WIDTH, Outline, reaches
from processing.deconvolution.fitting.usual import Usual
from processing.deconvolution.integration.areas import Shares
from processing.jit import kernel

FLOOR_SDS = 1.5
"""Below this the smoothed signal is too noisy to say which way it rises."""
CLEAR_SDS = 4.0
"""Where the smoothed signal is this tall, it counts as much as the shape."""
CEILING = 3
"""Times its height and its reach: a peak takes no more, and leaves a hump under it to the rest."""
STEPS = 8
ALONG = 0.6
"""The square of a usual envelope's width in modulations, which scales the slopes between them."""


@kernel
def basins(height: Singles, tops: Ints, links: Ints, widths: Floats, floor: float) -> Singles:
    """Cells × maxima: the share of each cell above a floor that lies in each basin.

    The water rises from the maxima down. A cell takes after its higher neighbours, the more the
    steeper the way up to each, so that a slice in a valley is shared and not given whole. `links`
    lead to the cells of the next modulation that a cell touches.
    """
    count = len(height)
    shares, state = np.zeros((count, len(tops)), np.float32), np.zeros(count, np.int8)
    width = np.zeros(count)
    queue = [(np.float32(0), np.int64(0))][:0]
    for i in range(len(tops)):
        shares[tops[i], i], state[tops[i]], width[tops[i]] = 1, 1, widths[i]
        heapq.heappush(queue, (-height[tops[i]], tops[i]))
    while queue:
        cell = heapq.heappop(queue)[1]
        is_top, total, wide = width[cell] > 0, 0.0, 0.0
        for side in range(4):
            way, best = 1 - 2 * (side % 2), -1
            for n in range(1 if side < 2 else len(links)):
                other = cell + way * (1 if side < 2 else links[n])
                if not 0 <= other < count:
                    continue
                if state[other] == 2 and (best < 0 or height[other] > height[best]):
                    best = int(other)
                elif state[other] == 0 and height[other] > floor:
                    state[other] = 1
                    heapq.heappush(queue, (-height[other], other))
            if best >= 0 and not is_top:
                rise = max(height[best] - height[cell], 0) + 0.01 * height[best]
                weight = rise * (width[best] ** 2 if side < 2 else ALONG)
                total, wide = total + weight, wide + weight * width[best]
                for i in range(len(tops)):
                    shares[cell, i] += np.float32(weight) * shares[best, i]
        if not is_top:
            width[cell] = wide / total
            for i in range(len(tops)):
                share = shares[cell, i] / np.float32(total)
                shares[cell, i] = share if share > 1e-6 else 0
        state[cell] = 2
    return shares


def divide(mixture: Mixture, chosen: Bools, width: float) -> Shares:
    """Give each chosen peak its basin. Its shape stands in only where the signal is faint."""
    signal, peaks = mixture.signal, mixture.peaks[np.arange(len(chosen))]
    per_row, count = signal.per_row, len(signal.net)
    widths = np.exp(peaks.shapes[:, WIDTH])
    sd = min(width, widths.min()) / 2 if not per_row else width / 2
    height = smooth(signal.net, sd)[:, 0] * signal.detector.upward[0]
    tops = np.rint(peaks.prior_mean[:, APEX]).astype(np.int64)
    height[tops] = np.maximum(height[tops], 2 * FLOOR_SDS)
    owned = basins(
        height, tops, signal.links, widths if not per_row else 0 * widths + width, FLOOR_SDS
    ).T.copy()
    taken = owned.sum(axis=0)
    unsure = np.hypot(CLEAR_SDS, noise_gain(sd) * signal.doubt[:, 0])
    fourth = ((np.maximum(height, 0) / unsure) ** 2) ** 2
    clear = fourth / (fourth + 1)
    by_shape, unowned = 1 - clear * taken, signal.net * (1 - taken)[:, None]
    profiles, groups = np.zeros((len(peaks), count), np.float32), []
    snrs = np.zeros(len(peaks))
    for i in np.flatnonzero(chosen):
        one, outline, (cells,) = peaks[i : i + 1], mixture.outlines[i], (owned[i] != 0).nonzero()
        own, net = owned[i, cells] * signal.net[cells, 0], unowned.copy()
        net[cells, 0] += own
        for _ in range(1 if per_row else 2):
            bins = gather(
                [outline],
                np.exp(one.shapes[:, WIDTH]) / np.hypot(1, one.shapes[:, SKEW] / 2),
                net,
                signal.doubt,
                signal.weight,
                per_row,
            )
            result = fit(bins, one, signal.detector.bands, mixture.misfit, STEPS)
            one = result.peaks
            outline = Outline.of(one.shapes[0], per_row, count, one.reaches[0] / MARGIN)
        peaks.replace(np.array([i]), one)
        profile, size = profiles[i], one.spectra[0, 0] or 1.0
        profile[bins.cells] = np.repeat(result.departures[0], bins.length)
        profile[outline.cells] += outline.height
        seen = own / size
        if per_row:
            top = CEILING * height[tops[i]] / noise_gain(sd) / abs(size)
            # Of the plainest shape, so that a ceiling owes nothing to the peaks that came before.
            plain = Usual.at_first().prior(tops[i], widths[i])[0]
            ceiling = top * reaches(cells.astype(float), plain[None], per_row)[0]
            seen = seen / np.sqrt(np.hypot(1, (seen / ceiling) ** 2))
        profile *= by_shape
        profile[cells] += clear[cells] * seen
        snrs[i] = result.snrs[0]
        groups.append((np.array([i]), result))
    return Shares(signal, peaks, profiles, groups, np.zeros(len(peaks)), snrs, mixture.misfit)
