"""Result folders that hold only a summary, written by the real code from made-up peaks."""

from datetime import UTC, datetime, timedelta

import numpy as np

from daq.storage.result.summary import Provenance, summarise, summary_text
from processing.peak import Peak
from processing.results import RunResult
from processing.settings import Acquisition
from processing.suitability import Suitability
from processing.suitability.figures import MarkerFigures, Performance

FIRST_DAY = datetime(2026, 3, 1, 12, tzinfo=UTC)
MARKERS = {"n-C10": 400.0, "n-C12": 600.0, "PEG-2": 500.0}
METHOD = "[oven]\nstart_c = 40\nhold_s = 900\n"


def write_run(root, day, *, name=None, markers=MARKERS, change=None, outcome="completed", **about):
    """`change` has, for a marker, what is added to each of its figures. `about` is provenance."""
    rng, peaks = np.random.default_rng(day), []
    for marker, t1_s in markers.items():
        steady = {"t1_s": t1_s, "t2_s": 1.5, "width1_s": 8.0, "width2_s": 0.1, "area": 2.0}
        spreads = (0.1, 0.001, 0.05, 0.001, 0.01)
        figures = dict(zip(steady, rng.normal(list(steady.values()), spreads), strict=True))
        for figure, amount in (change or {}).get(marker, {}).items():
            figures[figure] = figures.get(figure, 0.0) + amount
        peaks.append(Peak(len(peaks) + 1, marker, **figures))
    found = tuple(MarkerFigures(each, Performance(), polar="PEG" in each) for each in markers)
    result = RunResult(tuple(peaks), 1000, 0, suitability=Suitability(found))
    usual = {
        "input": f"day{day}.h5",
        "sample": f"lot {day}",
        "method": "fuel",
        "method_text": METHOD,
        "instrument": "sim",
        "acquired": (FIRST_DAY + timedelta(days=day)).isoformat(),
        "acquired_from": "recorded",
        "lamp_pct": rng.normal(70, 0.1),
        "fingerprint": f"run {day}",
    }
    acquisition = Acquisition(np.array([150.0, 200.0]), period_s=4.0)
    summary = summarise(result, acquisition, Provenance(**usual | about), {"outcome": outcome})
    folder = root / (name or f"run{day:04}")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "summary.json").write_text(summary_text(summary), "utf-8")
    return folder


def write_runs(root, days=range(8), **options):
    return [write_run(root, day, **options) for day in days]


def with_trends(table):
    return f"{METHOD}[trends]\n{table}\n"
