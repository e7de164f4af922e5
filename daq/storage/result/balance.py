"""The balance of the signal, with its total and its shares."""

from dataclasses import asdict, fields

from processing.results import SignalBalance

PARTS = tuple(each.name for each in fields(SignalBalance))


def balance_figures(balance: SignalBalance) -> dict[str, float | None]:
    """Each part's area, the `total`, and each `<part>_pct`, which is None if there is no signal."""
    areas = {part: float(area) for part, area in asdict(balance).items()}
    total = sum(areas.values())
    shares = {f"{part}_pct": 100 * areas[part] / total if total > 0 else None for part in PARTS}
    return {**areas, "total": total, **shares}
