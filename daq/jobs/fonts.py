"""Fonts for the names in a figure, whatever their script."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_MOST_QUOTED = 12
_TEXT_WEIGHTS = (300, 400, 500, "light", "normal", "regular", "medium")

# Some fonts for other scripts come in one weight only, which is no news to a chemist.
logging.getLogger(font_manager.__name__).addFilter(
    lambda record: "Failed to find font weight" not in str(record.msg)
)


def choose_fonts(figure: Figure) -> str:
    """Add installed fonts to each text that needs them. Gives the characters that none has."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        families = list(text.get_fontfamily())
        for char in dict.fromkeys(text.get_text()):
            if char.isascii() or char.isspace() or any(_has(each, char) for each in families):
                continue
            if family := next((each for each in _installed() if _has(each, char)), None):
                families.append(family)
            else:
                lacking.add(char)
        text.set_fontfamily(families)
    return "".join(sorted(lacking))


def font_warnings(path: Path, lacking: str) -> list[str]:
    if not lacking:
        return []
    quoted = lacking[:_MOST_QUOTED] + "…" * (len(lacking) > _MOST_QUOTED)
    return [
        f"{path}: no installed font has the characters {quoted}, so they are drawn as boxes; "
        "install a font that has them, or write an SVG file"
    ]


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns once for each character; `font_warnings` says it in one line."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield


def _installed() -> list[str]:
    """Upright families of ordinary weight, sans-serif first. Last Resort has only boxes."""
    names = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in _TEXT_WEIGHTS
    }
    usable = (name for name in names if "lastresort" not in name.lower().replace(" ", ""))
    return sorted(usable, key=lambda name: ("Sans" not in name and "Hei" not in name, name))


@cache
def _has(family: str, char: str) -> bool:
    try:
        path = font_manager.findfont(
            font_manager.FontProperties(family=[family]), fallback_to_default=False
        )
        return bool(FT2Font(path).get_char_index(ord(char)))
    except (OSError, RuntimeError, ValueError):  # removed or damaged since it was listed
        return False
