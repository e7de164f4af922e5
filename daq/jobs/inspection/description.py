"""What `inspect` prints."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats


@dataclass(frozen=True)
class Description:
    facts: Mapping[str, str]
    """By their labels. An empty one is not shown."""
    warnings: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        shown = {label: " ".join(fact.split()) for label, fact in self.facts.items() if fact}
        width = max(map(len, shown)) + 2
        return "\n".join(f"{label + ':':{width}}{fact}" for label, fact in shown.items())


def wavelengths(wavelength_nm: Floats) -> str:
    if len(wavelength_nm) == 1:
        return "" if np.isnan(wavelength_nm[0]) else f"{wavelength_nm[0]:g} nm"
    return f"{len(wavelength_nm)}, from {wavelength_nm[0]:g} to {wavelength_nm[-1]:g} nm"


def time_range(first_s: float, last_s: float) -> str:
    return f"{first_s:.6g} to {last_s:.6g} s ({first_s / 60:.2f} to {last_s / 60:.2f} min)"
