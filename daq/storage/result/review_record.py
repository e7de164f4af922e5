"""`review.json`: every step of a result's review, in order. Steps are only ever added."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import TypeAdapter, ValidationError

from daq.runtime.errors import UserError
from daq.storage.result.archive import RECORD
from processing.arrays import Floats
from processing.library import LibraryEntry, MarkerKind
from processing.review.anchors import Anchor
from processing.review.outlines import Outline

FORMAT_VERSION = 1
_SPECTRUM = ("wavelength_nm", "values")
_MARGIN_NM = 2.0
Action = Literal[
    "rename", "merge", "split", "delete", "background", "analyte", "integrate", "undo", "approve"
]


@dataclass(frozen=True)
class KeptEntry:
    """A library's entry as it was when a peak was named after it."""

    name: str
    wavelength_nm: tuple[float, ...]
    values: tuple[float, ...]
    relative: bool
    compound_class: str
    molar_mass: float | None
    lri: float | None
    peg2i: float | None
    marker: MarkerKind
    formula: str

    @classmethod
    def of(cls, entry: LibraryEntry, pixel_nm: Floats) -> Self:
        """Without the parts of its spectrum that the detector does not see."""
        ends_nm = np.nan_to_num(pixel_nm[[0, -1]]) + np.array([-_MARGIN_NM, _MARGIN_NM])
        first, last = entry.wavelength_nm.searchsorted(ends_nm)
        seen = slice(max(first - 1, 0), last + 1)
        facts = {each.name: getattr(entry, each.name) for each in fields(cls)}
        facts.update({key: tuple(facts[key][seen].tolist()) for key in _SPECTRUM})
        return cls(**facts)

    def restored(self) -> LibraryEntry:
        facts = dict(vars(self))
        facts.update({key: np.array(facts[key]) for key in _SPECTRUM})
        return LibraryEntry(**facts)


@dataclass(frozen=True)
class Step:
    """It has all that is needed to take it again over another result of the same run."""

    action: Action
    time: str
    by: str
    reason: str = ""
    text: str = ""
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    """What was done, and the rows that it changed, in words."""
    peaks: tuple[Anchor, ...] = ()
    name: str = ""
    compound_class: str | None = None
    entry: KeptEntry | None = None
    axis: Literal["t1", "t2"] = "t1"
    offset_s: float = 0.0
    """Of a split, from the peak's own time on that axis."""
    outline: Outline | None = None
    spectrum: tuple[float, ...] = ()
    """Of the signal in the outline, with a mean of 1."""
    undoes: int | None = None
    """The number of a step, counted from 1."""
    digest: str = ""
    """Of the peak table that was approved."""


_STEPS = TypeAdapter(tuple[Step, ...])


def read_steps(folder: Path) -> tuple[Step, ...]:
    """None if the result has not been reviewed."""
    path = folder / RECORD
    try:
        record = json.loads(path.read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise UserError(f"{path}: written by a newer gcxgc-vuv; upgrade to read it")
        return _STEPS.validate_python(record["steps"])
    except FileNotFoundError:
        return ()
    except (ValueError, KeyError, TypeError, ValidationError, RecursionError):
        raise UserError(
            f"{path}: the record of the review is damaged. Restore it from a backup; review.csv "
            "lists its steps. To begin the review anew, move this file out of the folder"
        ) from None


def write_steps(folder: Path, steps: Sequence[Step]) -> None:
    plain = _STEPS.dump_python(tuple(steps), mode="json", exclude_defaults=True)
    lines = ",\n".join(json.dumps(step, ensure_ascii=False, allow_nan=False) for step in plain)
    text = f'{{"format_version": {FORMAT_VERSION}, "steps": [\n{lines}\n]}}\n'
    (folder / RECORD).write_text(text, "utf-8")
