"""What is observed of a component, and which library entries it is identified as."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processing.arrays import Floats, Ints
from processing.deconvolution.component import Component
from processing.naming.markers import MarkerAssignment
from processing.naming.retention_match import Retention
from processing.naming.spectral_match import SpectralMatch


@dataclass(frozen=True, eq=False)
class Observation:
    """All that bears on one component's identity."""

    component: Component
    retention: Retention
    spectral: SpectralMatch | None
    marker: MarkerAssignment | None
    """Set if it has been recognised as a marker."""
    retention_odds: Floats
    """By hypothesis: the log likelihood of eluting here, with the likeliest number of `wraps`."""
    wraps: Ints


@dataclass(frozen=True, eq=False)
class Identification:
    """The one or two entries that a component is, each with its multiple of the reference."""

    entries: tuple[int, ...]
    sizes: Floats
    sds: Floats
    wraps: int
    error: float
    """The likely size of the library's error for these entries."""
    roughness: float
    match: float
    shift_nm: float
    rivals: tuple[tuple[int, ...], ...]
    """For each entry, the others that it could as well be."""
    is_poor: bool = False
    """It fits much less well than this run's other named peaks."""
    hidden: Mapping[int, float] = field(default_factory=dict)
    """For entries that belong here too, the multiple of each that could lie under it unseen."""
    impurity: float = 0.0
    """In a sample of many unlisted compounds, the share of one that it could hold unseen."""
