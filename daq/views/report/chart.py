"""Just enough of a chart, in SVG. Matplotlib takes longer to import than a run to process."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from daq.views.labels import in_frame, place_labels
from daq.views.report.markup import tag
from processing.arrays import Floats

Range = tuple[float, float]
_LEFT, _TOP, _BOTTOM = 62, 10, 38
_NAME_SIZE = 9


def span(*values: ArrayLike, below: float = 0.04, above: float = 0.06) -> Range:
    """A range that holds all the values, with margins that are shares of it."""
    joined = np.concatenate([np.ravel(each) for each in values])
    known = joined[np.isfinite(joined)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    if high == low:
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    return low - below * (high - low), high + above * (high - low)


def round_ticks(limits: Range, about: int) -> list[tuple[float, str]]:
    rough = (limits[1] - limits[0]) / about
    decade = 10.0 ** math.floor(math.log10(rough))
    step = decade * min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * decade / rough)))
    counts = range(math.ceil(limits[0] / step), math.floor(limits[1] / step) + 1)
    return [(count * step, f"{count * step:.6g}") for count in counts]


def _scaled(values: ArrayLike, start: float, end: float, length: float) -> Floats:
    return (np.asarray(values, np.float64) - start) * (length / (end - start))


class Chart:
    """Draws in a frame whose corner is at (0, 0), in the order of the calls."""

    def __init__(self, size: tuple[int, int], x: Range, y: Range, right: int = 14) -> None:
        self.width, self.height = size[0] - _LEFT - right, size[1] - _TOP - _BOTTOM
        self._size, self._x, self._y = size, x, y
        self._parts: list[Markup] = []

    def x(self, values: ArrayLike) -> Floats:
        return _scaled(values, *self._x, self.width)

    def y(self, values: ArrayLike) -> Floats:
        return _scaled(values, self._y[1], self._y[0], self.height)

    def add(self, name: str, /, *children: str, **attributes: object) -> None:
        self._parts.append(tag(name, *children, **attributes))

    def text(self, text: str, x: float, y: float, anchor: str = "middle", **style: object) -> None:
        self.add("text", text, x=f"{x:.1f}", y=f"{y:.1f}", text_anchor=anchor, **style)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, **style: object) -> None:
        """NaN breaks the line."""
        steps, pen = [], "M"
        for left, top in zip(self.x(x).tolist(), self.y(y).tolist(), strict=True):
            if math.isfinite(left + top):
                steps.append(f"{pen}{left:.1f},{top:.1f}")
            pen = " " if math.isfinite(left + top) else "M"
        self.add("path", d="".join(steps), stroke=colour, fill="none", **style)

    def polygon(self, x: ArrayLike, y: ArrayLike, name: str, colour: str) -> None:
        """Cut off at the frame, with its name in its upper left corner."""
        left, top = self.x(x), self.y(y)
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(left, top, strict=True))
        shape = tag("polygon", points=points, stroke=colour, fill="none")
        self.add("svg", shape, width=self.width, height=self.height)
        left, top = left.clip(0, self.width), top.clip(0, self.height - 12)
        corner = (left + top).argmin()
        self.text(name, left[corner] + 3, top[corner] + 10, "start", fill=colour, font_size=9)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float) -> None:
        self.marks(x, y, "h0", stroke=colour, stroke_width=size, stroke_linecap="round")

    def marks(self, x: ArrayLike, y: ArrayLike, shape: str, **style: object) -> None:
        """`shape` is a relative SVG path, drawn from each point."""
        points = zip(self.x(x).tolist(), self.y(y).tolist(), strict=True)
        steps = (f"M{a:.1f},{b:.1f}{shape}" for a, b in points if math.isfinite(a + b))
        self.add("path", d="".join(steps), fill="none", **style)

    def names(
        self,
        spots: Iterable[tuple[str, float, float]],
        peaks: Floats | None = None,
        trace: Floats | None = None,
    ) -> None:
        """As many of (text, x, y) as fit, the first ones first, clear of the given boxes."""
        framed = [(text, float(self.x(x)), self.height - float(self.y(y))) for text, x, y in spots]
        frame = self.width, self.height
        boxes = (in_frame(each, self._x, self._y, frame) for each in (peaks, trace))
        labels = place_labels(framed, frame, _NAME_SIZE, *boxes)
        leaders = "".join(
            f"M{each.x:.1f},{self.height - each.y:.1f}"
            f"L{each.end[0]:.1f},{self.height - each.end[1]:.1f}"
            for each in labels
        )
        self.add("path", d=leaders, stroke="#555", stroke_width=0.5, class_="leaders")
        for label in labels:
            centre, baseline = label.left + label.width / 2, self.height - label.bottom - 2.5
            self.text(label.text, centre, baseline, class_="name", font_size=_NAME_SIZE)

    def svg_in_minutes(self, x_name: str, y_label: str) -> Markup:
        """Finish with the axes, where x was given in seconds."""
        ticks = round_ticks((self._x[0] / 60, self._x[1] / 60), max(self.width // 75, 2))
        return self.svg(f"{x_name} (min)", y_label, [(60 * at, text) for at, text in ticks])

    def svg(
        self, x_label: str, y_label: str, x_ticks: Sequence[tuple[float, str]] | None = None
    ) -> Markup:
        """Finish with the axes."""
        width, height = self.width, self.height
        across = round_ticks(self._x, max(width // 75, 2)) if x_ticks is None else x_ticks
        frame = f"M0,0H{width}V{height}H0Z"
        for value, text in across:
            frame += f"M{self.x(value):.1f},{height}v4"
            self.text(text, float(self.x(value)), height + 16)
        for value, text in round_ticks(self._y, max(height // 45, 3)):
            frame += f"M0,{self.y(value):.1f}h-4"
            self.text(text, -6, float(self.y(value)) + 4, "end")
        self.add("path", d=frame, stroke="#444", fill="none", stroke_width=0.8)
        self.text(x_label, width / 2, height + 32)
        self.text(y_label, -height / 2, 11 - _LEFT, transform="rotate(-90)")
        box = f"{-_LEFT} {-_TOP} {self._size[0]} {self._size[1]}"
        title = f"{y_label} against {x_label}"
        return tag("svg", *self._parts, viewBox=box, role="img", aria_label=title)
