"""The parts of Agilent's files that rainbow reads wrongly, or takes on trust."""

import struct
from pathlib import Path

import numpy as np

from daq.formats import limits
from daq.formats.imported_runs.agilent_header import LONGEST_HEADER, damaged
from daq.runtime.errors import UserError
from processing.arrays import Floats

COUNT = slice(0x116, 0x11A)
_SCALE = slice(0x127C, 0x1284)
_WHOLE_VALUE_FOLLOWS = 0x7FFF
_SEGMENT, _WIDE_VALUE_FOLLOWS = 0x10, 0x8000
_FIRST_SPECTRUM = {"31": 0x200, "131": 0x1000}
"""Where the header of a `.uv` file ends, by version."""
_WRITER = slice(0x15C, 0x160)
_OPENLAB = "OL".encode("utf-16-le")
_SPECTRUM_HEAD = struct.Struct("<2xHI3H8x")
"""Its length in bytes, its time in ms, and the first wavelength, the last and their step."""
_SCAN_HEAD = struct.Struct(">HI6xH4x")
"""Its length in words of 2 bytes, its time in ms, and its number of masses."""
_SCAN_TAIL_BYTES = 10


def second_differences(path: Path, content: bytes) -> Floats:
    """The values of version 181: second differences in 16 bits, or a mark and 48 bits.

    rainbow takes the low 32 of those bits as signed, which fails above 279,620 pA.
    """
    if len(content) <= LONGEST_HEADER or len(content) % 2:
        raise damaged(path)
    stored = np.frombuffer(content, ">i2", offset=LONGEST_HEADER)
    limits.check(path, len(stored), limits.CELLS, "values")
    found: list[int] = []
    for at in np.flatnonzero(stored == _WHOLE_VALUE_FOLLOWS).tolist():
        if not found or at > found[-1] + 3:  # the 48 bits may hold the mark's pattern too
            found.append(at)
    marks, scale = np.array(found, np.intp), struct.unpack(">d", content[_SCALE])[0]
    if (found and found[-1] + 3 >= len(stored)) or not 0 < abs(scale) < 1e12:
        raise damaged(path)
    high, middle, low = (stored[marks + word].astype(np.int64) for word in (1, 2, 3))
    whole = high << 32 | (middle & 0xFFFF) << 16 | low & 0xFFFF
    bends = np.delete(stored, np.concatenate([marks + 1, marks + 2, marks + 3]))
    starts = marks - 3 * np.arange(len(marks))
    lengths = np.diff(np.r_[0, starts, len(bends)])
    slopes = np.cumsum(bends, dtype=np.int64)
    slopes -= np.repeat(np.r_[0, slopes[starts]], lengths)
    counts = np.cumsum(slopes, out=slopes)
    counts += np.repeat(np.r_[0, whole - counts[starts]], lengths)
    return np.asarray(counts * scale, np.float64)


def unread_bytes(path: Path, content: bytes, version: str) -> int:
    """How many bytes other than zeros follow the values of version 30 or 130.

    rainbow stops at any damage, and spreads the values before it over the whole run.
    """
    body = content[0x400 if version == "30" else LONGEST_HEADER :]
    stored = np.frombuffer(body, ">u2", len(body) // 2).astype(np.uint16).data
    at = 0
    try:
        while stored[at] >> 8 == _SEGMENT:
            count, at = stored[at] & 0xFF, at + 1
            for _ in range(count):
                at += 3 if stored[at] == _WIDE_VALUE_FOLLOWS else 1
    except IndexError:
        raise damaged(path) from None
    if stored[at]:
        raise damaged(path)
    return len(body[2 * at :].strip(b"\0"))


def spectrum_heads(path: Path, content: bytes, version: str) -> tuple[list[int], list[int]]:
    """Each spectrum's time, and the wavelengths that they share. rainbow checks neither."""
    doubles = version == "131" and content[_WRITER] == _OPENLAB
    offset, time_ms, shared = _FIRST_SPECTRUM[version], [], None
    for _ in range(int.from_bytes(content[COUNT], "big")):
        if offset + _SPECTRUM_HEAD.size > len(content):
            raise damaged(path)
        length, at_ms, *span = _SPECTRUM_HEAD.unpack_from(content, offset)
        first, last, step = shared = shared or span
        if span != shared or not step or last < first:
            raise damaged(path)
        width = (last - first) // step + 1
        if doubles:
            length = _SPECTRUM_HEAD.size + 8 * width
        if not _SPECTRUM_HEAD.size + 2 * width <= length <= len(content) - offset:
            raise damaged(path)
        time_ms.append(at_ms)
        offset += length
    if shared is None:  # the count is written when the run ends
        raise damaged(path)
    return time_ms, shared


def check_scans(path: Path, content: bytes) -> None:
    """A GC-MS file counts its scans in 16 bits, and rainbow would leave out any further ones."""
    from_lc = content[5:].startswith(b"MSD Spectral File")
    count = int.from_bytes(content[COUNT]) if from_lc else int.from_bytes(content[0x143:0x141:-1])
    offset, last_ms = 2 * int.from_bytes(content[0x10A:0x10C]) - 2, 0
    for _ in range(count):
        if not 0 < offset <= len(content) - _SCAN_HEAD.size:
            raise damaged(path)
        _, last_ms, masses = _SCAN_HEAD.unpack_from(content, offset)
        offset += _SCAN_HEAD.size + 4 * masses + _SCAN_TAIL_BYTES
    if not count or offset > len(content):
        raise damaged(path)
    if offset + _SCAN_HEAD.size <= len(content):
        length, at_ms, masses = _SCAN_HEAD.unpack_from(content, offset)
        if 2 * length == _SCAN_HEAD.size + 4 * masses + _SCAN_TAIL_BYTES and at_ms > last_ms:
            raise UserError(
                f"{path}: it holds more scans than the {count:,} that its header counts; "
                "export the run as ANDI-MS (netCDF)"
            )
