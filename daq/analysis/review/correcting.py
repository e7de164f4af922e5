"""Takes one step of a review, and rewrites the result folder with it."""

import math
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from daq.analysis.result_files import keeping_edits, write_files
from daq.analysis.review.applying import APPLIED, UNDONE, Review, digest_of
from daq.analysis.review.request import Request
from daq.analysis.review.sources import library_of, spectrum_in
from daq.formats.atomic import unwritable
from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult, edition_of, read_result
from daq.storage.result.replacing import locked, swap_in
from daq.storage.result.review_record import KeptEntry, Step, read_steps
from daq.views.review import describe_peak
from daq.views.wording import peak_label
from processing.library import LibraryEntry
from processing.peak import Peak
from processing.quantitation.calibration import name_key
from processing.review.compounds import LibraryMatch, best_matches
from processing.review.outlines import Outline

MOST_TURNS = 10
"""Periods that an outline may span in the second dimension."""


class StaleError(UserError):
    """The result has changed since the reviewer last saw it."""


@dataclass(frozen=True)
class Corrected:
    step: Step
    number: int
    peaks: tuple[int, ...]
    """The ids of the rows that are new or changed."""
    revision: str
    warnings: tuple[str, ...]


def correct(folder: Path, request: Request, library: Path | None = None) -> Corrected:
    """Any fault raises `UserError`, and leaves the folder as it was."""
    read_result(folder, automatic=True)
    try:
        with locked(folder):
            if request.revision not in (None, edition_of(folder)):
                raise StaleError(
                    "someone else has changed this result meanwhile; look at it again first"
                )
            automatic, steps = read_result(folder, automatic=True), read_steps(folder)
            used, warnings = library_of(automatic, library) if request.name else (None, [])
            taker = _Taker(Review(automatic, steps), request, used.entries if used else ())
            try:
                review, ids = taker.take()
            except ValueError as error:
                raise UserError(f"{folder}: {error}") from None
            warnings += taker.warnings + _rewrite(folder, review)
            revision = edition_of(folder)
    except OSError as error:
        raise unwritable(folder, error) from None
    return Corrected(review.steps[-1], len(review.steps), tuple(ids), revision, tuple(warnings))


def matches_for(
    stored: StoredResult, peak: Peak, library: Path | None = None
) -> tuple[list[LibraryMatch], list[str]]:
    """The library's entries, the likeliest first; and any warning."""
    used, warnings = library_of(stored, library)
    detail = stored.result.details.get(peak.id)
    return best_matches(used.entries, peak, detail, stored.acquisition.wavelength_nm), warnings


def _rewrite(folder: Path, review: Review) -> list[str]:
    scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    try:
        (new := scratch / "new").mkdir()
        write_files(new, review.write(new))
        aside, warnings = keeping_edits(folder)
        swap_in(new, folder, aside)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return [*warnings, *review.misfits()]


