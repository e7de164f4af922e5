"""Names joined to their peaks by leader lines, as many as fit without hiding anything."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.views.wording import shortened
from processing.arrays import Floats
from processing.peak import Peak

_LONGEST = 40
_LETTER_WIDTH = 0.6
"""Of the font's size, on average. An East Asian character takes all of it."""
_MOST_TRIED = 300
_NEAR, _FAR = (1.0, 2.0, 3.0), (4.2, 5.6, 7.2)
"""The lengths of leader line that are tried, in font sizes."""
_ANGLES = np.radians([90, 270, 0, 180, 60, 120, 300, 240, 30, 150, 330, 210])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).round(9)
_HALF_SIZES = (0.45, 2.5)
"""The least and the most that is kept clear on each side of a peak, in font sizes."""
_APEX_SIZE = 0.4
_TRACE_BOXES = 200


@dataclass(frozen=True)
class Label:
    """In the units of the frame, with y upwards. Its line runs from the peak (x, y) to `end`."""

    text: str
    x: float
    y: float
    left: float
    bottom: float
    width: float
    height: float
    end: tuple[float, float]


def worth_naming(peaks: Iterable[Peak]) -> list[tuple[str, Peak]]:
    """The named peaks, tallest first; where none has a name, the tallest by their ids."""
    analytes = sorted((p for p in peaks if "background" not in p.flags), key=lambda p: -p.height)
    named = [(shortened(peak.name, _LONGEST), peak) for peak in analytes if peak.name]
    return (named or [(str(peak.id), peak) for peak in analytes[:60]])[:_MOST_TRIED]


def peak_boxes(peaks: Sequence[Peak], places: Sequence[tuple[float, float]]) -> Floats:
    """Each peak's place and its widths at half height, which reach from its apex to its foot."""
    widths_s = [(peak.width1_s or 0.0, peak.width2_s or 0.0) for peak in peaks]
    return np.column_stack([np.reshape(each, (-1, 2)) for each in (places, widths_s)])


def trace_boxes(x: Floats, y: Floats) -> Floats:
    """Boxes that cover a trace, in the form of `peak_boxes`."""
    known = np.column_stack([x, y])[np.isfinite(x + y)]
    parts = np.array_split(np.arange(len(known)), _TRACE_BOXES)
    stretches = [known[part[0] : part[-1] + 2] for part in parts if len(part)]
    boxes = [[*(s.max(axis=0) + s.min(axis=0)), *np.ptp(s, axis=0)] for s in stretches]
    return np.reshape(boxes, (-1, 4)) / 2


def in_frame(
    boxes: Floats | None, x: tuple[float, float], y: tuple[float, float], frame: tuple[float, float]
) -> Floats | None:
    """Boxes in the units of a frame that shows these ranges."""
    scale = np.tile([frame[0] / (x[1] - x[0]), frame[1] / (y[1] - y[0])], 2)
    return None if boxes is None else (boxes - [x[0], y[0], 0, 0]) * scale


def place_labels(
    spots: Sequence[tuple[str, float, float]],
    frame: tuple[float, float],
    font_size: float,
    peaks: Floats | None = None,
    trace: Floats | None = None,
) -> list[Label]:
    """Give each (text, x, y) the nearest place that hides nothing, or leave it out.

    `peaks` and `trace` are further boxes to keep clear, each a centre and two half-sizes.
    """
    clear = np.reshape([(x, y, 0.0, 0.0) for _, x, y in spots], (-1, 4))
    clear = np.vstack([clear, *([] if peaks is None else [peaks])])
    least, most = (size * font_size for size in _HALF_SIZES)
    clear[:, 2:] = np.fmin(np.fmax(clear[:, 2:], least), most)
    apexes = np.column_stack([clear[:, :2], np.full((len(clear), 2), _APEX_SIZE * font_size)])
    clear = np.vstack([clear, *([] if trace is None else [trace])])
    page = _Page(frame, font_size, clear, apexes)
    waiting = [spot for spot in spots if 0 <= spot[1] <= frame[0] and 0 <= spot[2] <= frame[1]]
    # Short lines first, so that a long one does not take the place beside another peak.
    for reaches in (_NEAR, _FAR):
        steps = np.concatenate([reach * font_size * _DIRECTIONS for reach in reaches])
        waiting = [spot for spot in waiting if not page.place(*spot, steps)]
    return page.labels


