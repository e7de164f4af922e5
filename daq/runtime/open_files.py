"""Whether another program has a file open for writing, as far as the system tells."""

import ctypes
import os
import stat
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from daq.runtime.win32 import declared

_GENERIC_READ, _SHARE_READ_AND_DELETE, _OPEN_EXISTING = 0x8000_0000, 0x5, 3
_SHARING_VIOLATION = 32
_NO_HANDLE = ctypes.c_void_p(-1).value


def being_written(files: Collection[Path]) -> bool:
    """Windows knows this across a share. Linux knows it only of this account's own programs."""
    if sys.platform == "win32":
        kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
        return any(
            not opens_without_writers(kernel32, file)
            and ctypes.get_last_error() == _SHARING_VIOLATION
            for file in files
        )
    else:  # noqa: RET505 - mypy reads only this platform's branch
        return not {str(file.resolve()) for file in files}.isdisjoint(_open_for_writing())


def opens_without_writers(kernel32: Any, file: Path) -> bool:
    """Windows refuses a reader that will not share with a writer, while there is one."""
    word, pointer = ctypes.c_uint32, ctypes.c_void_p
    create = declared(
        kernel32.CreateFileW, pointer, ctypes.c_wchar_p, word, word, pointer, word, word, pointer
    )
    handle = create(str(file), _GENERIC_READ, _SHARE_READ_AND_DELETE, None, _OPEN_EXISTING, 0, None)
    if handle == _NO_HANDLE:
        return False
    declared(kernel32.CloseHandle, ctypes.c_int, pointer)(handle)
    return True


def _open_for_writing() -> Iterator[str]:
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError), os.scandir(process / "fd") as links:  # another's, or it has ended
            for link in links:
                with suppress(OSError):
                    if link.stat(follow_symlinks=False).st_mode & stat.S_IWUSR:
                        yield os.readlink(link.path)  # noqa: PTH115 - there are thousands
