"""Peaks that have been published early, and which of the settled ones each has become."""

from collections.abc import Iterator

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.detection.smoothing import LEADING, lengths, noise_sd, smooth
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import APEX, CENTRE, WIDTH
from processing.deconvolution.window import Cells

SAME_ROWS, SAME_WIDTHS, SAME_ANGLE = 2.0, 2.5, 0.7
"""Two fits are of one peak within these modulations, widths, and radians between their spectra."""
NEWS = 0.5
"""Of the detection limit: a change from one modulation to the next that is worth a look."""


class Provisional:
    """Cells are counted from modulation 0."""

    def __init__(self, serials: Iterator[int], per_row: int) -> None:
        self._serials, self._per_row = serials, per_row
        self._peaks: dict[int, Peaks] = {}

    def has_news(self, cells: Cells, rows: int, width: float, least_snr: float) -> bool:
        """Whether any of the last modulations differs from the one before it, drift aside."""
        white = cells.white[-(rows + 1) * self._per_row :, :LEADING]
        if len(white) <= self._per_row:
            return False
        change = (white[self._per_row :] - white[: -self._per_row]).reshape(
            -1, self._per_row, white.shape[1]
        )
        change = (change - change.mean(axis=1, keepdims=True)).reshape(-1, white.shape[1])
        noise = np.nanmin(noise_sd(change, max(round(2 * width), 1)), initial=np.inf)
        least = np.hypot(NEWS * least_snr, 1.5 * white.shape[1] ** 0.5)
        return bool(lengths(smooth(change, width)).max() > least * noise)

    def unknown(self, peaks: Peaks) -> Bools:
        return ~np.isin(np.arange(len(peaks)), list(self._matched(peaks, np.arange(len(peaks)))))

    def add(self, peaks: Peaks, chosen: Bools) -> dict[int, int]:
        """New serial numbers for the chosen peaks, by index."""
        serials = {i: next(self._serials) for i in peaks.in_order(chosen, self._per_row).tolist()}
        self._peaks |= {serial: peaks[np.array([i])] for i, serial in serials.items()}
        return serials

    def claim(self, peaks: Peaks, chosen: Bools) -> dict[int, int]:
        """Serial numbers for the chosen peaks, which are settled: their own if they had one."""
        order = peaks.in_order(chosen, self._per_row)
        known = self._matched(peaks, order)
        for serial in known.values():
            del self._peaks[serial]
        return {i: known.get(i) or next(self._serials) for i in order.tolist()}

    def expire(self, cell: int) -> list[int]:
        """Forget those before a cell, which came to nothing."""
        gone = [s for s, peak in self._peaks.items() if peak.cells(self._per_row)[0] < cell]
        for serial in gone:
            del self._peaks[serial]
        return gone

    def _matched(self, peaks: Peaks, indices: Ints) -> dict[int, int]:
        """Serial numbers by index, the closest pairs first."""
        if not self._peaks:
            return {}
        serials = list(self._peaks)
        distances = self._distances(peaks[indices], sum(self._peaks.values(), peaks[:0]))
        matched: dict[int, int] = {}
        close = np.argwhere(distances < 1)
        for i, j in close[np.argsort(distances[distances < 1], kind="stable")].tolist():
            if indices[i] not in matched and serials[j] not in matched.values():
                matched[int(indices[i])] = serials[j]
        return matched

    def _distances(self, these: Peaks, those: Peaks) -> Floats:
        across = these.shapes[:, None, APEX] - those.shapes[:, APEX]
        rows = np.rint(across / self._per_row)
        along = rows + these.shapes[:, None, CENTRE] - those.shapes[:, CENTRE]
        widths = (across - rows * self._per_row) / np.exp(these.shapes[:, None, WIDTH])
        cosines = these.spectra @ those.spectra.T / (np.outer(these.sizes, those.sizes) + 1e-12)
        return np.asarray(
            (along / SAME_ROWS) ** 2 + (widths / SAME_WIDTHS) ** 2 + (1 - cosines) / SAME_ANGLE**2
        )
