"""JSON lines in a growing dataset of bytes: what can be added to a file while it is recorded."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

from daq.storage.run.header import LARGEST_ITEM_BYTES

TELEMETRY, EVENTS, RESULTS = JOURNALS = ("telemetry", "events", "results")
_CHUNK_BYTES = 4096


def create_journal(file: h5py.File, name: str) -> h5py.Dataset:
    # Without compression a chunk keeps its size, so it is rewritten in place as it fills.
    return file.create_dataset(
        name, (0,), np.uint8, maxshape=(None,), chunks=(_CHUNK_BYTES,), fletcher32=True
    )


def append_lines(journal: h5py.Dataset, lines: Iterable[str]) -> None:
    data = np.frombuffer("".join(f"{line}\n" for line in lines).encode(), np.uint8)
    if not len(data):
        return
    start = len(journal)
    journal.resize((start + len(data),))
    journal[start:] = data
    journal.flush()


def read_lines(journal: h5py.Dataset) -> tuple[list[dict[str, Any]], bool]:
    """The lines that are whole, and whether a checksum failed."""
    parts, damaged = [], False
    for start in range(0, min(len(journal), LARGEST_ITEM_BYTES), _CHUNK_BYTES):
        try:
            parts.append(journal[start : start + _CHUNK_BYTES].tobytes())
        except OSError:
            parts.append(b"\n")
            damaged = True
    lines = []
    for line in b"".join(parts).splitlines():
        with suppress(ValueError, RecursionError):
            lines.append(json.loads(line))
    return [line for line in lines if isinstance(line, dict)], damaged
