"""The data folder: its runs, the daemon's own records, and the lock on them all."""

import os
import secrets
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, get_args

from filelock import FileLock, Timeout
from platformdirs import user_data_path

from daq.runtime.errors import UserError
from daq.runtime.locked_files import patiently

Stage = Literal["creating", "ready", "started"]
_BALLAST_BYTES = 8 * 2**20


def default_data_folder() -> Path:
    return user_data_path("gcxgc-vuv", appauthor=False)


def new_run_id() -> str:
    """Sorts by time, and is still new if the wall clock is set back."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


def sync_folder(folder: Path) -> None:
    """Make new and renamed files outlast a power cut. Windows has no such call, nor needs it."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def write_durably(path: Path, text: str) -> None:
    """Replace a small file, so that a kill or a power cut leaves the old text or the new."""
    new = path.with_name(f"{path.name}.new")
    with patiently(new.open, "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    patiently(new.replace, path)
    sync_folder(path.parent)


class DataFolder:
    """A run is marked open from before its file exists until its results are written."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.audit_log = self.root / "audit.jsonl"
        self.log = self.root / "logs" / "gcvuv.log"
        self._runs = self.root / "runs"
        self._state = self.root / "state"
        self.sequence = self._state / "sequence.json"
        self.inbox_results = self._runs / "inbox"
        self.inbox_records = self._state / "inbox"
        self._ballast = self._state / "ballast"
        self._lock = FileLock(self._state / "daemon.lock", thread_local=False)

    def lock(self) -> None:
        """Claim the folder. The operating system frees the claim if the process dies."""
        try:
            for folder in (self._runs, self._state, self.log.parent):
                folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
        except Timeout:
            raise UserError(
                f"{self.root}: another daemon is using this folder. "
                "Stop it, or choose another folder with --data."
            ) from None
        except OSError as error:
            raise UserError(
                f"{self.root}: cannot be written ({error.strerror}). Choose another with --data."
            ) from None

    def unlock(self) -> None:
        self.drop_ballast()
        self._lock.release()

    def run_file(self, run: str) -> Path:
        return self._runs / f"{run}.h5"

    def result_folder(self, run: str) -> Path:
        return self._runs / run

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.root).free

    def mark(self, run: str, stage: Stage) -> None:
        sync_folder(self._runs)
        earlier = next(self._state.glob(f"{run}.*"), None)
        if earlier:  # a new name needs no space, which a full disk would not have
            patiently(earlier.replace, self._state / f"{run}.{stage}")
        else:
            (self._state / f"{run}.{stage}").touch()
        sync_folder(self._state)

    def mark_closed(self, run: str) -> None:
        sync_folder(self._runs)
        for stage in get_args(Stage):
            patiently((self._state / f"{run}.{stage}").unlink, missing_ok=True)

    def discard(self, run: str) -> None:
        """Remove a run that was prepared but never started."""
        patiently(self.run_file(run).unlink, missing_ok=True)
        self.mark_closed(run)

    def open_runs(self) -> dict[str, Stage]:
        """The runs that are not closed, oldest first, and how far each had come."""
        stages = get_args(Stage)
        return dict(
            sorted((p.stem, each) for each in stages for p in self._state.glob(f"*.{each}"))
        )

    def lay_ballast(self) -> None:
        """Hold some space, to give back for closing the run if another program fills the disk."""
        if not self._ballast.exists():
            with suppress(OSError):  # a run that fits may go ahead without it
                # Random bytes, since some file systems store zeros in no space at all.
                self._ballast.write_bytes(os.urandom(_BALLAST_BYTES))

    def drop_ballast(self) -> None:
        with suppress(OSError):
            self._ballast.unlink(missing_ok=True)
