"""Every chart of one method's runs, taken in the order in which they were acquired."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from processing.trends.chart import FEWEST_RUNS, ControlChart, Limits, Rule, Status

MARKER_FIGURES = ("t1_s", "t2_s", "width1_s", "width2_s", "area")
LAMP = "lamp_pct"
FIGURES = (*MARKER_FIGURES, LAMP)
LEAST = {"t1_s": 1.0, "t2_s": 0.02, "width1_s": 10.0, "width2_s": 10.0, "area": 5.0, LAMP: 5.0}
"""No calculated limit is nearer to the centre line, however alike the first runs were."""
RELATIVE = ("width1_s", "width2_s", "area", LAMP)
_USUAL_SHARE = 0.9

Key = tuple[str, str]
"""A marker, which is empty for the lamp, and a figure."""


@dataclass(frozen=True, slots=True)
class MarkerPeak:
    name: str
    polar: bool
    t1_s: float
    t2_s: float | None = None
    width1_s: float | None = None
    width2_s: float | None = None
    area: float | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Measured:
    """What one run gives to the charts."""

    markers: Sequence[MarkerPeak]
    lamp_pct: float | None = None
    restarts: bool = False
    """The centre lines and limits are set anew, from this run on."""


@dataclass(frozen=True)
class TrendSettings:
    centre_runs: int = 20
    false_alarm_pct: float = 1.0
    """Of steady runs, over all their charts together."""
    sds: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    alkane_areas: bool = False

    @property
    def fewest_runs(self) -> int:
        return min(FEWEST_RUNS, self.centre_runs)


class Point(NamedTuple):
    """A marker that was not found is a point with no value on its chart of `t1_s`."""

    value: float | None
    status: Status
    limits: Limits | None = None


def judge(runs: Sequence[Measured], settings: TrendSettings) -> list[dict[Key, Point]]:
    """The points of each run. No later run changes them."""
    judged, charts = [], _Charts(settings)
    for run in runs:
        if run.restarts:
            charts = _Charts(settings)
        judged.append(charts.add(run))
    return judged


class _Charts:
    def __init__(self, settings: TrendSettings) -> None:
        self._settings = settings
        self._charts: dict[Key, ControlChart] = {}
        self._found: dict[str, list[bool]] = {}

    def add(self, run: Measured) -> dict[Key, Point]:
        points: dict[Key, Point] = {}
        values: dict[Key, float] = {} if run.lamp_pct is None else {("", LAMP): run.lamp_pct}
        for marker in run.markers:
            for figure in MARKER_FIGURES:
                if (value := getattr(marker, figure)) is None:
                    continue
                if figure == "area" and not (marker.polar or self._settings.alkane_areas):
                    points[marker.name, figure] = Point(value, Status.NO_LIMITS)
                else:
                    values[marker.name, figure] = value
        for key in values.keys() - self._charts.keys():
            self._charts[key] = ControlChart(self._rule(key[1]))
        chance = self._settings.false_alarm_pct / 100 / max(len(self._charts), 1)
        for key, value in values.items():
            chart = self._charts[key]
            limits = chart.limits
            points[key] = Point(value, chart.add(value, chance), limits)
        for name in self._missing({marker.name for marker in run.markers}):
            points[name, "t1_s"] = Point(None, Status.MISSING, self._charts[name, "t1_s"].limits)
        return points

    def _rule(self, figure: str) -> Rule:
        own = self._settings
        relative, fixed = figure in RELATIVE, own.fixed.get(figure)
        return Rule(own.centre_runs, LEAST[figure], relative, fixed, own.sds)

    def _missing(self, names: set[str]) -> list[str]:
        """A marker that came and went in the first runs is not expected in later ones."""
        missing = []
        for name in sorted(names - self._found.keys()):
            self._found[name] = []
        for name, found in self._found.items():
            usual = max(self._settings.fewest_runs, _USUAL_SHARE * len(found))
            if name not in names and sum(found) >= usual:
                missing.append(name)
            elif names and len(found) < self._settings.centre_runs:
                found.append(name in names)
        return missing
