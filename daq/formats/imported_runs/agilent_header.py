"""What an Agilent signal file says about itself, read without its values."""

import re
from dataclasses import dataclass
from pathlib import Path

from daq.formats.text import read_bytes
from daq.runtime.errors import UserError

LONGEST_HEADER = 0x1800
TRACE_VERSIONS = ("30", "130", "179", "181")
SPECTRA_VERSIONS = ("31", "131")
MS_VERSION = "2"
_VERSION = re.compile(rb"\x01(\d)|\x02(\d\d)|\x03(\d\d\d)")
_TEXTS = {
    **dict.fromkeys(("130", "179", "181"), (0x35A, 0x104C, 0x1075, 0x957)),
    "30": (0x18, 0x244, 0x254, 0xB2),
    "131": (0x35A, 0xC15, None, 0x957),
    "31": (0x18, 0x146, None, 0xB2),
    MS_VERSION: (0x18, None, None, 0xB2),
}
"""Where each version has the sample's name, the unit, the signal's description and the date."""


@dataclass(frozen=True)
class Header:
    """What the file does not state is empty."""

    version: str
    sample: str = ""
    unit: str = ""
    signal: str = ""
    acquired: str = ""


def is_agilent(head: bytes) -> bool:
    """Agilent's files begin with their version, as a string with its length in front."""
    return bool(_VERSION.match(head))


def read_header(path: Path) -> Header:
    head = read_bytes(path, LONGEST_HEADER)
    if not is_agilent(head):
        return Header("")
    version = head[1 : 1 + head[0]].decode()
    width, encoding = (2, "utf-16-le") if len(version) == 3 else (1, "cp1252")

    def text(at: int | None) -> str:
        if at is None or at >= len(head):
            return ""
        stored = head[at + 1 : at + 1 + width * head[at]].decode(encoding, "replace")
        return " ".join(stored.partition("\0")[0].split())

    return Header(version, *map(text, _TEXTS.get(version, ())))


def damaged(path: Path) -> UserError:
    return UserError(
        f"{path}: cut off or damaged; copy it again once the run has ended, "
        "or export it as ANDI (AIA) or CSV"
    )
