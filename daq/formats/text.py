"""Text in any encoding and with any line ending."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from daq.errors import UserError
from daq.formats import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 2**16
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_STRAYS = re.compile("[\ufeff\x1a]")  # marks inside joined files, and the end-of-file sign of DOS


def read_text(path: Path) -> str:
    """The whole of a text file, with lines that end in a line feed."""
    data = read_bytes(path, limits.TEXT_BYTES + 1)
    limits.check(path, len(data), limits.TEXT_BYTES, "bytes")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except UnicodeDecodeError:
        raise UserError(f"{path}: the text is damaged or cut off; save it again") from None
    _require_text(path, text[:_HEAD_BYTES])
    if not text.isascii() or "\x1a" in text:
        text = _STRAYS.sub("", text)
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def read_lines(path: Path) -> Iterator[str]:
    """The lines of a text file of any size. Its start decides the encoding."""
    head = read_bytes(path, _HEAD_BYTES)
    encoding = _encoding(head, whole=False)
    _require_text(path, head.decode(encoding, "replace"))
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(limits.LINE_CHARACTERS + 1):
            if len(line) > limits.LINE_CHARACTERS:
                limits.check(path, len(line), limits.LINE_CHARACTERS, "characters in a line")
            yield _STRAYS.sub("", line) if "\x1a" in line or "\ufeff" in line else line


def read_bytes(path: Path, most: int) -> bytes:
    """The first bytes of a file, or an error that says why it cannot be read."""
    try:
        with path.open("rb") as file:
            data = file.read(min(most, _HEAD_BYTES))
            return data + file.read(most - len(data)) if len(data) == _HEAD_BYTES else data
    except FileNotFoundError:
        raise UserError(f"{path}: no such file; check the name") from None
    except OSError as error:
        cause = "this is a folder; name a file" if path.is_dir() else error.strerror
        raise UserError(f"{path}: cannot be read: {cause}") from None


def _encoding(data: bytes, *, whole: bool = True) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:512:2], data[1:512:2]
    if 2 * odd.count(0) > len(odd) and 4 * even.count(0) < len(even):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 4 * odd.count(0) < len(odd):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
    except UnicodeDecodeError:
        # µ, ° and ± have the same bytes in all the Windows code pages of Europe.
        return "cp1252"
    return "utf-8"


def _require_text(path: Path, start: str) -> None:
    if _CONTROLS.search(start):
        raise UserError(f"{path}: this is not a text file; check that it is the right file")
