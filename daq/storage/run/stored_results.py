"""A run's results as they are stored in its file, and how two sets of them differ."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from daq.storage.run.header import SOFTWARE_VERSION
from processing.results import RunResult

Row = Mapping[str, Any]
_SAME_PEAK_S = (3.0, 0.15)
"""How far a peak may move in each dimension between releases and still be the same peak."""


def results_record(result: RunResult) -> dict[str, Any]:
    """Every figure at full precision, as JSON gives it back."""
    record = {
        "software_version": SOFTWARE_VERSION,
        "spectra": result.spectra,
        "missing_spectra": result.missing_spectra,
        "peaks": [asdict(peak) for peak in result.peaks],
        "classes": [asdict(total) for total in result.classes],
        "balance": asdict(result.balance) if result.balance else None,
    }
    text = json.dumps(record, default=lambda scalar: scalar.item())
    plain: dict[str, Any] = json.loads(text, parse_constant=lambda _: None)
    return plain


@dataclass(frozen=True)
class Tolerance:
    """Two numbers agree if they are within either allowance. With none, they must be equal."""

    relative_pct: float = 0.0
    absolute: Mapping[str, float] = field(default_factory=dict)
    """By the name of the figure, in its own unit."""

    @property
    def exact(self) -> bool:
        return not self.relative_pct and not self.absolute

    def allows(self, key: str, stored: object, found: object) -> bool:
        if not (isinstance(stored, int | float) and isinstance(found, int | float)):
            return stored == found
        allowed = max(abs(stored) * self.relative_pct / 100, self.absolute.get(key, 0.0))
        return abs(found - stored) <= allowed


@dataclass(frozen=True)
class Difference:
    where: str
    figure: str
    stored: object
    found: object
    allowed: bool = False

    def __str__(self) -> str:
        return f"{self.where}: {self.figure} was {self.stored!r} and is now {self.found!r}"


def compare(stored: Row, found: Row, tolerance: Tolerance) -> list[Difference]:
    """Every difference, within the tolerance or not. A figure that is new is not a difference."""
    differences = [
        Difference("run", key, stored.get(key), found[key])
        for key in ("spectra", "missing_spectra")
        if stored.get(key) != found[key]
    ]
    for old, new in _pair_peaks(stored.get("peaks", []), found["peaks"]):
        peak = old or new or {}
        where = f"peak {peak['id']} ({peak['name'] or 'unnamed'}, {peak['t1_s']:.1f} s)"
        differences += _compare_rows(where, old, new, tolerance)
    old_classes, new_classes = (
        {total["compound_class"]: total for total in record.get("classes", [])}
        for record in (stored, found)
    )
    for name in old_classes | new_classes:
        pair = old_classes.get(name), new_classes.get(name)
        differences += _compare_rows(f"class {name or 'unknown'}", *pair, tolerance)
    if balance := stored.get("balance"):
        differences += _compare_rows("signal balance", balance, found.get("balance"), tolerance)
    return differences


def _compare_rows(
    where: str, old: Row | None, new: Row | None, tolerance: Tolerance
) -> Iterator[Difference]:
    if old is None or new is None:
        yield Difference(where, "present", old is not None, new is not None)
        return
    for key, stored in old.items():
        found = new.get(key)
        if stored != found:
            # An id only counts the peaks, and another release may find them in another order.
            allowed = not tolerance.exact if key == "id" else tolerance.allows(key, stored, found)
            yield Difference(where, key, stored, found, allowed)


def _pair_peaks(old: Sequence[Row], new: Sequence[Row]) -> list[tuple[Row | None, Row | None]]:
    """Nearest first, so that one peak more or less does not shift all the others."""
    candidates = sorted(
        (before["name"] != after["name"], distance, abs(before["area"] - after["area"]), i, j)
        for i, before in enumerate(old)
        for j, after in enumerate(new)
        if (distance := _distance(before, after)) <= 1
        or (before["name"] and before["name"] == after["name"])
    )
    partner: dict[int, int] = {}
    unpaired = set(range(len(new)))
    for *_, i, j in candidates:
        if i not in partner and j in unpaired:
            partner[i] = j
            unpaired.remove(j)
    pairs = [(before, new[partner[i]] if i in partner else None) for i, before in enumerate(old)]
    return [*pairs, *((None, new[j]) for j in sorted(unpaired))]


def _distance(before: Row, after: Row) -> float:
    first_s = after["t1_s"] - before["t1_s"]
    second_s = (after["t2_s"] or 0.0) - (before["t2_s"] or 0.0)
    return math.hypot(first_s / _SAME_PEAK_S[0], second_s / _SAME_PEAK_S[1])
