"""A run that can be read, whatever file it came from."""

from collections.abc import Iterator
from typing import Protocol

from processing.arrays import Floats, Singles
from processing.settings import Acquisition

Block = tuple[Floats, Singles]
"""Times in seconds, and a spectrum for each. NaN marks a value that is saturated or unknown."""


class Source(Protocol):
    """The spectra of one run, read a block at a time so that memory does not depend on length."""

    @property
    def acquisition(self) -> Acquisition: ...
    @property
    def spectra(self) -> int:
        """How many there are."""

    def blocks(self) -> Iterator[Block]:
        """All spectra in order of time. Each call starts again from the first."""
