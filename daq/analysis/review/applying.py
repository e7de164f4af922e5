"""Applies the steps of a review over an automatic result."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from daq.formats.table import table_text, write_table
from daq.storage.result.archive import StoredResult, write_corrected
from daq.storage.result.replacing import AUTOMATIC_CSV, STEPS_CSV
from daq.storage.result.review_record import KeptEntry, Step, read_steps, write_steps
from daq.storage.result.rows import CONCENTRATION_COLUMNS, PEAK_COLUMNS, Value, peak_row
from daq.storage.result.summary import figures_of
from daq.views.plane_image import levelled
from daq.views.review import STEP_COLUMNS, state_text
from processing.arrays import Floats
from processing.library import Library
from processing.peak import Peak
from processing.quantitation.calibration import name_key
from processing.results import RunResult
from processing.review.anchors import Anchor, anchor_of, find
from processing.review.recounting import recounted
from processing.review.table import PeakTable
from processing.settings import AnalysisSettings

PERIOD_TOLERANCE = 0.01
"""An outline that was drawn with a period further off than this share no longer fits."""
APPLIED, UNDONE, MISFIT = "applied", "undone", "does not fit"


class Review:
    """An automatic result with some steps taken over it."""

    def __init__(self, automatic: StoredResult, steps: Sequence[Step]) -> None:
        self.automatic = automatic
        self.steps = list(steps)
        self.table = PeakTable(automatic.result, automatic.acquisition)
        self.statuses: list[str] = []
        undone = {step.undoes for step in steps}
        for number, step in enumerate(steps, 1):
            try:
                if number not in undone:
                    self.apply(step, self._found(step.peaks))
                self.statuses.append(UNDONE if number in undone else APPLIED)
            except ValueError:
                self.statuses.append(MISFIT)

    def apply(self, step: Step, ids: Sequence[int]) -> list[int]:
        """Gives the ids of the rows that are new or changed."""
        table = self.table
        match step.action:
            case "rename":
                entry = step.entry.restored() if step.entry else None
                return table.rename(ids[0], step.name, entry, step.compound_class)
            case "merge":
                return table.merge(ids)
            case "split":
                return table.split(ids[0], step.axis, step.offset_s)
            case "delete":
                return table.delete(ids)
            case "background" | "analyte":
                return table.set_background(ids, step.action == "background")
            case "integrate":
                return self._integrate(step)
            case _:
                return []

    def anchor(self, id_: int) -> Anchor:
        table = self.table
        return anchor_of(table.peaks[id_], table.details.get(id_), table.acquisition)

    def result(self) -> RunResult:
        """With nothing applied, it is the automatic one."""
        pairs = list(zip(self.steps, self.statuses, strict=True))
        result = self.automatic.result
        if any(s == APPLIED and step.action not in ("undo", "approve") for step, s in pairs):
            result = recounted(result, self.table, self._settings)
        return replace(result, warnings=(*self.misfits(), *result.warnings))

    def misfits(self) -> list[str]:
        return [
            f"step {number} of the review ({step.text}, by {step.by}) does not fit the present "
            "peaks, and is not applied; make it again, or undo it"
            for number, (step, status) in enumerate(zip(self.steps, self.statuses, strict=True), 1)
            if status == MISFIT
        ]

    def write(self, new: Path) -> StoredResult:
        """Write the review's own files into a folder, and give the corrected result."""
        result, automatic = self.result(), self.automatic
        rows = [
            _row(n, *each) for n, each in enumerate(zip(self.steps, self.statuses, strict=True))
        ]
        state = self._state(result)
        about = {"state": state, "state_text": state_text(state, rows), "steps": rows}
        summary = {**automatic.summary, **figures_of(result), "review": about}
        stored = replace(automatic, result=result, summary=summary)
        write_steps(new, self.steps)
        write_corrected(new, stored)
        write_table(new / STEPS_CSV, STEP_COLUMNS, ([r[c] for c in STEP_COLUMNS] for r in rows))
        peaks = (peak_row(peak).values() for peak in automatic.result.peaks)
        write_table(new / AUTOMATIC_CSV, PEAK_COLUMNS, peaks)
        return stored

    def _state(self, result: RunResult) -> str:
        pairs = zip(self.steps, self.statuses, strict=True)
        live = [step for step, status in pairs if status != UNDONE]
        if approvals := [step for step in live if step.action == "approve"]:
            is_kept = self.steps[-1] is approvals[-1] and approvals[-1].digest == digest_of(result)
            return "reviewed" if is_kept else "changed"
        return "corrected" if any(step.action != "undo" for step in live) else "automatic"

    def _found(self, wanted: Sequence[Anchor]) -> list[int]:
        ids = []
        for anchor in wanted:
            near = {
                id_: self.anchor(id_)
                for id_, peak in self.table.peaks.items()
                if abs(peak.t1_s + (peak.t2_s or 0) - anchor.time_s) <= anchor.width1_s
            }
            id_ = find(anchor, near, self.table.acquisition.period_s)
            if id_ is None or id_ in ids:
                raise ValueError("the peak is no longer there")
            ids.append(id_)
        return ids

    def _integrate(self, step: Step) -> list[int]:
        acquisition, outline = self.automatic.acquisition, step.outline
        if not outline or not math.isclose(
            outline.period_s or 0, acquisition.period_s or 0, rel_tol=PERIOD_TOLERANCE
        ):
            raise ValueError("it was drawn with another period")
        fits = len(step.spectrum) == len(acquisition.wavelength_nm)
        spectrum = np.array(step.spectrum, np.float32) if fits else None
        return self.table.integrate(outline, *self._signal, spectrum)

    @cached_property
    def _signal(self) -> tuple[Floats, Floats]:
        """The mean over all wavelengths; with a modulator, as the contour plot shows it."""
        if not self.automatic.filters:
            raise ValueError("the run has no spectra")
        plane = self.automatic.plane()
        if self.automatic.acquisition.period_s:
            plane = replace(plane, values=levelled(plane.values)[0])
        time_s, values = plane.trace()
        return time_s, values.astype(np.float64)

    @cached_property
    def _settings(self) -> AnalysisSettings:
        stored = self.automatic.summary["provenance"]["settings"]
        return TypeAdapter(AnalysisSettings).validate_python(stored or {})


