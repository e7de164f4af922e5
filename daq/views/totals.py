"""A sample's totals in words and tables, as the report and the page show them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from daq.storage.result.totals import Totals
from daq.views.wording import fixed, significant
from processing.fuels.added import Addition
from processing.fuels.boiling import EXTRAPOLATED, FARTHEST_LRI, Curve, Cut, Distribution
from processing.fuels.totals import MOST_UNWEIGHED, SampleTotal, SampleTotals

SHOWN_PCTS = (0.5, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99.5)
COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7b5ea7",
    "#b5ab1e", "#8c564b",
)  # fmt: skip
OTHERS, OTHERS_COLOUR = "other classes", "#8a929c"
WHOLE, NO_CLASS = "Whole sample", "no class"
BY_CARBON, BOILING = "Mass % of sample by carbon number", "Boiling-point distribution"
CARBON_NOTE = "The carbon number of unnamed and unresolved signal is estimated from its retention."
_LEAST_PCT = 0.005
_MOST_ADDITIONS = 12


@dataclass(frozen=True)
class TextTable:
    """Its first column is text, and the others are numbers."""

    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


@dataclass(frozen=True)
class CarbonShares:
    """One class's per cent of the sample, by carbon number."""

    label: str
    colour: str
    pcts: dict[int | None, float]


def ranked(masses: SampleTotals) -> list[SampleTotal]:
    return sorted(masses.classes, key=lambda each: (-each.sample_ng, -each.total.amount_ng))


def class_colours(masses: SampleTotals) -> dict[str, str]:
    """For the sample's largest classes, in order."""
    names = (each.total.compound_class for each in ranked(masses) if each.sample_ng > 0)
    return dict(zip(names, COLOURS, strict=False))


def class_table(masses: SampleTotals) -> TextTable:
    headings = (
        *("Class", "Mass % of sample", "Volume % of sample", "Amount (ng)"),
        *("Of which added (ng)", "Of which unresolved (ng)", "Mass % with additions"),
    )
    rows = [
        (
            each.total.compound_class or NO_CLASS,
            fixed(each.sample_pct, 2) if each.sample_ng else "",
            fixed(each.volume_pct, 2) if each.sample_ng else "",
            significant(each.total.amount_ng, 4),
            significant(_added_ng(each) or None, 4),
            significant(each.total.unresolved_ng or None, 4),
            fixed(each.total.mass_pct, 2) if masses.added else "",
        )
        for each in ranked(masses)
    ]
    return _without_empty_columns(headings, rows)


def class_notes(masses: SampleTotals) -> list[str]:
    notes = [added_note(masses.added)]
    if masses.unweighed > MOST_UNWEIGHED:
        notes.append(f"{100 * masses.unweighed:.0f} % of the sample's signal is in no total.")
    if masses.without_density:
        names = _listed([name or NO_CLASS for name in masses.without_density])
        notes.append(f"There is no volume per cent, since no density is known for: {names}.")
    return notes


def added_note(added: Sequence[Addition]) -> str:
    if not added:
        return "Nothing is left out as added to the sample."
    items = [
        each.name if each.amount_ng is None else f"{each.name} ({significant(each.amount_ng)} ng)"
        for each in added
    ]
    return f"Left out as added to the sample: {_listed(items)}."


def carbon_shares(masses: SampleTotals, every_class: bool = False) -> list[CarbonShares]:
    """The smallest classes are taken together, if there are more than colours.

    A share that would be shown as 0.00 is left out. With `every_class`, neither is done.
    """
    colours = class_colours(masses)
    if every_class:
        colours = {each.total.compound_class: "" for each in ranked(masses)}
    pcts: dict[str | None, dict[int | None, float]] = defaultdict(lambda: defaultdict(float))
    for each in masses.by_carbon:
        if abs(each.sample_pct or 0.0) > (0.0 if every_class else _LEAST_PCT):
            name = each.total.compound_class
            pcts[name if name in colours else None][each.total.carbon_number] += (
                each.sample_pct or 0.0
            )
    if not any(carbons is not None for row in pcts.values() for carbons in row):
        return []
    shares = [CarbonShares(k or NO_CLASS, c, dict(pcts[k])) for k, c in colours.items() if pcts[k]]
    return shares + [CarbonShares(OTHERS, OTHERS_COLOUR, dict(pcts[None]))] * bool(pcts[None])


