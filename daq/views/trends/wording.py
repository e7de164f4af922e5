"""What the control charts found, in sentences."""

from collections.abc import Sequence
from datetime import datetime

from daq.storage.history.series import ChartedRun, Series
from daq.views.wording import fixed, shortened, significant
from processing.trends.chart import DRIFT_RUNS, Status
from processing.trends.judging import FIGURES, LAMP, Point

NAMES = {
    "t1_s": "first-dimension retention time",
    "t2_s": "second-dimension retention time",
    "width1_s": "first-dimension width",
    "width2_s": "second-dimension width",
    "area": "area",
    LAMP: "lamp level",
}
_CHECKS = {
    "t1_s": "Check the carrier flow, the oven and the inlet for leaks.",
    "t2_s": "Check the second oven, the carrier flow and the modulator's timing.",
    "width1_s": "Check the liner, the first column and the amount injected.",
    "width2_s": "Check the modulator, the second column and the make-up gas.",
    "area": "Check the syringe, the split, the make-up gas and the marker solution.",
    LAMP: "Check the lamp and the cell's windows.",
}
_MOST_NAMES, _MOST_EARLIER = 6, 10


def unit_of(figure: str, area_unit: str) -> str:
    return {"area": area_unit, LAMP: "% of full scale"}.get(figure, "s")


def number(value: float | None, figure: str) -> str:
    decimals = {"t1_s": 2, "t2_s": 3, LAMP: 1}.get(figure)
    return significant(value, 4) if decimals is None else fixed(value, decimals)


def local(moment: datetime | None) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}" if moment else ""


def run_name(run: ChartedRun) -> str:
    return f"{shortened(run.entry.sample, 60)} ({local(run.acquired)})"


def title(series: Series, among: Sequence[Series]) -> str:
    """With a number, where the method's name and the instrument do not tell it from others."""
    own = series.setup
    text = f"Method {shortened(own.method, 80)}" if own.method else "No method"
    text += f" on {shortened(own.instrument, 60)}" if own.instrument else ", imported runs"
    alike = [
        s for s in among if (s.setup.method, s.setup.instrument) == (own.method, own.instrument)
    ]
    if len(alike) > 1:
        text += f", conditions {len(alike) - alike.index(series)} of {len(alike)}"
    return text


def finding_texts(run: ChartedRun) -> list[str]:
    """One for the markers that were not found, and one for each figure that is out of limits."""
    findings, texts = run.findings, []
    if missing := [name for (name, _), point in findings.items() if point.value is None]:
        texts.append(
            f"{_listed(missing)} {'was' if len(missing) == 1 else 'were'} found in the earlier "
            "runs, but not in this one. Check the injection and the marker solution."
        )
    for figure in FIGURES:
        out = {n: p for (n, f), p in findings.items() if f == figure and p.value is not None}
        if out:
            worst, *others = sorted(out, key=lambda name: -_excess(out[name]))
            also = f" This is also out of limits for {_listed(others)}." if others else ""
            texts.append(f"{_finding(run, worst, figure)}{also} {_CHECKS[figure]}")
    return texts


def findings_in_brief(run: ChartedRun) -> str:
    markers: dict[str, list[str]] = {}
    for (marker, figure), point in run.findings.items():
        markers.setdefault("not found" if point.value is None else NAMES[figure], []).append(marker)
    return "; ".join(
        f"{what} ({_listed(names)})" if any(names) else what for what, names in markers.items()
    )


def _excess(point: Point) -> float:
    if point.value is None or not (point.limits and point.limits.reach):
        return 0.0
    return abs(point.value - point.limits.centre) / point.limits.reach