def reapplied(
    folder: Path, automatic: StoredResult, library: Library | None
) -> tuple[StoredResult, list[str]]:
    """The review in `folder` over a new result, written beside that; and what no longer fits."""
    entries = {name_key(each.name): each for each in (library.entries if library else ())}
    steps = [
        # Amounts follow the library that all other peaks now have.
        replace(step, entry=KeptEntry.of(entries[key], automatic.acquisition.wavelength_nm))
        if (key := name_key(step.name)) in entries
        else step
        for step in read_steps(folder)
    ]
    review = Review(automatic, steps)
    return review.write(automatic.folder), review.misfits()


def digest_of(result: RunResult) -> str:
    """Of all that a reviewer approves: the peaks and the class totals."""
    rows = [_approved_cells(peak) for peak in result.peaks]
    totals = [(each.compound_class, f"{each.amount_ng:.6g}") for each in result.classes]
    return hashlib.sha256(table_text((), [*rows, *totals]).encode(errors="replace")).hexdigest()


def _approved_cells(peak: Peak) -> list[Value]:
    """Columns that a peak does not use stay out, so that approvals from before them still hold."""
    unused = () if peak.concentration_unit else CONCENTRATION_COLUMNS
    return [cell for column, cell in peak_row(peak).items() if column not in ("id", *unused)]


def _row(index: int, step: Step, status: str) -> dict[str, Any]:
    own = {key: getattr(step, key) for key in ("time", "by", "action", "text", "reason")}
    changes = {"before": " | ".join(step.before), "after": " | ".join(step.after)}
    return {"step": index + 1, **own, **changes, "status": status}
