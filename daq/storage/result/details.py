"""The evidence for every peak, packed into a few long arrays since HDF5 is slow with many short."""

from collections.abc import Iterator, Mapping, Sequence

import h5py
import numpy as np
from numpy.typing import ArrayLike

from processing.results import PeakDetail


def store_details(group: h5py.Group, details: Mapping[int, PeakDetail], wavelengths: int) -> None:
    each = list(details.values())
    unknown = np.full(wavelengths, np.nan)
    library = [unknown if d.library_spectrum is None else d.library_spectrum for d in each]
    group["id"] = np.array(list(details), np.int64)
    group["frames"] = np.array([len(d.time_s) for d in each], np.int64)
    group["components"] = np.array([len(d.fitted) for d in each], np.int64)
    group["component_id"] = np.array([id_ for d in each for id_ in d.fitted], np.int64)
    _store_joined(group, "time_s", [d.time_s for d in each], "<f8")
    _store_joined(group, "observed", [d.observed for d in each], "<f4")
    _store_joined(group, "fitted", [share for d in each for share in d.fitted.values()], "<f4")
    group["spectrum"] = np.array([d.spectrum for d in each], "<f4").reshape(-1, wavelengths)
    group["library_spectrum"] = np.array(library, "<f4").reshape(-1, wavelengths)


def _store_joined(group: h5py.Group, name: str, parts: Sequence[ArrayLike], dtype: str) -> None:
    group[name] = np.concatenate([np.empty(0, dtype), *parts], dtype=dtype)


class StoredDetails(Mapping[int, PeakDetail]):
    """The details of an archive by peak id, each unpacked when it is asked for."""

    def __init__(self, group: h5py.Group) -> None:
        self._arrays = {name: dataset[()] for name, dataset in group.items()}
        self._rows = {int(id_): row for row, id_ in enumerate(self._arrays["id"])}
        frames, components = self._arrays["frames"], self._arrays["components"]
        self._edges = [np.r_[0, np.cumsum(n)] for n in (frames, components, frames * components)]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __getitem__(self, peak_id: int) -> PeakDetail:
        row, arrays = self._rows[peak_id], self._arrays
        frames, components, shares = (slice(*edges[row : row + 2]) for edges in self._edges)
        ids = arrays["component_id"][components].tolist()
        fitted = arrays["fitted"][shares].reshape(len(ids), arrays["frames"][row])
        library = arrays["library_spectrum"][row]
        return PeakDetail(
            time_s=arrays["time_s"][frames],
            observed=arrays["observed"][frames],
            fitted=dict(zip(ids, fitted, strict=True)),
            spectrum=arrays["spectrum"][row],
            library_spectrum=None if np.isnan(library).all() else library,
        )
