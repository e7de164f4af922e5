"""All that a sample sheet gives, and what the chemist should be told of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from daq.jobs.concentrations.curves import Curves
from daq.jobs.concentrations.injections import BLANK_MARGIN, Injection
from daq.jobs.concentrations.runs import Run
from daq.jobs.concentrations.samples import MOST_SPREAD, Reported
from daq.jobs.concentrations.sheet import Kind, SampleSheet
from daq.settings.quantitation import Quantitation
from daq.views import wording
from daq.views.wording import significant

FLAGS = {
    **wording.FLAGS,
    "not_found": "No peak has its name.",
    "ambiguous": "A peak may be this compound, or may hide it. Name it with gcvuv review.",
    "several_peaks": "Several peaks have its name, and the largest was used.",
    "no_run": "The row has no run with results.",
    "no_curve": "The standards gave no curve for it.",
    "in_blank": f"Its response is less than {BLANK_MARGIN} times the blank's, which was not "
    "taken off.",
    "control_failed": "The control before or after it is outside the limits of recovery.",
    "standard_failed": "A standard of its curve is outside the limits of recovery.",
    "internal_standard_area": "The internal standard has less than half, or more than twice, its "
    "area in the standards.",
    "replicate_left_out": "An injection that gave no result, or one outside the range, was left "
    "out.",
    "replicates_differ": f"Its injections differ by more than {100 * MOST_SPREAD:.0f} %.",
}
_WARNED = (
    "above_range", "ambiguous", "several_peaks", "saturated", "gap", "no_internal_standard",
    "internal_standard_area", "replicates_differ",
)  # fmt: skip
_MOST_LISTED = 8


@dataclass(frozen=True)
class Outcome:
    sheet: SampleSheet
    rules: Quantitation
    curves: Curves
    injections: Sequence[Injection]
    reported: Sequence[Reported]
    about_runs: Sequence[str]

    @property
    def samples(self) -> dict[str, str]:
        """The unit of each, in the order of the sheet."""
        return {each.sample: each.unit for each in self.reported}

    @property
    def by_compound(self) -> dict[str, list[Reported]]:
        found: dict[str, list[Reported]] = {name: [] for name in self.curves.compounds}
        for each in self.reported:
            found[each.compound].append(each)
        return found

    @property
    def controls(self) -> list[Injection]:
        judged = (each for each in self.of_kind(Kind.CONTROL) if each.passed is not None)
        return sorted(judged, key=lambda each: each.entry.row)

    @property
    def in_blanks(self) -> list[Injection]:
        found = (each for each in self.of_kind(Kind.BLANK) if each.response.area is not None)
        return sorted(found, key=lambda each: each.entry.row)

    @property
    def warnings(self) -> list[str]:
        found = (*self.sheet.table.warnings, *self.about_runs, *self.curves.warnings)
        return list(dict.fromkeys([*found, *self._about_checks(), *self._about_samples()]))

    def of_kind(self, kind: Kind) -> list[Injection]:
        return [each for each in self.injections if each.entry.kind is kind]

    def _about_checks(self) -> Iterator[str]:
        limits = f"{self.rules.min_recovery_pct:g} to {self.rules.max_recovery_pct:g} %"
        for kind, remedy in (
            (Kind.STANDARD, "check it, or try another weighting"),
            (Kind.CONTROL, "the samples on either side of it are flagged control_failed"),
        ):
            failed = (each for each in self.of_kind(kind) if each.passed is False)
            for run, own in _by_run(failed).items():
                found = listed(f"{each.compound} {_recovery(each)}" for each in own)
                yield f"the {kind} {run} is outside {limits} ({found}); {remedy}"
        for run, own in _by_run(self.of_kind(Kind.CONTROL)).items():
            if all(each.passed is None for each in own):
                yield f"the control {run} checks nothing, as no compound with a level has a curve"
        for run, own in _by_run(self.in_blanks).items():
            yield f"the blank {run} contains {listed(map(_content, own))}"

    def _about_samples(self) -> Iterator[str]:
        for flag in _WARNED:
            own = [f"{e.compound} in {e.sample}" for e in self.reported if flag in e.flags]
            if own:
                yield f"flagged {flag}: {listed(own)}. {FLAGS[flag]}"


def about_runs(
    sheet: SampleSheet, paired: Mapping[int, Run], runs: Sequence[Run], area_unit: str | None
) -> Iterator[str]:
    """`area_unit` is the curves'; None for ratios, which need none."""
    for entry in sheet.entries:
        run = paired.get(entry.row)
        if entry.kind is Kind.SKIP:
            continue
        if run is None or run.error:
            why = run.error if run else f"no run is named {entry.run!r}"
            yield str(sheet.error(entry, f"this {entry.kind} has no results, as {why}"))
        elif not (run.peaks or run.taken_off) and entry.kind is Kind.SAMPLE:
            yield f"no peak of {run.name} is named; check the injection and the library"
        elif area_unit is not None and bool(area_unit) != bool(run.area_unit):
            unit = area_unit or run.area_unit
            yield f"only {run.name} or the curves state a unit of area; both were taken as {unit}"
    taken = {run.folder for run in paired.values()}
    if spare := [run.name for run in runs if run.folder not in taken]:
        yield f"{sheet.table.path}: these runs have no row, and were left out: {listed(spare)}"


def listed(texts: Iterable[str]) -> str:
    items = list(texts)
    more = f"; and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return "; ".join(items[:_MOST_LISTED]) + more


def _by_run(injections: Iterable[Injection]) -> dict[str, list[Injection]]:
    found = defaultdict(list)
    for each in sorted(injections, key=lambda each: each.entry.row):
        found[each.run.name if each.run else each.entry.run].append(each)
    return found


def _recovery(each: Injection) -> str:
    return each.flags[0] if each.recovery_pct is None else f"{each.recovery_pct:.1f} %"


def _content(each: Injection) -> str:
    if each.value is None or "below_lod" in each.flags:
        return f"{each.compound} (area {significant(each.response.area)})"
    return f"{each.compound} ({significant(each.value)} {each.unit})"