class _Page:
    """The labels so far, and what they must keep off."""

    def __init__(
        self, frame: tuple[float, float], font_size: float, clear: Floats, apexes: Floats
    ) -> None:
        self.labels: list[Label] = []
        self._frame, self._font_size, self._clear, self._apexes = frame, font_size, clear, apexes
        self._texts, self._leaders = np.empty((0, 4)), np.empty((0, 4))

    def place(self, text: str, x: float, y: float, steps: Floats) -> bool:
        """At the end of the first of these steps from the peak that is free, if any is."""
        point, half = np.array([x, y]), self._font_size * np.array([_width(text) / 2, 0.6])
        sides = np.clip(2 * steps / np.hypot(*steps.T)[:, None], -1, 1)
        boxes = np.column_stack([point + steps + sides * half, np.tile(half, (len(steps), 1))])
        lines = np.column_stack([point + steps / 2, steps / 2])
        reach = np.array([[x, y, *(2 * half + steps.max())]])
        near = np.vstack([self._clear[_overlap(reach, self._clear)[0]], self._texts])
        free = ((boxes[:, :2] >= half) & (boxes[:, :2] + half <= self._frame)).all(axis=1)
        free[free] = ~_overlap(boxes[free], near).any(axis=1)
        if not free.any():
            return False
        # A line that passes over another apex would be taken to start there.
        apexes = self._apexes[_overlap(reach, self._apexes)[0]]
        apexes = apexes[(abs(apexes[:, :2] - point) > apexes[:, 2:]).any(axis=1)]
        free[free] = ~_cross(lines[free], np.vstack([apexes, self._texts])).any(axis=1)
        free[free] = ~_cross(self._leaders, boxes[free]).any(axis=0)
        free[free] = ~_lines_cross(lines[free], self._leaders).any(axis=1)
        if not free.any():
            return False
        best = free.argmax()
        self._texts = np.vstack([self._texts, boxes[best]])
        self._leaders = np.vstack([self._leaders, lines[best]])
        (left, bottom), (width, height) = (boxes[best, :2] - half).tolist(), (2 * half).tolist()
        end = x + float(steps[best, 0]), y + float(steps[best, 1])
        self.labels.append(Label(text, x, y, left, bottom, width, height, end))
        return True


def _width(text: str) -> float:
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return wide + _LETTER_WIDTH * (len(text) - wide) + 0.4


def _overlap(these: Floats, those: Floats) -> NDArray[np.bool_]:
    """For each of these boxes and each of those."""
    across, up = (
        abs(these[:, None, i] - those[:, i]) < abs(these[:, None, i + 2]) + those[:, i + 2]
        for i in (0, 1)
    )
    return np.asarray(across & up)


def _cross(lines: Floats, boxes: Floats) -> NDArray[np.bool_]:
    """For each line and each box. A line is its middle, and the step from there to its end."""
    dx, dy = lines[:, None, 2], lines[:, None, 3]
    aside = dx * (lines[:, None, 1] - boxes[:, 1]) - dy * (lines[:, None, 0] - boxes[:, 0])
    reach = boxes[:, 2] * abs(dy) + boxes[:, 3] * abs(dx)
    return np.asarray(_overlap(lines, boxes) & (abs(aside) < reach))


def _lines_cross(these: Floats, those: Floats) -> NDArray[np.bool_]:
    def turn(a: Floats, b: Floats) -> Floats:
        return np.asarray(abs(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]))

    own, other, apart = these[:, None, 2:], those[:, 2:], those[:, :2] - these[:, None, :2]
    return np.asarray(np.maximum(turn(own, apart), turn(other, apart)) < turn(own, other))
