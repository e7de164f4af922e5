"""What the deconvolution hands on: all that is kept of a cluster once its frames are gone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Singles
from processing.deconvolution.expectation import Expectation
from processing.deconvolution.parameters import ENVELOPE, SHAPE, T1, T2, TILT
from processing.deconvolution.profiles import profiles_at
from processing.deconvolution.shape import Outline


@dataclass(frozen=True)
class Form:
    """A peak's outline in one dimension."""

    half_width_s: float
    tenth_width_s: float
    asymmetry: float

    @classmethod
    def of(cls, outline: Outline) -> "Form":
        front_s, back_s = outline.sides(0.1)
        return cls(sum(outline.sides(0.5)), front_s + back_s, back_s / front_s)


def locate(
    parameters: Floats, shares: Floats, period_s: float, is_streak: bool = False
) -> tuple[float, float | None, Form | None, Form | None]:
    """`t1_s`, `t2_s` and the form in each dimension of a sum of profiles; the largest rules."""
    main, weights = parameters[shares.argmax()], shares**2 / (shares @ shares)
    slice_form = Form.of(Outline(main[SHAPE:T1]))
    if not period_s:
        return float(weights @ parameters[:, T2]), None, slice_form, None
    if is_streak:
        return float(main[T1]), float(main[T2]), None, slice_form
    envelopes = [Outline(p[ENVELOPE:]) for p in parameters]
    centres_s = np.array([envelope.centre for envelope in envelopes])
    turns_s = period_s * np.rint((parameters[:, T2] - main[T2]) / period_s)
    t1_s = parameters[:, T1] + centres_s + turns_s
    t2_s = parameters[:, T2] + parameters[:, TILT] * centres_s / period_s - turns_s
    return (
        float(weights @ t1_s),
        float(weights @ t2_s),
        Form.of(envelopes[shares.argmax()]),
        slice_form,
    )


@dataclass(eq=False)
class Remains:
    """What is kept of the bins under a component: enough to show it, and to fit it again."""

    time_s: Floats
    observed: Singles
    """The mean signal over all wavelengths, less baseline and streaks."""
    beside: tuple[int, ...]
    """Serial numbers of the components that reach these bins, its own among them."""
    variance: Floats
    residual: NDArray[np.float16] | None
    """Bins × channels, in standard deviations. It is large, so it is dropped when of no use."""
    bin_s: float
    phase_s: float
    misfit: float
    expectation: Expectation


@dataclass(frozen=True, eq=False)
class Component:
    """Something that elutes with one spectrum. It may yet prove to be two compounds."""

    serial: int
    t1_s: float
    t2_s: float | None
    """Within one period, since nothing is known of wrap-around yet."""
    spectrum: Floats
    """Absorbance × seconds on each channel."""
    white: Floats
    """The same in the whitened basis."""
    frames_sd: float
    """The spectrum's noise as a multiple of one frame's in full light, in seconds."""
    dimming: Floats
    """By what factor shot noise raises that on each channel."""
    area_sd: float
    """Relative uncertainty of the area that comes from the shape."""
    leaks: Mapping[int, float]
    """By serial number: the standard deviation of the share of a neighbour that it may hold."""
    snr: float
    height_per_area: float
    top_au: float
    first: Form | None
    second: Form | None
    tilt: float
    """Change of `t2_s` per second of `t1_s`."""
    slices: int | None
    flags: tuple[str, ...]
    crowded: bool
    """It is one of so many that it probably stands for several compounds."""
    parameters: Floats
    """Its profile is the sum of these rows' profiles, weighted by `shares`."""
    shares: Floats
    remains: Remains
    halves: tuple["Component", ...] = ()
    """Two that are barely apart, of which this is the sum. The library may know better."""

    @property
    def last_s(self) -> float:
        """Nothing of it comes after this time."""
        return float(self.remains.time_s[-1]) + self.remains.expectation.period_s

    @property
    def is_background(self) -> bool:
        return "background" in self.flags


def profiles_of(components: Sequence[Component], time_s: Floats) -> Floats:
    """Components × times, each of unit area. None of them may be a streak."""
    if not components:
        return np.zeros((0, len(time_s)))
    remains = components[0].remains
    rows = np.concatenate([c.parameters for c in components])
    shares = np.concatenate([c.shares for c in components])
    peaks = np.zeros(len(rows), bool)
    parts = profiles_at(time_s, rows, peaks, remains.expectation.period_s, remains.phase_s)
    if len(rows) == len(components):
        return parts
    owner = np.repeat(np.arange(len(components)), [len(c.shares) for c in components])
    return np.asarray((shares * (owner == np.arange(len(components))[:, None])) @ parts)
