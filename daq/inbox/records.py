"""What has become of each run of the inbox, kept across restarts in a small file for each."""

import hashlib
import json
import logging
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import TypeAdapter

from daq.runtime.errors import UserError
from daq.storage.data_folder import write_durably

log = logging.getLogger(__name__)
FORMAT_VERSION = 1
_LONGEST_NAME = 48


@dataclass(frozen=True)
class Record:
    name: str
    """The path within the inbox, which stays the same if the share gets another drive letter."""
    source: str
    """The absolute path."""
    folder: str
    """The name of its result folder."""
    stamp: str = ""
    digest: str = ""
    """Of the content that was processed; empty after a failure."""
    run: str | None = None
    """The id under which it was last published."""
    error: str | None = None
    recipe: str = ""
    """Of the rule and the method with which it failed."""


_RECORD = TypeAdapter(Record)


def new_record(name: str, source: Path) -> Record:
    """The folder has the file's name, in letters that any file system takes, and a digest."""
    words = re.sub(r"[^\w-]+", "-", source.name)[:_LONGEST_NAME].strip("-") or "run"
    return Record(name, str(source), f"{words}-{_key(str(source))[:8]}")


class Records:
    """None is ever removed, since a share that is not mounted looks like an empty folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        found = filter(None, map(_read, folder.glob("*.json")))
        self._records = {_key(record.name): record for record in found}

    def get(self, name: str) -> Record | None:
        return self._records.get(_key(name))

    def put(self, record: Record) -> None:
        """If this raises, the record still holds until the daemon ends."""
        self._records[_key(record.name)] = record
        self._folder.mkdir(parents=True, exist_ok=True)
        text = json.dumps({"format_version": FORMAT_VERSION, **asdict(record)}, indent=2)
        write_durably(self._folder / f"{_key(record.name)}.json", text + "\n")


def _key(name: str) -> str:
    return hashlib.sha256(ascii(os.path.normcase(name)).encode()).hexdigest()[:32]


def _read(path: Path) -> Record | None:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise UserError(f"{path}: written by a newer gcxgc-vuv; upgrade to read it")
        return _RECORD.validate_python(stored)
    except (ValueError, KeyError, TypeError):
        log.warning("%s is damaged, so its run is processed again.", path)
        path.unlink()
        return None
