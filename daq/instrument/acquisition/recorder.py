"""The threads that move spectra from the ring to the disk."""

from collections import deque
from collections.abc import Callable, Iterator

from daq.instrument.acquisition.ring import Ring
from daq.mqtt.message import Message, Topic, to_json
from daq.runtime.errors import Fault
from daq.runtime.threads import Worker, repeating
from daq.settings.instrument import Storage
from daq.storage.data_folder import DataFolder
from daq.storage.run.journal import EVENTS, TELEMETRY
from daq.storage.run.spectra import Spectra
from daq.storage.run.writer import HDF5_ERRORS, RunWriter, short_cause

_WAIT_S = 0.5
_BLOCK_ROWS = 500
_MOST_ROWS_A_WRITE = 2000
_MOST_NOTES = 10_000
_JOURNAL_OF = {Topic.TELEMETRY: TELEMETRY} | dict.fromkeys(
    (Topic.STATUS, Topic.RUN, Topic.ALARM), EVENTS
)


class Recorder:
    """Stores the ring's spectra until it is closed, and the messages about the run with them."""

    def __init__(self, ring: Ring, writer: RunWriter, folder: DataFolder, storage: Storage) -> None:
        self.writer = writer
        self.newest_s = 0.0
        """The time of the last spectrum stored."""
        self._ring = ring
        self._folder = folder
        self._storage = storage
        self._fault: Fault | None = None
        self._notes: deque[tuple[str, str]] = deque(maxlen=_MOST_NOTES)
        self._worker = Worker("recorder", self._work)
        # A slow disk may take seconds to sync, and spectra must not wait in memory for that.
        self._syncer = repeating("syncer", storage.sync_s, self._sync)

    def start(self) -> None:
        self._worker.start()
        self._syncer.start()

    def hear(self, message: Message) -> None:
        """A listener for the hub."""
        if message.topic in _JOURNAL_OF and not message.fields.get("inbox"):
            line = to_json({"topic": message.topic, **message.body()})
            self._notes.append((_JOURNAL_OF[message.topic], line))

    def check(self) -> None:
        """Raise a fault if the disk is failing or running out."""
        if error := self._worker.error or self._syncer.error:
            raise self._disk_fault(error)
        if self._fault:
            raise self._fault

    def finish(self) -> None:
        """Store what is left in the ring."""
        self._ring.close()
        self._worker.join()
        self._ring.seal()
        self._syncer.stop()

    def stored_blocks(self) -> Iterator[Spectra]:
        """Every stored spectrum from the first, as it comes: from the ring, or else the file."""
        position = 0
        while (stored := self._ring.await_stored(position + 1)) > position:
            stop = min(stored, position + _BLOCK_ROWS)
            yield self._ring.get(position, stop) or self.writer.read(position, stop)
            position = stop

    def write_notes(self) -> None:
        notes = [self._notes.popleft() for _ in range(len(self._notes))]
        for journal in (EVENTS, TELEMETRY):
            self.writer.note(journal, [line for name, line in notes if name == journal])

    def _work(self) -> None:
        chunk = self.writer.chunk_rows
        most = chunk * (_MOST_ROWS_A_WRITE // chunk)
        try:
            while True:
                rows = self.writer.rows
                written, closed = self._ring.await_written(rows + chunk, _WAIT_S)
                count = min(written - rows if closed else (written - rows) // chunk * chunk, most)
                if spectra := self._ring.get(rows, rows + count):
                    self._store(spectra)
                elif closed:
                    return
                self._with_ballast(self.write_notes)
        finally:
            self._ring.seal()

    def _store(self, spectra: Spectra) -> None:
        self._with_ballast(lambda: self.writer.append(spectra))
        self.newest_s = float(spectra.time_s[-1])
        self._ring.mark_stored(self.writer.rows)

    def _with_ballast(self, write: Callable[[], None]) -> None:
        """If the disk is full, give up the space that was held back and have the run ended."""
        try:
            write()
        except HDF5_ERRORS as error:
            self._fault = self._fault or self._disk_fault(error)
            self._folder.drop_ballast()
            write()

    def _sync(self) -> None:
        self.writer.sync()
        free_mb = self._folder.free_bytes() / 1e6
        if free_mb < self._storage.reserve_mb:
            self._fault = self._fault or Fault(
                "disk",
                f"Only {free_mb:.0f} MB are free in {self._folder.root}, less than the "
                f"reserve of {self._storage.reserve_mb:g} MB. Free some space.",
            )

    def _disk_fault(self, error: Exception) -> Fault:
        return Fault("disk", f"{self.writer.path} cannot be written ({short_cause(error)}).")
