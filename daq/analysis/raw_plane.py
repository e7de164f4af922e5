"""The plane of a run for the page to show until the analysis gives its own."""

from collections.abc import Iterable, Iterator

import numpy as np

from daq.formats.source import Block
from processing.arrays import Floats, Singles
from processing.conditioning.framing import Framer, Grid
from processing.results import Slice
from processing.settings import MEAN_TRACE, Acquisition, Filter


def raw_slices(
    blocks: Iterable[Block], acquisition: Acquisition, filters: Iterable[Filter]
) -> Iterator[Slice]:
    """They need no kernel: spikes stay in, and saturated pixels are left out."""
    nm = acquisition.wavelength_nm
    bands = {MEAN_TRACE: np.full(len(nm), True)}
    bands |= {each.name: (nm >= each.low_nm) & (nm <= each.high_nm) for each in filters}
    names = [name for name, inside in bands.items() if inside.any()]
    weights = np.column_stack([bands[name] for name in names]).astype(np.float32)
    framer = Framer(acquisition.period_s, acquisition.phase_s)

    def complete(ending: bool) -> Iterator[Slice]:
        if not framer.grid:
            framer.begin(ending)
        for number, time_s, means in framer.stretches(ending):
            assert framer.grid
            yield _slice(framer.grid, number, time_s, dict(zip(names, means.T, strict=True)))

    for time_s, absorbance in blocks:
        known = np.isfinite(absorbance)
        with np.errstate(invalid="ignore"):
            means = (np.where(known, absorbance, 0) @ weights) / (known @ weights)
        framer.add(time_s, np.asarray(means, np.float32))
        yield from complete(ending=False)
    yield from complete(ending=True)


def _slice(grid: Grid, number: int, time_s: Floats, means: dict[str, Singles]) -> Slice:
    points = max(round(grid.length_s / grid.frame_s), 1)
    start_s, step_s = grid.start_s(number), grid.length_s / points
    at_s = start_s + step_s * np.arange(points)
    beyond = (at_s < time_s[0] - step_s) | (at_s > time_s[-1] + step_s)
    traces = {
        name: np.where(beyond, np.nan, np.interp(at_s, time_s, mean)).astype(np.float32)
        for name, mean in means.items()
    }
    return Slice(number, start_s, step_s, traces, float(time_s[-1]))
