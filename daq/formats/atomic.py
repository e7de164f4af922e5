"""Writing so that a failure leaves the earlier file as it was."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from daq.runtime.errors import UserError
from daq.runtime.locked_files import patiently


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path beside `path`, which takes its place if the block succeeds."""
    scratch = path.parent / f".{secrets.token_hex(6)}.partial{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        patiently(scratch.replace, path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def unwritable(path: Path, error: OSError) -> UserError:
    """The error for a file or folder that cannot be written."""
    if isinstance(error, FileExistsError | NotADirectoryError):
        return UserError(f"{path}: cannot be written, as a file stands where a folder must be")
    return UserError(
        f"{path}: cannot be written ({error.strerror or error}); "
        "close it in other programs, or choose another place"
    )
