"""Text in any encoding and with any line ending."""

import codecs
import locale
import os
import re
from collections.abc import Iterator
from pathlib import Path

from daq.formats import limits
from daq.runtime.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 2**16
_TRIED_CHARACTERS = 1024
_CONTROLS = re.compile("[\x00-\x08\x0e-\x1f]")
_STRAYS = re.compile("[\ufeff\x00\x1a]")  # marks inside joined files, padding, the end sign of DOS
_LETTER = re.compile(r"[^\x00-\x7fµ°±²\xa0]")  # the rest is alike in the European code pages
_STRAY_LETTER = re.compile("[\udc80-\udc9f\udca1-\udcaf\udcb3\udcb4\udcb6-\udcff]")
_BETWEEN_WORDS = re.compile(r"(?a)[^\w\x80-\U0010ffff]")
_SIGNS_OF_CODE_PAGES = {
    "cp932": re.compile(rb"(?:\x82[\x9f-\xf1]|\x83[\x40-\x96]){2}"),  # two kana
    "cp1251": re.compile(rb"[\xc0-\xff][\xe0-\xff]{3}"),  # a word with no Latin letter
    "cp1250": re.compile(rb"[a-z][\x8d\x8f\x9d\x9f\xb3\xb9\xbe][a-z]{2}"),  # ť, ź, ł, ą or ľ
}
"""What is ordinary in one code page, and no word in the Western one."""
_STRAY_BYTES = "gcvuv.stray-bytes"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """A name pasted into a UTF-8 file may be in the Western code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_text)


def read_text(path: Path) -> str:
    """The whole of a text file, with lines that end in a line feed."""
    return read_text_with_doubts(path)[0]


def read_text_with_doubts(
    path: Path, ignored: re.Pattern[str] | None = None
) -> tuple[str, tuple[str, ...]]:
    """`read_text`, and a warning if its letters rest on a guess at the code page.

    What matches `ignored` raises no doubt.
    """
    data = read_bytes(path, _HEAD_BYTES)
    if len(data) == _HEAD_BYTES:
        limits.check(path, path.stat().st_size, limits.TEXT_BYTES, "bytes")
        data = read_bytes(path, limits.TEXT_BYTES + 1)
    limits.check(path, len(data), limits.TEXT_BYTES, "bytes")
    encoding = _encoding(data)
    if encoding.startswith("utf-16") and len(data) % 2:
        raise UserError(f"{path}: the text is cut off; copy or save it again")
    text = data.decode(encoding, _STRAY_BYTES)
    _require_text(path, text[:_TRIED_CHARACTERS])
    text = _without_strays(text)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if encoding.startswith("utf-8") and not data.isascii():
        marked = data.decode(encoding, "surrogateescape")
        stray = _doubtful_word(_STRAY_LETTER, marked, ignored)
        word = stray.encode("utf-8", "surrogateescape").decode("utf-8", _STRAY_BYTES)
        how = "it is UTF-8 in part, and the rest was read in code page 1252"
    else:
        word = _doubtful_word(_LETTER, text, ignored) if encoding.startswith("cp") else ""
        how = f"it does not state its encoding, and was read in code page {encoding[2:]}"
    return text, (f"{path}: {how}; if {word!r} is wrong, save it as UTF-8",) if word else ()


def _doubtful_word(letter: re.Pattern[str], text: str, ignored: re.Pattern[str] | None) -> str:
    text = ignored.sub("", text) if ignored else text
    if not (found := letter.search(text)):
        return ""
    before, after = text[max(found.start() - 20, 0) : found.start()], text[found.start() :][:20]
    return _BETWEEN_WORDS.split(before)[-1] + _BETWEEN_WORDS.split(after)[0]


def lines_of(text: str, start: int = 0, stop: int | None = None) -> Iterator[str]:
    """The lines of a text with their endings, without a second copy of it in memory."""
    stop = len(text) if stop is None else stop
    while start < stop:
        end = text.find("\n", start, stop) + 1 or stop
        yield text[start:end]
        start = end


def read_lines(path: Path) -> Iterator[str]:
    """The lines of a text file of any size. Its start decides the encoding."""
    head = read_bytes(path, _HEAD_BYTES)
    encoding = _encoding(head)
    _require_text(path, head.decode(encoding, "replace")[:_TRIED_CHARACTERS])
    with path.open(encoding=encoding, errors=_STRAY_BYTES) as file:
        while line := file.readline(limits.LINE_CHARACTERS + 1):
            limits.check(path, len(line), limits.LINE_CHARACTERS, "characters in a line")
            yield _without_strays(line)


def _without_strays(text: str) -> str:
    return _STRAYS.sub("", text) if "\x00" in text or "\x1a" in text or "\ufeff" in text else text


def read_bytes(path: Path, most: int) -> bytes:
    """The first bytes of a file, or an error that says why it cannot be read."""
    try:
        with path.open("rb") as file:
            # One large read would take the memory for `most` bytes, however small the file.
            pieces = [file.read(min(most, _HEAD_BYTES))]
            while len(pieces[-1]) == _HEAD_BYTES:
                pieces.append(file.read(min(most - len(pieces) * _HEAD_BYTES, _HEAD_BYTES)))
            return b"".join(pieces)
    except FileNotFoundError:
        raise UserError(f"{path}: no such file; check the name") from None
    except OSError as error:
        folder = os.path.isdir(path)  # noqa: PTH112 - never raises
        cause = "this is a folder; name a file" if folder else error.strerror
        raise UserError(f"{path}: cannot be read: {cause}") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:512:2], data[1:512:2]
    if 2 * odd.count(0) > len(odd) and 4 * even.count(0) < len(even):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 4 * odd.count(0) < len(odd):
        return "utf-16-be"
    if data.isascii():
        return "utf-8"
    beyond_ascii = re.sub("[\x00-\x7f]+", "", data.decode("utf-8", "replace"))
    if 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii):  # a stray byte may be among them
        return "utf-8"
    # A file does not name its code page, but most likely has that of the PC that reads it.
    own = locale.getencoding()
    if own.startswith("cp") and own not in ("cp65001", "cp1252"):
        return own
    signs = _SIGNS_OF_CODE_PAGES.items()
    likely = (page for page, sign in signs if sign.search(data))
    return next((page for page in likely if "\ufffd" not in data.decode(page, "replace")), "cp1252")


def _require_text(path: Path, start: str) -> None:
    if len(_CONTROLS.findall(start)) > max(1, len(start) // 100):
        raise UserError(f"{path}: this is not text, nor another known format; check the file")