class _Taker:
    """Turns a request, which names peaks by their present ids, into a step of the record."""

    def __init__(self, review: Review, request: Request, entries: Sequence[LibraryEntry]) -> None:
        self.warnings: list[str] = []
        self._review = review
        self._request = request
        self._entries = entries
        self._peaks = {peak.id: peak for peak in review.result().peaks}
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self._step = Step(request.action, now, request.by, request.reason)

    def take(self) -> tuple[Review, list[int]]:
        review, ids = self._review, list(self._request.peaks)
        if self._request.action == "undo":
            return Review(review.automatic, [*review.steps, self._undoing()]), []
        if unknown := [id_ for id_ in ids if id_ not in self._peaks]:
            raise ValueError(f"no peak has the id {unknown[0]}; see the id column of peaks.csv")
        step = self._described([self._peaks[id_] for id_ in ids])
        step = replace(step, peaks=tuple(map(review.anchor, ids)))
        touched = review.table.enclosed(step.outline) if step.outline else ids
        changed = review.apply(step, ids)
        review.steps.append(step)
        review.statuses.append(APPLIED)
        after = {peak.id: peak for peak in review.result().peaks}
        review.steps[-1] = replace(
            step,
            before=tuple(describe_peak(self._peaks[id_]) for id_ in touched),
            after=tuple(describe_peak(after[id_]) for id_ in changed),
        )
        if step.name:
            self._warn_of_name(after[changed[0]], list(after.values()))
        return review, changed

    def _described(self, peaks: Sequence[Peak]) -> Step:
        request, step = self._request, self._step
        labels = ", ".join(map(peak_label, peaks[:5]))
        labels += f" and {len(peaks) - 5} more" if len(peaks) > 5 else ""
        match request.action:
            case "rename":
                return self._naming(labels)
            case "split":
                return self._splitting(peaks[0], labels)
            case "integrate":
                return self._integrating()
            case "approve":
                return replace(
                    step, text="Mark as reviewed", digest=digest_of(self._review.result())
                )
            case _:
                words = {
                    "merge": f"Merge {labels}",
                    "delete": f"Delete {labels}",
                    "background": f"Mark {labels} as background",
                    "analyte": f"Mark {labels} as analyte",
                }
                return replace(step, text=words[request.action])

    def _naming(self, label: str) -> Step:
        name = self._request.name or ""
        entry = next((e for e in self._entries if name_key(e.name) == name_key(name)), None)
        name = entry.name if entry else name
        pixel_nm = self._review.automatic.acquisition.wavelength_nm
        return replace(
            self._step,
            text=f"Rename {label} to {name}" if name else f"Clear the name of {label}",
            name=name,
            compound_class=self._request.compound_class,
            entry=KeptEntry.of(entry, pixel_nm) if entry else None,
        )

    def _splitting(self, peak: Peak, label: str) -> Step:
        request, period_s = self._request, self._review.automatic.acquisition.period_s
        if request.t1_s is not None:
            text = f"Split {label} at {request.t1_s:g} s"
            return replace(self._step, text=text, offset_s=request.t1_s - peak.t1_s)
        offset_s = math.remainder((request.t2_s or 0) - (peak.t2_s or 0), period_s or math.inf)
        text = f"Split {label} at {request.t2_s:g} s in the second dimension"
        return replace(self._step, text=text, axis="t2", offset_s=offset_s)

    def _integrating(self) -> Step:
        request, stored = self._request, self._review.automatic
        period_s, phase_s = stored.acquisition.period_s, stored.acquisition.phase_s
        if request.outline and period_s:
            t1_s, t2_s = zip(*request.outline, strict=True)
            if max(map(abs, t2_s)) > MOST_TURNS * period_s:
                raise ValueError("the outline's second times lie far outside the period")
            outline = Outline(t1_s, t2_s, period_s, phase_s)
            text = f"Integrate an outline from {min(t1_s):.1f} to {max(t1_s):.1f} s"
        elif request.outline or period_s:
            wanted = "an outline" if period_s else "the two ends of a stretch"
            raise ValueError(f"this run has {'a' if period_s else 'no'} modulation; give {wanted}")
        else:
            outline = Outline(tuple(sorted((request.from_s or 0.0, request.to_s or 0.0))))
            text = "Integrate from {:.2f} to {:.2f} s".format(*outline.t1_s)
        spectrum, self.warnings = spectrum_in(stored, outline)
        return replace(self._step, text=text, outline=outline, spectrum=spectrum)

    def _undoing(self) -> Step:
        steps, statuses = self._review.steps, self._review.statuses
        open_ = [
            number
            for number, (step, status) in enumerate(zip(steps, statuses, strict=True), 1)
            if status != UNDONE and step.action != "undo"
        ]
        number = self._request.step or max(open_, default=0)
        if number not in open_:
            raise ValueError(f"step {number} cannot be undone" if number else "nothing to undo")
        step = steps[number - 1]
        text = f"Undo step {number}: {step.text}"
        return replace(self._step, text=text, undoes=number, before=step.after, after=step.before)

    def _warn_of_name(self, peak: Peak, peaks: Sequence[Peak]) -> None:
        if self._entries and not self._review.steps[-1].entry:
            self.warnings.append(
                f"the library has no entry {peak.name!r}, so the name brings no cross section"
            )
        if twins := [p.id for p in peaks if p.id != peak.id and p.name == peak.name]:
            self.warnings.append(f"peak {twins[0]} is also named {peak.name}")
        least = (self._review.automatic.summary["provenance"]["settings"] or {}).get("min_match", 0)
        if peak.match is not None and peak.match < least:
            self.warnings.append(
                f"the peak's spectrum matches that of {peak.name} by only {peak.match:.3f}"
            )
