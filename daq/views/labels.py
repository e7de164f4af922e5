"""Names beside their peaks, as many as fit without touching."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from daq.views.wording import shortened
from processing.peak import Peak

_LONGEST = 28
_LETTER_WIDTH = 0.6
"""Of the font's size, on average."""
_MOST_TRIED = 300


@dataclass(frozen=True)
class Label:
    """In the units of the frame, with y upwards. (x, y) is the peak."""

    text: str
    x: float
    y: float
    left: float
    bottom: float
    width: float
    height: float

    def covers(self, x: float, y: float) -> bool:
        return (
            self.left < x < self.left + self.width and self.bottom < y < self.bottom + self.height
        )

    def touches(self, other: "Label") -> bool:
        return (
            self.left < other.left + other.width
            and other.left < self.left + self.width
            and self.bottom < other.bottom + other.height
            and other.bottom < self.bottom + self.height
        )


def worth_naming(peaks: Iterable[Peak]) -> list[tuple[str, Peak]]:
    """The named peaks, tallest first; where none has a name, the tallest by their ids."""
    analytes = sorted((p for p in peaks if "background" not in p.flags), key=lambda p: -p.height)
    named = [(shortened(peak.name, _LONGEST), peak) for peak in analytes if peak.name]
    return (named or [(str(peak.id), peak) for peak in analytes[:60]])[:_MOST_TRIED]


def place_labels(
    spots: Sequence[tuple[str, float, float]], frame: tuple[float, float], font_size: float
) -> list[Label]:
    """Give each (text, x, y) the first place around it that hides nothing, or leave it out."""
    placed: list[Label] = []
    for text, x, y in spots:
        width, height, space = _LETTER_WIDTH * font_size * len(text), 1.1 * font_size, font_size / 2
        if not (0 <= x <= frame[0] and 0 <= y <= frame[1]):
            continue
        near = [other for other in placed if abs(other.y - y) < 5 * height]
        points = [(a, b) for _, a, b in spots if abs(b - y) < 3 * height and abs(a - x) < 2 * width]
        for left, bottom in (
            (x - width / 2, y + 2 * space),
            (x + space, y - height / 2),
            (x - space - width, y - height / 2),
            (x - width / 2, y - 2 * space - height),
        ):
            label = Label(text, x, y, left, bottom, width, height)
            inside = 0 <= left <= frame[0] - width and 0 <= bottom <= frame[1] - height
            free = inside and not any(map(label.touches, near))
            if free and not any(label.covers(*point) for point in points):
                placed.append(label)
                break
    return placed