def carbon_numbers(shares: Sequence[CarbonShares]) -> list[int | None]:
    return sorted({n for each in shares for n in each.pcts}, key=lambda n: (n is None, n))


def carbon_table(shares: Sequence[CarbonShares]) -> TextTable:
    rows = [
        (
            "unknown" if n is None else f"C{n}",
            *(fixed(each.pcts.get(n), 2) for each in shares),
            fixed(sum(each.pcts.get(n, 0.0) for each in shares), 2),
        )
        for n in carbon_numbers(shares)
    ]
    return TextTable(("Carbons", *(each.label for each in shares), "All"), rows)


def curve_label(curve: Curve) -> str:
    return WHOLE if curve.compound_class is None else curve.compound_class


def boiling_table(boiling: Distribution) -> TextTable:
    rows = [
        (
            curve_label(curve),
            *(
                marked(point.boiling_point_c, point.flag, 0)
                for point in curve.points
                if point.off_pct in SHOWN_PCTS
            ),
        )
        for curve in boiling.curves
    ]
    return TextTable(("Boiling point (°C) at", *(f"{pct:g} %" for pct in SHOWN_PCTS)), rows)


def cut_table(boiling: Distribution) -> TextTable | None:
    if not (boiling.curves and boiling.curves[0].cuts):
        return None
    rows = [
        (curve_label(curve), *(marked(cut.pct, cut.flag, 1) for cut in curve.cuts))
        for curve in boiling.curves
    ]
    heading = f"{boiling.basis.capitalize()} % that boils"
    return TextTable((heading, *map(_cut_label, boiling.curves[0].cuts)), rows)


def boiling_notes(totals: Totals, has_marks: bool = True) -> list[str]:
    masses, boiling = totals
    if not boiling.curves:
        return list(boiling.notes)
    notes = [
        f"Per cent by {boiling.basis}, without what was added to the sample. Each boiling point is "
        "that of an n-alkane with the same first-dimension retention. This is not a result by any "
        "standard method.",
        *boiling.notes,
    ]
    if not masses.classes:
        notes.append(added_note(masses.added))
    if boiling.ladder_c:
        notes.append("The ladder reaches from {:.0f} to {:.0f} °C.".format(*boiling.ladder_c))
    flags = [point.flag for curve in boiling.curves for point in curve.points]
    flags += [cut.flag for curve in boiling.curves for cut in curve.cuts]
    return notes + flag_notes(flags if has_marks else ())


def flag_notes(flags: Iterable[str]) -> list[str]:
    return [
        "A value marked * and a dashed line are extrapolated beyond the ladder."
        if flag == EXTRAPOLATED
        else f"A dash stands for a value more than {FARTHEST_LRI / 100:g} carbon numbers beyond "
        "the ladder, or beyond C60, which cannot be given."
        for flag in sorted(set(flags) - {""})
    ]


def marked(value: float | None, flag: str, decimals: int) -> str:
    return "–" if value is None else fixed(value, decimals) + "*" * (flag == EXTRAPOLATED)


def _cut_label(cut: Cut) -> str:
    if cut.from_c is None:
        return f"below {cut.to_c:g} °C"
    return f"above {cut.from_c:g} °C" if cut.to_c is None else f"{cut.from_c:g} to {cut.to_c:g} °C"


def _added_ng(each: SampleTotal) -> float:
    added_ng = each.total.amount_ng - each.sample_ng
    return added_ng if added_ng > 1e-9 * abs(each.total.amount_ng) else 0.0


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_ADDITIONS
    return ", ".join(items[:_MOST_ADDITIONS]) + (f" and {more} more" if more > 0 else "")


def _without_empty_columns(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> TextTable:
    kept = [i for i in range(len(headings)) if any(row[i] for row in rows)]
    return TextTable(
        tuple(headings[i] for i in kept), [tuple(row[i] for i in kept) for row in rows]
    )
