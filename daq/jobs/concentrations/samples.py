"""The result that is reported for a compound in a sample, from all its injections."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from daq.jobs.concentrations.injections import Injection
from daq.jobs.concentrations.sheet import Kind, SampleSheet
from daq.views.wording import significant

NOT_DETECTED = "n.d."
MOST_SPREAD = 0.2
"""Between the highest and the lowest replicate, relative to their mean."""
_TOO_LOW = {"below_lod", "below_loq"}


@dataclass(frozen=True)
class Reported:
    """A `value`, or else in `text` what can be said without one, which may be nothing."""

    sample: str
    compound: str
    unit: str
    value: float | None
    text: str
    sd: float | None
    """Between the replicates that were used; of a lone injection, from the curve."""
    used: int
    flags: tuple[str, ...]


def report_samples(sheet: SampleSheet, injections: Sequence[Injection]) -> list[Reported]:
    groups: dict[tuple[str, str], list[Injection]] = defaultdict(list)
    for each in injections:
        if each.entry.kind is Kind.SAMPLE:
            group = groups[each.compound, each.entry.sample]
            if group and group[0].unit != each.unit:
                raise sheet.error(
                    each.entry,
                    f"one replicate is in {group[0].unit} and this one in {each.unit}; fill in "
                    "the same columns for both, or give them different names",
                )
            group.append(each)
    return [_reported(group) for group in groups.values()]


def _reported(group: Sequence[Injection]) -> Reported:
    """The mean of the injections in the range; with none, of those that can be quantified."""
    first = group[0]
    measured = [each for each in group if each.value is not None]
    usable = [each for each in measured if not {*_TOO_LOW, "above_range"} & set(each.flags)]
    used = [each for each in usable if "below_range" not in each.flags] or usable
    values = [each.value for each in used if each.value is not None]
    text, behind = ("", used) if used else _limit(group, measured)
    flags = [flag for each in behind for flag in each.flags]
    flags += ["replicate_left_out"] * (len(behind) < len(group))
    mean = fmean(values) if values else None
    if mean and _disagree(group, values, mean):
        flags.append("replicates_differ")
    sd = stdev(values) if len(values) > 1 else None
    if len(used) == 1:
        sd = used[0].scaled(used[0].injected.sd)
    flagged = tuple(dict.fromkeys(flags))
    return Reported(
        first.entry.sample, first.compound, first.unit, mean, text, sd, len(used), flagged
    )


def _limit(
    group: Sequence[Injection], measured: Sequence[Injection]
) -> tuple[str, Sequence[Injection]]:
    """What to say of a compound that no injection quantifies, and the injections that say it."""
    if high := [each for each in measured if "above_range" in each.flags]:
        top = max(each.factor * each.curve.highest for each in high if each.curve)
        return f">{significant(top)}", high
    if measured:
        return f"<{significant(min(map(_lower_limit, measured)))}", measured
    absent = [each for each in group if "not_found" in each.flags]
    if absent and not any("ambiguous" in each.flags for each in group):
        return NOT_DETECTED, absent
    return "", group


def _lower_limit(each: Injection) -> float:
    """The limit of quantitation; the lowest standard, if the curve gives none."""
    assert each.curve
    return each.factor * (each.curve.quantitation_limit or each.curve.lowest)


def _disagree(group: Sequence[Injection], values: Sequence[float], mean: float) -> bool:
    """An injection that was left out disagrees if the mean should have been within its reach."""
    for each in group:
        if not each.curve or not each.curve.lowest < mean / each.factor < each.curve.highest:
            continue
        found = 0.0 if "not_found" in each.flags else each.value
        if found is not None and abs(found - mean) > MOST_SPREAD * mean:
            return True
    return max(values) - min(values) > MOST_SPREAD * mean
