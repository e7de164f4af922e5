"""Lets HDF5 read a file that was never closed, or is cut off, without changing the file.

Its own way, `swmr=True`, waits for a writer to mend any checksum that fails, with a pause that
doubles each time: on a damaged file it never returns. The layout used here is that of the HDF5
File Format Specification, superblock version 3.
"""

import io
import os
import struct
from pathlib import Path
from typing import Any

_SIGNATURE = b"\x89HDF\r\n\x1a\n\x03\x08\x08"
"""With the version, and the sizes of an address and a length."""
_SUPERBLOCK = struct.Struct("<11sBQQQQ")
_END = 2**48
"""Beyond any file, so that HDF5 trusts neither the stated end nor the real one."""
_MASK = 2**32 - 1


class SeenAsClosed(io.FileIO):
    """The file with a superblock that says it is closed. What is cut off reads as zeros."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        start = self.read(_SUPERBLOCK.size + 4)
        block, checksum = start[:-4], start[-4:]
        if not block.startswith(_SIGNATURE) or checksum != _checksum(block):
            self.close()
            raise OSError("it does not begin as a run file does")
        signature, _flags, base, extension, _end, root = _SUPERBLOCK.unpack(block)
        block = _SUPERBLOCK.pack(signature, 0, base, extension, _END, root)
        self._superblock = block + _checksum(block)
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._position = offset + (0, self._position, _END)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        view, count = memoryview(buffer).cast("B"), 0
        if self._position < os.fstat(self.fileno()).st_size:
            super().seek(self._position)
            count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        patch = self._superblock[self._position : self._position + len(view)]
        view[: len(patch)] = patch
        self._position += len(view)
        return len(view)


def _checksum(data: bytes) -> bytes:
    """Bob Jenkins's lookup3 hash, which HDF5 uses for its metadata."""
    state = [0xDEADBEEF + len(data)] * 3
    triples = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for number, triple in enumerate(triples, 1):
        state = [(old + new) & _MASK for old, new in zip(state, triple, strict=True)]
        if number < len(triples):
            for step, bits in enumerate((4, 6, 8, 16, 19, 4)):
                a, b, c = step % 3, (step + 1) % 3, (step + 2) % 3
                state[a] = ((state[a] - state[c]) & _MASK) ^ _rotated(state[c], bits)
                state[c] = (state[c] + state[b]) & _MASK
    for step, bits in enumerate((14, 11, 25, 16, 4, 14, 24)):
        b, c = (step + 1) % 3, (step + 2) % 3
        state[c] = ((state[c] ^ state[b]) - _rotated(state[b], bits)) & _MASK
    return struct.pack("<I", state[2])


def _rotated(word: int, bits: int) -> int:
    return (word << bits | word >> (32 - bits)) & _MASK
