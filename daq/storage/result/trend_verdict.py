"""`trend-verdict.json`: what the control charts said of a run, which rests on other results."""

import json
import shutil
from pathlib import Path
from typing import NamedTuple

from daq.formats.atomic import replacing

TREND_VERDICT = "trend-verdict.json"
FORMAT_VERSION = 1


class TrendVerdict(NamedTuple):
    text: str
    findings: tuple[str, ...] = ()
    """One for each figure that is out of limits."""


def read_verdict(folder: Path) -> TrendVerdict | None:
    """None if the run has not been judged. A file that cannot be read gives one that says so."""
    try:
        stored = json.loads((folder / TREND_VERDICT).read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            return TrendVerdict(f"A newer gcxgc-vuv wrote {TREND_VERDICT}; upgrade to read it.")
        return TrendVerdict(str(stored["text"]), tuple(map(str, stored["findings"])))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return TrendVerdict(f"The run was judged, but {TREND_VERDICT} cannot be read.")


def write_verdict(folder: Path, verdict: TrendVerdict | None) -> None:
    if verdict is None:
        (folder / TREND_VERDICT).unlink(missing_ok=True)
        return
    text = json.dumps({"format_version": FORMAT_VERSION, **verdict._asdict()}, indent=2)
    with replacing(folder / TREND_VERDICT) as scratch:
        scratch.write_text(text + "\n", "utf-8")


def copy_verdict(folder: Path, new: Path) -> None:
    """To a new result of the same run."""
    if (folder / TREND_VERDICT).is_file():
        shutil.copyfile(folder / TREND_VERDICT, new / TREND_VERDICT)
