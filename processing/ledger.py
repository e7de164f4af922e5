"""Give peaks their ids, and say only what has changed."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from processing.deconvolution.integration.areas import SHOWN
from processing.naming.peak_rows import Row
from processing.naming.references import References
from processing.naming.spectral_match import completed
from processing.peak import Peak
from processing.quantitation import AmountCalibration
from processing.results import PeakDetail, PeakUpdate


class Ledger:
    def __init__(self, amounts: AmountCalibration | None) -> None:
        self._amounts = amounts
        self._ids: dict[tuple[int, int], int] = {}
        self._revisions: dict[int, int] = defaultdict(int)
        self._rows: dict[int, dict[int, Row]] = defaultdict(dict)
        """By the serial number of the component, then by id."""
        self._details: dict[int, PeakDetail] = {}
        self.peaks: dict[int, Peak] = {}

    def revise(
        self,
        rows: Sequence[Row],
        replaced: Collection[int] | None,
        references: References,
        run_time_s: float,
    ) -> list[PeakUpdate]:
        """Put rows in the place of those of some components; with None, of all, for good."""
        final = replaced is None
        gone = {
            i
            for serial in list(self._rows if replaced is None else replaced)
            for i in self._rows.pop(serial, {})
        }
        fresh = {self._ids.setdefault(row.key, len(self._ids) + 1): row for row in rows}
        for id_, row in fresh.items():
            self._rows[row.key[0]][id_] = row
        updates = [
            PeakUpdate(
                self.peaks.pop(id_), self._next_revision(id_), run_time_s, final, withdrawn=True
            )
            for id_ in sorted(gone - fresh.keys())
        ]
        current = (
            {id_: row for parts in self._rows.values() for id_, row in parts.items()}
            if self._amounts
            else fresh
        )
        peaks = [replace(row.peak, id=id_) for id_, row in current.items()]
        for peak in self._amounts.quantify(peaks) if self._amounts else peaks:
            peak = peak if final else replace(peak, flags=(*peak.flags, "provisional"))
            if final or peak != self.peaks.get(peak.id):
                before = self.peaks.get(peak.id)
                if final or not before or (before.area, before.name) != (peak.area, peak.name):
                    self._details[peak.id] = self._detail(current[peak.id], references)
                self.peaks[peak.id], detail = peak, self._details[peak.id]
                revision = self._next_revision(peak.id)
                updates.append(PeakUpdate(peak, revision, run_time_s, final, detail=detail))
        return updates

    def _next_revision(self, id_: int) -> int:
        self._revisions[id_] += 1
        return self._revisions[id_]

    def _detail(self, row: Row, references: References) -> PeakDetail:
        compound, channels = row.compound, references.channels
        trace, own = compound.component.trace, self._ids[row.key]
        near = (self._rows.get(serial, {}) for serial in compound.component.beside)
        beside = {i: r.compound for rows in near for i, r in rows.items()} | {own: compound}
        shares = {
            i: c.component.trace.at(trace.time_s) * np.float32(c.area) for i, c in beside.items()
        }
        least = SHOWN * shares[own].max(initial=0)
        fitted = {i: share for i, share in shares.items() if i == own or share.max() > least}
        spectrum = compound.component.spectrum
        spectrum = spectrum / (spectrum @ channels.mean_weights or 1.0)
        reference = None
        if compound.entry is not None and references.is_spectral:
            known = references.spectra[compound.entry]
            full = completed(known[None], spectrum, references.noise.sd)[0]
            reference = channels.spread(known * (full @ spectrum) / (full @ full))
        return PeakDetail(
            trace.time_s, trace.observed, fitted, channels.spread(spectrum), reference
        )
