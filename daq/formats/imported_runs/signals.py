"""Which of a file's signals is the chromatogram."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats import headings, units
from daq.runtime.errors import UserError

_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_QUANTITY = re.compile(
    r"\w*(pressure|druck|temperature?)|press|pression|presi[oó]n|temp|temperatura|température"
    r"|flow|flowrate|fluss|ripple|humidity|setpoint|status|gradient|composition|degasser"
)
_PART = re.compile(r"\w*pumpe?|pmp|oven|ofen|inlet|thm|tcc|lamp|valve|solvent|heater|jet")
_FILLER = re.compile(r".|actual|measured|rate|value|signal|trace|left|right|front|back|ch")
_LISTED_CHARACTERS = 300


class OnlyStatusError(UserError):
    """What was found records the state of the instrument."""


@dataclass(frozen=True)
class Offered:
    """One of the signals in a file or folder."""

    name: str
    status: bool = False
    """It records the state of the instrument, as a pump's pressure does."""
    aliases: tuple[str, ...] = ()
    rank: int = 0
    """Unless the user chooses, the first of the lowest rank is read."""

    def __str__(self) -> str:
        return f"{self.name} (status)" if self.status else self.name


def words(text: str) -> list[str]:
    """`Pump_Pressure` and `PumpPressure` are both `pump` and `pressure`."""
    return [word.lower() for word in _WORD.findall(text[:_LISTED_CHARACTERS])]


def is_status(name: str, unit: str = "") -> bool:
    """`FID Temperature` and `Oven (°C)` are status traces. `Pump oil (pA)` is a chromatogram."""
    if units.is_state(unit):
        return True
    telling = [word for word in words(name) if not _FILLER.fullmatch(word)]
    if name.startswith("%") or not telling:
        return name.startswith("%")
    quantity = bool(_QUANTITY.fullmatch(telling[-1]))
    marked = [bool(_QUANTITY.fullmatch(word) or _PART.fullmatch(word)) for word in telling]
    if headings.is_unit(unit):
        return quantity and (all(marked) or telling[-1] == "pressure")
    return quantity or (any(marked) if unit else all(marked))


def listed(signals: Sequence[object]) -> str:
    text = ", ".join(map(str, signals))
    return text if len(text) <= _LISTED_CHARACTERS else f"{text[:_LISTED_CHARACTERS]}…"


def matching(offered: Sequence[Offered], wanted: str) -> list[int]:
    """The signals with this name, or else with this in their name."""
    key = headings.key(wanted)
    names = [[headings.key(name) for name in (each.name, *each.aliases)] for each in offered]
    whole = [i for i, own in enumerate(names) if key and key in own]
    return whole or [i for i, own in enumerate(names) if key and any(key in n for n in own)]


def choose(
    path: Path, offered: Sequence[Offered], wanted: str | None
) -> tuple[int, tuple[str, ...]]:
    """The position of the signal to read, and a warning if the choice was not the user's."""
    if wanted is not None:
        numbers = [str(number) for number in range(1, len(offered) + 1)]
        found = [numbers.index(wanted)] if wanted in numbers else matching(offered, wanted)
        if len(found) != 1:
            fault = "several signals match" if found else "no signal matches"
            raise UserError(
                f"{path}: {fault} {wanted!r}; give --signal the name or number of one of "
                f"{listed(offered)}"
            )
        return found[0], ()
    detectors = [i for i, each in enumerate(offered) if not each.status]
    if not detectors:
        raise only_status(path, listed([each.name for each in offered]), "1")
    chosen = min(detectors, key=lambda i: offered[i].rank)
    others = [each for i, each in enumerate(offered) if i != chosen]
    return chosen, (choice(offered[chosen].name, others),) if others else ()


def choice(chosen: str, others: Sequence[object]) -> str:
    return f"read {chosen}, and left out {listed(others)}; --signal chooses another"


def only_status(path: Path, name: str, number: str) -> UserError:
    return OnlyStatusError(
        f"{path}: it holds a status trace ({name}) and no chromatogram; export the detector's "
        f"signal, or use --signal {number} to read this one all the same"
    )


def unit_doubt(unit: str) -> tuple[str, ...]:
    """A status trace with no telling name shows only in its unit."""
    if not unit or headings.is_unit(unit.rpartition(" ")[2]):  # Agilent's TCD counts in 25 µV
        return ()
    return (
        f"{unit!r} is not known as a detector's unit, so check that this is a chromatogram and no "
        "pressure, temperature or other status trace; --unit confirms it",
    )
