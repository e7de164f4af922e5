"""The balance of the signal, as the report and the page tell it."""

from dataclasses import dataclass

from daq.storage.result.balance import balance_figures
from daq.views.wording import fixed
from processing.results import SignalBalance

_PARTS = {
    "named": ("named peaks", "Compounds that were identified.", "#0072b2"),
    "unnamed": ("unnamed peaks", "Compounds that were not identified.", "#8ecbf0"),
    "unresolved": (
        "unresolved signal",
        "Sample signal that belongs to no peak, such as a hump.",
        "#e69f00",
    ),
    "background": ("the background", "Column bleed and streaks.", "#8a929c"),
}


@dataclass(frozen=True)
class Share:
    """One part of the bar, and its entry in the legend."""

    pct: float
    text: str
    meaning: str
    colour: str


def shares_of(balance: SignalBalance | None) -> list[Share]:
    """None at all if the balance is unknown, or if there is no signal to share."""
    figures = balance_figures(balance) if balance else {}
    return [
        Share(pct, f"{fixed(pct, 1)} % in {where}", meaning, colour)
        for part, (where, meaning, colour) in _PARTS.items()
        if (pct := figures.get(f"{part}_pct")) is not None
    ]
