"""When a run was acquired, from the text in which its file states that."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product

_DAYS = ("%d %b %y", "%d %b %Y", "%d-%b-%y", "%d-%b-%Y", "%Y/%m/%d")
"""None has day and month as numbers before the year: their order depends on the country."""
_CLOCKS = ("%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
_FORMATS = [" ".join(parts).strip() for parts in product(_DAYS, _CLOCKS, ("", "%z"))]
_ANDI = re.compile(r"(\d{8})(\d{6}) ?([+-]\d{4})?")
_EARLIEST_YEAR = 1981
"""An unset clock says 1970 or 1980."""


def stated_time(text: str) -> datetime | None:
    """In UTC, if the text leaves no doubt. One with no offset is in this computer's time zone."""
    text = " ".join(text.replace(",", " ").split())
    if andi := _ANDI.fullmatch(text):
        text = f"{andi[1]}T{andi[2]}{andi[3] or ''}"
    elif ":" not in text:  # a day alone cannot put that day's runs in order
        return None
    for layout in (None, *_FORMATS):
        with suppress(ValueError, OverflowError, OSError):
            moment = datetime.strptime(text, layout) if layout else datetime.fromisoformat(text)
            return moment.astimezone(UTC) if moment.year >= _EARLIEST_YEAR else None
    return None
