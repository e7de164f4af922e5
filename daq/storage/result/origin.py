"""Which run a result was made from."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from daq.storage.result.archive import ARCHIVE, StoredResult

_SAMPLES, _SAMPLE_BYTES = 32, 2**15


def other_run(folder: Path, summary: Mapping[str, Any]) -> str | None:
    """The name of the run whose results are in a folder, unless it is that of `summary`."""
    if not any((folder / name).exists() for name in (ARCHIVE, "summary.json", "peaks.csv")):
        return None
    try:
        old = json.loads((folder / "summary.json").read_bytes())
        was, now = old["provenance"], summary["provenance"]
        if known := was.get("fingerprint") or old.get("run"):
            is_same = known == now["fingerprint"]
        else:  # an earlier release made it
            is_same = (was["input"], old["spectra"]) == (now["input"], summary["spectra"])
        return None if is_same else PureWindowsPath(was["input"]).name or "an unnamed run"
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return "an unknown run"


def run_file_of(stored: StoredResult) -> Path | None:
    """The run from which a result was made, unless it is gone."""
    stated = Path(stored.summary["provenance"]["input"].replace("\\", "/"))
    folder = stored.folder.resolve()
    # A data folder that was copied elsewhere has the run beside its results.
    beside = folder.parent / stated.name
    places = (beside, stated) if beside.stem == folder.name else (stated,)
    return next((place for place in places if place.name and place.exists()), None)


def fingerprint_of(path: Path, *choices: object) -> str:
    """Of a run's file or folder, and of the choice of a signal in it. Large files are sampled."""
    digest = hashlib.sha256(ascii(choices).encode())
    for each in sorted(path.iterdir()) if path.is_dir() else [path]:
        if each.is_file():
            size = each.stat().st_size
            digest.update(str(size).encode())
            with each.open("rb") as file:
                for start in range(0, size, max(size // _SAMPLES, _SAMPLE_BYTES)):
                    file.seek(start)
                    digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()[:32]
