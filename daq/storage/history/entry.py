"""One result folder, as the control charts see it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any

from daq.runtime.errors import UserError
from daq.settings.method import Method
from daq.settings.toml import parse_toml
from daq.settings.trends import TrendsTable
from daq.storage.history import earlier_releases
from daq.storage.result.acquired import MODIFIED, RECORDED, STATED
from daq.storage.result.summary import FORMAT_VERSION
from processing.trends.judging import MARKER_FIGURES, MarkerPeak

SUMMARY = "summary.json"
_CONDITIONS = {"oven", "carrier", "modulator", "detector"}
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RuntimeError)


@dataclass(frozen=True)
class Setup:
    """Runs share a chart only if all of this is the same."""

    method: str
    conditions: str
    """The method's tables that shape a chromatogram; the library, if there is no method."""
    instrument: str
    """Empty for files from other instruments."""
    period_s: float | None
    phase_s: float
    area_unit: str
    signal: str


@dataclass(frozen=True, eq=False)
class Entry:
    folder: Path
    setup: Setup
    table: TrendsTable
    sample: str
    """Its name, or else that of its file."""
    acquired: datetime | None
    by_file_date: bool
    processed: str
    identities: tuple[str, ...]
    """Results that share one of these are of the same run."""
    outcome: str
    is_blank: bool
    markers: tuple[MarkerPeak, ...]
    lamp_pct: float | None


def read_entry(folder: Path) -> Entry:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        if summary["format_version"] > FORMAT_VERSION:
            raise UserError(f"{folder}: written by a newer gcxgc-vuv; upgrade to read it")
        return _entry(folder, summary)
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, PermissionError):
            raise UserError(f"{folder}: cannot be read ({error.strerror})") from None
        raise UserError(f"{folder}: damaged or incomplete; process its run again") from error


def _entry(folder: Path, summary: Mapping[str, Any]) -> Entry:
    about = summary["provenance"]
    if "acquired" not in about:
        about = about | earlier_releases.about_the_run(folder, summary)
    rows = summary.get("markers")
    rows = earlier_releases.markers_in(folder, summary) if rows is None else rows
    try:
        conditions, table = _method(about["method_text"])
    except UserError as error:
        raise UserError(f"{folder}: {error}") from None
    period_s, source = _number(summary["modulation_period_s"]), about.get("acquired_from")
    instrument = about.get("instrument") or summary.get("instrument") or "unnamed"
    setup = Setup(
        method=str(about["method"]),
        conditions=conditions if about["method"] else str(about["library"]),
        instrument=str(instrument) if source == RECORDED else "",
        # A period that was found from the signal differs in its last digits.
        period_s=period_s and round(period_s, 2),
        phase_s=round(_number(summary["phase_s"]) or 0.0, 2),
        area_unit=str(summary["area_unit"]),
        signal=str(about.get("reading", {}).get("signal", "")),
    )
    moment = about.get("acquired")
    # A fingerprint samples the file, so it may miss that two state different times.
    content = about.get("fingerprint")
    content = f"{content} {moment}" if content and source == STATED else content
    identities = (content, moment and f"{about['input']} {moment}")
    return Entry(
        folder=folder,
        setup=setup,
        table=table,
        sample=str(about["sample"] or _file_name(about["input"])),
        acquired=datetime.fromisoformat(moment).astimezone(UTC) if moment else None,
        by_file_date=source == MODIFIED,
        processed=str(about["processed"]),
        identities=tuple(str(each) for each in identities if each),
        outcome=str(summary.get("outcome") or "completed"),
        is_blank=bool(about.get("is_blank")),
        markers=tuple(map(_marker, rows)),
        lamp_pct=_number(about.get("lamp_pct")),
    )


def _file_name(stated: str) -> str:
    """Every Agilent run has the same names for its signals, inside a folder with its own."""
    path = PureWindowsPath(stated)
    return (path.parent if path.parent.suffix.lower() == ".d" else path).stem


@lru_cache(256)
def _method(text: str) -> tuple[str, TrendsTable]:
    method = parse_toml(Method, text, Path("its method"))
    return method.model_dump_json(include=_CONDITIONS), method.trends


def _marker(row: Mapping[str, Any]) -> MarkerPeak:
    t1_s, t2_s, width1_s, width2_s, area = (_number(row[figure]) for figure in MARKER_FIGURES)
    if t1_s is None:
        raise ValueError("a marker has no retention time")
    flags = tuple(map(str, row["flags"]))
    return MarkerPeak(
        str(row["name"]), bool(row["polar"]), t1_s, t2_s, width1_s, width2_s, area, flags
    )


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