def _finding(run: ChartedRun, marker: str, figure: str) -> str:
    value, status, limits = run.points[marker, figure]
    assert limits is not None
    unit = unit_of(figure, run.entry.setup.area_unit)
    subject = f"The {NAMES[figure]}" + (f" of {shortened(marker, 60)}" if marker else "")
    text = f"{subject} is {number(value, figure)} {unit}".rstrip()
    centre = number(limits.centre, figure)
    if status in (Status.ABOVE, Status.BELOW):
        lower, upper = number(limits.lower, figure), number(limits.upper, figure)
        text += f", {status} its limits of {lower} to {upper} (centre line {centre})."
    else:
        text += f", and has {status} from its centre line of {centre} over {DRIFT_RUNS} runs."
    flags = [flag for each in run.entry.markers if each.name == marker for flag in each.flags]
    if doubts := [flag for flag in flags if flag in ("gap", "saturated", "crowded", "manual")]:
        text += f" Its peak is flagged {' and '.join(doubts)}."
    return text


def _listed(names: Sequence[str]) -> str:
    shown = [shortened(name, 60) for name in names[:_MOST_NAMES]]
    shown += [f"{len(names) - _MOST_NAMES} more"] if len(names) > _MOST_NAMES else []
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def verdict(series: Series) -> str:
    """On the latest run."""
    if not series.runs:
        return "No run counts."
    return verdict_on(series, len(series.runs) - 1, f"The latest run, {run_name(series.runs[-1])},")


def verdict_on(series: Series, place: int, subject: str) -> str:
    run, settings = series.runs[place], series.table.settings()
    fewest = settings.centre_runs if settings.sds else settings.fewest_runs
    if run.findings:
        return f"{subject} is out of limits."
    if any(point.limits for point in run.points.values()):
        return f"{subject} is within limits."
    if not run.points:
        return f"{subject} has no markers and no lamp level to chart."
    since = " since the restart" if any(each.restarts for each in series.runs[: place + 1]) else ""
    return f"Too few runs{since} for limits: a run is judged once {fewest} earlier ones count."


def notes(series: Series) -> list[str]:
    """What a reader must know before trusting the charts."""
    runs, settings = series.runs, series.table.settings()
    found: list[str] = []
    if not runs:
        return found
    limits = [point.limits for point in runs[-1].points.values() if point.limits]
    # One run fewer is what a full set leaves when its worst is screened out.
    if limits and (most := max(each.runs for each in limits)) < settings.centre_runs - 1:
        found.append(
            f"So far {most} of {settings.centre_runs} runs set the centre lines, so the limits "
            "will still change."
        )
    if later := [each for each in series.table.restart if each > runs[-1].acquired]:
        found.append(f"No run has been acquired since the restart at {local(min(later))}.")
    if dated := sum(run.entry.by_file_date for run in runs):
        found.append(
            f"For {dated} of the {len(runs)} runs the file states no time of acquisition that can "
            "be read, so the time at which it was last changed is used. Copying may alter that."
        )
    if not series.setup.method:
        found.append(
            "These runs were processed with no method, so check that they were acquired under "
            "the same conditions."
        )
    if not settings.alkane_areas and any(not each.polar for each in runs[-1].entry.markers):
        found.append(
            "The alkanes' areas have no limits, since a sample may hold alkanes of its own. "
            "Set samples or alkane_areas under [trends] to judge them."
        )
    return found


def outline(series: Series, among: Sequence[Series]) -> list[str]:
    """A heading and its lines, for a terminal."""
    runs = series.runs
    heading = f"{title(series, among)}: {len(runs)} charted, {len(series.left_out)} left out"
    lines = [heading, verdict(series), *(finding_texts(runs[-1]) if runs else ())]
    earlier = [run for run in reversed(runs[:-1]) if run.findings]
    lines += [f"Earlier, {run_name(r)}: {findings_in_brief(r)}" for r in earlier[:_MOST_EARLIER]]
    if len(earlier) > _MOST_EARLIER:
        lines.append(f"Before those, {len(earlier) - _MOST_EARLIER} more were out of limits.")
    return [*lines, *notes(series)]
