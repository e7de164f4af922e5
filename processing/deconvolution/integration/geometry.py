"""Where a peak is and how wide, read from its share of the signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.fitting.bins import Bins
from processing.deconvolution.fitting.shapes import (
    APEX,
    CENTRE,
    CURVE,
    FRONT,
    LENGTH,
    TILT,
    evaluate,
)

CENTRE_POWER = 2
"""Slices weigh in a peak's centre with this power of their area, so that a tail counts little."""
MAIN_SLICES = 0.1
"""The share of the largest slice above which one has a say in `t2_s`."""
COUNTED_SLICES = 0.01
"""Of the whole area."""


@dataclass(frozen=True)
class Form:
    """A peak's outline in one dimension."""

    half_width_s: float
    tenth_width_s: float
    asymmetry: float

    @classmethod
    def of(cls, time_s: Floats, values: Floats, apex_s: float) -> "Form":
        top = int(values.argmax())
        flanks = np.minimum.accumulate(values[top::-1]), np.minimum.accumulate(values[top:])
        levels = values[top] * np.array([-0.5, -0.1])
        rise_s = np.interp(levels, -flanks[0], time_s[top::-1])
        fall_s = np.interp(levels, -flanks[1], time_s[top:])
        half_s, tenth_s = (fall_s - rise_s).tolist()
        return cls(
            half_s, tenth_s, float(max(fall_s[1] - apex_s, 1e-9) / max(apex_s - rise_s[1], 1e-9))
        )


@dataclass(frozen=True)
class Axis:
    """Cell i is centred on `start_s + i × step_s`."""

    start_s: float
    step_s: float
    period_s: float
    """0 with no modulator."""
    phase_s: float

    def time_s(self, cells: Any) -> Any:
        return self.start_s + self.step_s * cells

    def place(self, cell: float) -> tuple[float, float | None]:
        """The release before a cell and the time since; with no modulator, its time."""
        if not self.period_s:
            return float(self.time_s(cell)), None
        t2_s = float((self.time_s(cell) - self.phase_s) % self.period_s)
        return float(self.time_s(cell)) - t2_s, t2_s


@dataclass(frozen=True)
class Geometry:
    t1_s: float
    t2_s: float | None
    """Within one period, since nothing is known of wrap-around yet."""
    first: Form
    second: Form | None
    tilt: float
    """Change of `t2_s` per second of `t1_s`."""
    slices: int | None


def measure(axis: Axis, bins: Bins, shape: Floats, mean: Floats, profile: Floats) -> Geometry:
    """`profile` is the peak's share of the bins, and `mean` its fitted shape on them."""
    time_s = axis.time_s(bins.middle)
    if not bins.per_row:
        apex_s = _apex(time_s, profile)
        return Geometry(apex_s, None, Form.of(time_s, profile, apex_s), None, 0.0, None)
    numbers = np.floor((bins.middle - shape[APEX]) / (bins.per_row + shape[TILT]) + FRONT)
    rows, starts = np.unique(numbers, return_index=True)
    areas, shaped = np.maximum(
        np.add.reduceat([profile, mean] * bins.length[None], starts, axis=1), 1e-12
    )
    ends = np.append(starts[1:], len(bins))

    # Few slices place a centre unevenly. The fitted envelope shows by how much.
    step = max(round(np.exp(shape[LENGTH])), 1) / 15
    fine = shape[CENTRE] + step * np.arange(-100, 200)
    curve = evaluate(np.tile(shape[CURVE : 2 * CURVE], 3), 0, fine, 0.0)[0]
    envelope = np.convolve(curve, np.ones(2 * int(0.5 / step) + 1), "same")
    centre = _centre(rows, areas) + np.clip(
        _centre(fine, envelope) - _centre(rows, shaped), -0.25, 0.25
    )

    main = np.flatnonzero(areas >= MAIN_SLICES * areas.max())
    apexes_s = np.array(
        [_apex(time_s[starts[i] : ends[i]], profile[starts[i] : ends[i]]) for i in main]
    )
    tilt_s = shape[TILT] * axis.step_s
    at_centre_s = apexes_s - rows[main] * axis.period_s + (centre - rows[main]) * tilt_s
    turns, t2_s = divmod(_centre(at_centre_s, areas[main]) - axis.phase_s, axis.period_s)
    tallest = int(areas[main].argmax())
    own = slice(starts[main[tallest]], ends[main[tallest]])
    fine_s = fine * axis.period_s
    return Geometry(
        t1_s=float(axis.phase_s + (turns + centre) * axis.period_s),
        t2_s=t2_s,
        first=Form.of(fine_s, envelope, _apex(fine_s, envelope)),
        second=Form.of(time_s[own], profile[own], apexes_s[tallest]),
        tilt=float(tilt_s / axis.period_s),
        slices=int(np.count_nonzero(areas >= COUNTED_SLICES * areas.sum())),
    )


def _centre(places: Floats, areas: Floats) -> float:
    weights = areas**CENTRE_POWER
    return float(weights @ places / weights.sum())


def _apex(time_s: Floats, values: Floats) -> float:
    """The top of the parabola through the highest three values."""
    top = int(values.argmax())
    if not 0 < top < len(values) - 1:
        return float(time_s[top])
    (early, at, late), (before, height, after) = (
        time_s[top - 1 : top + 2],
        values[top - 1 : top + 2],
    )
    rise, fall = (height - before) / (at - early), (height - after) / (late - at)
    return float((early + at) / 2 + rise / (rise + fall + 1e-300) * (late - early) / 2)
