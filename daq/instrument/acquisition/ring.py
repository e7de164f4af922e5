"""The buffer between the detector and those who read its spectra."""

import threading

import numpy as np
from numpy.typing import DTypeLike

from daq.storage.run.spectra import Spectra


class Ring:
    """One writer, who need never wait, and any number of readers, each with a position of its own.

    A spectrum is not overwritten until it has been stored, so position n is row n of the run
    file, and a reader that has fallen behind finds there what is no longer here.
    """

    def __init__(self, capacity: int, pixels: int, dtype: DTypeLike) -> None:
        self.capacity = capacity
        # Filled, so that the memory is ours now and not first asked for during a run.
        self._slots = Spectra(
            np.full(capacity, np.nan), np.full(capacity, -1), np.full((capacity, pixels), 1, dtype)
        )
        self._lock = threading.RLock()
        # Two conditions, so that no thread is woken for what it does not wait for.
        self._on_writing = threading.Condition(self._lock)
        self._on_storing = threading.Condition(self._lock)
        self.written = 0
        self.stored = 0
        self._closed = False
        self._sealed = False

    def begin(self) -> None:
        """Empty the ring for a new run."""
        with self._lock:
            self.written = self.stored = 0
            self._closed = self._sealed = False

    @property
    def fill(self) -> float:
        """The share that waits to be stored."""
        with self._lock:
            return (self.written - self.stored) / self.capacity

    def put(self, spectra: Spectra) -> int:
        """Add as many as there is room for, and tell how many that was."""
        with self._lock:
            room = 0 if self._closed else self.capacity - (self.written - self.stored)
            taken = spectra[:room]
            slots = self._slots_of(self.written, self.written + len(taken))
            self._slots.time_s[slots] = taken.time_s
            self._slots.frame[slots] = taken.frame
            self._slots.counts[slots] = taken.counts
            self.written += len(taken)
            self._on_writing.notify_all()
            return len(taken)

    def get(self, start: int, stop: int) -> Spectra | None:
        """A copy of these positions; None if they are no longer here, or not yet."""
        with self._lock:
            if start < self.written - self.capacity or stop > self.written:
                return None
            return self._slots[self._slots_of(start, stop)]

    def mark_stored(self, position: int) -> None:
        with self._lock:
            self.stored = position
            self._on_storing.notify_all()

    def close(self) -> None:
        """No more will be written."""
        with self._lock:
            self._closed = True
            self._on_writing.notify_all()
            self._on_storing.notify_all()

    def seal(self) -> None:
        """No more will be stored."""
        with self._lock:
            self._sealed = True
            self.close()

    def await_room(self, count: int, timeout_s: float) -> None:
        with self._lock:
            self._on_storing.wait_for(
                lambda: self.written + count <= self.stored + self.capacity or self._closed,
                timeout_s,
            )

    def await_written(self, position: int, timeout_s: float) -> tuple[int, bool]:
        """Wait until so many are written. Gives how many are, and whether that is the end."""
        with self._lock:
            self._on_writing.wait_for(lambda: self.written >= position or self._closed, timeout_s)
            return self.written, self._closed

    def await_stored(self, position: int) -> int:
        """Wait until so many are stored. Gives how many are: fewer only at the end."""
        with self._lock:
            self._on_storing.wait_for(lambda: self.stored >= position or self._sealed)
            return self.stored

    def _slots_of(self, start: int, stop: int) -> np.typing.NDArray[np.int64]:
        return np.arange(start, stop, dtype=np.int64) % self.capacity
