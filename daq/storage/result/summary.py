"""`summary.json`: what the run was, where its results came from, and their totals."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np

from daq.formats.calibrations import describe
from daq.storage.result.balance import balance_figures
from daq.storage.result.marker_peaks import marker_rows
from daq.storage.result.totals import totals_figures, totals_of
from processing.results import RunResult
from processing.settings import Acquisition, AnalysisSettings

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Provenance:
    """What went into a result. What is not known is empty."""

    input: str = ""
    """The path of the run's file."""
    sample: str = ""
    method: str = ""
    """The method's name or path; `method_text` is its TOML."""
    method_text: str = ""
    library: str = ""
    library_entries: int = 0
    settings: AnalysisSettings | None = None
    instrument: str = ""
    acquired: str = ""
    """ISO 8601. `acquired_from` says how it is known."""
    acquired_from: str = ""
    lamp_pct: float | None = None
    """Of a recorded run's reference spectrum."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    """The options with which an imported file was read, where they were given."""
    fingerprint: str = ""
    """The same for all results of one run, wherever its file lies."""
    blank: str = ""
    """The path of the run or result that is taken off as a blank."""
    is_blank: bool = False
    """The run is itself a sequence's blank."""
    operator: str = ""
    """Who started the run."""


def summarise(
    result: RunResult, acquisition: Acquisition, provenance: Provenance, extra: Mapping[str, Any]
) -> dict[str, Any]:
    """The content of `summary.json`; `extra` adds keys at its top level."""
    wavelength_nm = acquisition.wavelength_nm
    summary = {
        "format_version": FORMAT_VERSION,
        "modulation_period_s": acquisition.period_s,
        "phase_s": acquisition.phase_s,
        "spectra": result.spectra,
        "missing_spectra": result.missing_spectra,
        "wavelengths": len(wavelength_nm),
        "wavelength_range_nm": [wavelength_nm[0], wavelength_nm[-1]],
        "unit": acquisition.unit,
        "area_unit": f"{acquisition.unit}·s" if acquisition.unit else "",
        "path_length_cm": acquisition.path_length_cm,
        "cell_flow_ml_min": acquisition.cell_flow_ml_min,
        **figures_of(result),
        "provenance": {
            **asdict(provenance),
            "software": "gcxgc-vuv",
            "version": version("gcxgc-vuv"),
            "processed": datetime.now(UTC).isoformat(timespec="seconds"),
        },
        **extra,
    }
    return {key: _plain(value) for key, value in summary.items()}


def figures_of(result: RunResult) -> dict[str, Any]:
    """The keys of `summary.json` that a correction may change."""
    analytes = [peak for peak in result.peaks if "background" not in peak.flags]
    figures = {
        "peaks": len(analytes),
        "named_peaks": sum(bool(peak.name) for peak in analytes),
        "background_peaks": len(result.peaks) - len(analytes),
        "signal_balance": balance_figures(result.balance) if result.balance else None,
        "totals": totals_figures(totals_of(result)),
        "warnings": result.warnings,
        "diagnostics": result.diagnostics,
        "indices": describe(result.index_calibration) if result.index_calibration else None,
        "markers": marker_rows(map(vars, result.suitability.markers), [*map(vars, result.peaks)]),
        "suitability": {
            **asdict(result.suitability),
            "breaches": [asdict(b) | {"message": str(b)} for b in result.suitability.breaches],
        },
    }
    return {key: _plain(value) for key, value in figures.items()}


def library_folder(summary: Mapping[str, Any]) -> Path | None:
    """The folder of a result's library. A relative path stands for the copy in a recorded run."""
    stated = summary["provenance"]["library"]
    absolute = PurePosixPath(stated).is_absolute() or PureWindowsPath(stated).is_absolute()
    return Path(stated) if absolute else None


def summary_text(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """JSON has no NaN, tuples or NumPy scalars."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
