"""When a run was acquired, as its results record it."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypedDict

RECORDED, STATED, MODIFIED = "recorded", "stated", "modified"
_RUN_ID = re.compile(r"(\d{8})-(\d{6})-[0-9a-f]{6}")


class Acquired(TypedDict, total=False):
    """Fields of `Provenance`; none if the time is unknown."""

    acquired: str
    acquired_from: str


def of_recorded_run(run: str) -> Acquired:
    if parts := _RUN_ID.fullmatch(run):
        with suppress(ValueError):
            return _fields(datetime.fromisoformat(f"{parts[1]}T{parts[2]}Z"), RECORDED)
    return {}


def of_imported_run(path: Path, stated: datetime | None = None) -> Acquired:
    if stated:
        return _fields(stated, STATED)
    with suppress(OSError, ValueError, OverflowError):
        return _fields(datetime.fromtimestamp(path.stat().st_mtime, UTC), MODIFIED)
    return {}


def _fields(moment: datetime, source: str) -> Acquired:
    return {"acquired": moment.isoformat(), "acquired_from": source}
