"""What the run was, and where its results came from."""

from markupsafe import Markup

from daq.storage.result.acquired import MODIFIED
from daq.storage.result.archive import StoredResult
from daq.views.report.balance import signal_balance
from daq.views.report.markup import NOTHING, bullets, facts, tag
from daq.views.review import review_of


def headline(stored: StoredResult) -> Markup:
    """The first things to know, with anything that casts doubt on the results."""
    summary, result, period_s = stored.summary, stored.result, stored.acquisition.period_s
    provenance, outcome = summary["provenance"], summary.get("outcome", "")
    missing = summary["missing_spectra"]
    doubts = [*result.warnings, *(f"Suitability: {b}" for b in result.suitability.breaches)]
    if missing:
        doubts.insert(0, f"{missing:,} spectra are missing. Peaks that lack any are flagged gap.")
    if outcome and outcome != "completed":
        doubts.insert(0, f"The run did not go to its end; its outcome is {outcome}.")
    pairs = (
        ("Sample", provenance["sample"]),
        ("Method", provenance["method"]),
        ("Operator", provenance.get("operator", "")),
        ("Run", summary.get("run", "")),
        ("Outcome", outcome),
        ("Review", review_of(summary)["state_text"]),
        ("Peaks", f"{summary['peaks']:,}, of which {summary['named_peaks']:,} named"),
        ("Spectra", f"{summary['spectra']:,}, and {missing:,} missing"),
        ("Modulation", f"{period_s:.6g} s" if period_s else "none"),
    )
    return facts(pairs) + bullets(doubts, "warnings") + signal_balance(result.balance)


def origins(stored: StoredResult) -> Markup:
    summary, acquisition = stored.summary, stored.acquisition
    provenance = summary["provenance"]
    low_nm, high_nm = summary["wavelength_range_nm"]
    entries = provenance["library_entries"]
    pairs = (
        ("Run file", provenance["input"]),
        ("Instrument", summary.get("instrument", "")),
        ("Library", f"{provenance['library']} ({entries:,} entries)" if entries else "none"),
        (
            "Wavelengths",
            f"{summary['wavelengths']:,}, from {low_nm:.1f} to {high_nm:.1f} nm"
            if summary["wavelengths"] > 1
            else "one channel",
        ),
        ("Path length", _with_unit(acquisition.path_length_cm, "cm")),
        ("Flow through the cell", _with_unit(acquisition.cell_flow_ml_min, "mL/min")),
        ("Modulation phase", _with_unit(acquisition.phase_s, "s")),
        ("Analysis", _settings(provenance["settings"] or {})),
        ("Software", f"{provenance['software']} {provenance['version']}"),
        ("Acquired", _acquired(provenance)),
        ("Lamp", f"{lamp:.1f} % of full scale" if (lamp := provenance.get("lamp_pct")) else ""),
        ("Processed", provenance["processed"]),
    )
    text = provenance["method_text"]
    return facts(pairs, "origins") + (tag("h3", "Method") + tag("pre", text) if text else NOTHING)


def _acquired(provenance: dict[str, str]) -> str:
    by_file_date = provenance.get("acquired_from") == MODIFIED
    return provenance.get("acquired", "") + (" (the file's last change)" if by_file_date else "")


def _with_unit(value: float | None, unit: str) -> str:
    return f"{value:g} {unit}" if value else ""


def _settings(settings: dict[str, object]) -> str:
    numbers = {key: value for key, value in settings.items() if isinstance(value, int | float)}
    return ", ".join(f"{key} = {value:g}" for key, value in numbers.items())
