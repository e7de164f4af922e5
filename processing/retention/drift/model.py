"""The two runs, and the straight line between their times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


class UntrustedFitError(ValueError):
    """The internal standards do not settle the drift. The text says why."""


@dataclass(frozen=True)
class Isomer:
    """A compound of the reference run."""

    name: str
    t1_s: float
    group: str = ""
    """The homologue group, which is also the channel that shows it."""
    standard: bool = False
    t2_s: float | None = None

    @property
    def is_2378(self) -> bool:
        """Whether its name is that of a native dioxin or furan with chlorine at 2, 3, 7 and 8."""
        if self.standard or re.search(r"13C|¹³C|37Cl", self.name, re.IGNORECASE):
            return False
        if re.search(r"\b(O8?|octa-?)CD[DF]|octachlorodibenzo", self.name, re.IGNORECASE):
            return True
        locants = re.findall(r"(?<!\d)[1-9](?:[,.' ]{0,2}[1-9]){3,7}", self.name)
        return any(set("2378") <= set(series) for series in locants)


@dataclass(frozen=True)
class Observed:
    """A peak of the run that is to be named."""

    t1_s: float
    area: float
    group: str = ""
    t2_s: float | None = None


@dataclass(frozen=True)
class Drift:
    """T = (1 + a) T₀ + b."""

    a: float = 0.0
    b_s: float = 0.0

    def __call__(self, reference_s: float) -> float:
        return (1 + self.a) * reference_s + self.b_s

    @classmethod
    def fitted(cls, reference_s: Sequence[float], measured_s: Sequence[float]) -> "Drift":
        a, b_s = np.polyfit(reference_s, np.subtract(measured_s, reference_s), 1)
        return cls(float(a), float(b_s))
