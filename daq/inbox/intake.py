"""Takes one complete run of the inbox to its result and its messages, or to an alarm."""

import hashlib
import logging
import shutil
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from daq.analysis import trend_check
from daq.inbox.child_process import ChildProcess
from daq.inbox.listing import Arrival
from daq.inbox.messages import StoredRun
from daq.inbox.orders import Answer, Order
from daq.inbox.records import Record, Records, new_record
from daq.instrument.control.plan import find_method
from daq.mqtt.hub import Hub
from daq.mqtt.message import Message
from daq.runtime.errors import UserError
from daq.settings.instrument import Instrument
from daq.storage.data_folder import DataFolder, new_run_id
from daq.storage.result.archive import ARCHIVE, RECORD
from daq.storage.result.replacing import EARLIER

log = logging.getLogger(__name__)
_IDLE_CHILD_S = 60.0
_PAUSE_S = 0.003
"""Between messages, so that those of a live run do not queue behind a whole file's."""


class Postponed(Exception):
    """The run may be sound, but something else stands in its way."""


class Intake:
    def __init__(
        self, settings: Instrument, folder: DataFolder, hub: Hub, stopping: threading.Event
    ) -> None:
        self._settings = settings
        self._folder = folder
        self._hub = hub
        self._stopping = stopping
        self._records = Records(folder.inbox_records)
        self._child: ChildProcess | None = None

    def is_settled(self, name: str, arrival: Arrival) -> bool:
        """Whether it has been processed as it is, or refused with the method as that is."""
        record = self._records.get(name)
        if record is None or (record.stamp, record.source) != (arrival.stamp, str(arrival.path)):
            return False
        return record.error is None or record.recipe == self._recipe(name)

    def take(self, name: str, arrival: Arrival) -> None:
        """A run that changes meanwhile, or is cut short by a shutdown, is left for later."""
        known, source = self._records.get(name), arrival.path
        # Under another inbox, the same name with other content is another run.
        record = known if known and known.source == str(source) else new_record(name, source)
        results, recipe = self._folder.inbox_results / record.folder, self._recipe(name)
        reviews = _earlier_reviews(results)
        answer = self._analyse(name, arrival, known.digest if known else "", results)
        if answer is None or answer.verdict == "changed":
            return
        record = replace(record, stamp=arrival.stamp, digest=answer.digest, error=None, recipe="")
        if answer.verdict == "postponed":
            raise Postponed(answer.error)
        if answer.verdict == "same" and known:
            self._note(replace(known, source=str(source), stamp=arrival.stamp))
        elif answer.verdict == "processed":
            self._publish(record, results, answer, _earlier_reviews(results) - reviews)
        else:
            self._refuse(replace(record, error=answer.error, recipe=recipe), results)

    def alarm(self, source: Path, what: str, action: str) -> None:
        what = " ".join(what.splitlines()).rstrip(".")
        what = what if str(source) in what else f"{source}: {what}"
        self._hub.alarm("inbox", f"{what}.", action, inbox=True, file=str(source))

    def rest(self) -> None:
        """Give back the memory of an analysis that has had nothing to do for a while."""
        if self._child and time.monotonic() - self._child.used_s > _IDLE_CHILD_S:
            self.close()

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()

    def _method(self, name: str) -> Path | None:
        wanted = self._settings.inbox.rule_for(name).method
        return find_method(self._settings.methods, wanted) if wanted else None

    def _recipe(self, name: str) -> str:
        inbox = self._settings.inbox
        digest = hashlib.sha256(ascii((inbox.rule_for(name), inbox.timeout_s)).encode())
        with suppress(UserError, OSError):  # that is reported when the run is tried
            digest.update(method.read_bytes() if (method := self._method(name)) else b"")
        return digest.hexdigest()[:32]

    def _analyse(self, name: str, arrival: Arrival, digest: str, results: Path) -> Answer | None:
        # A live run is ended once less than the reserve is free, so stay well clear of it.
        needed_mb = 2 * self._settings.storage.reserve_mb
        if self._folder.free_bytes() / 1e6 < needed_mb:
            raise Postponed(f"{self._folder.root} has less than {needed_mb:g} MB free")
        method, rule = self._method(name), self._settings.inbox.rule_for(name).model_dump()
        path = str(method) if method else None
        order = Order(str(arrival.path), arrival.stamp, digest, str(results), path, rule)
        answer = self._ask(order)
        # A share that falters looks like a damaged file, and the system may end any process.
        return self._ask(order) if answer and answer.verdict in ("refused", "died") else answer

    def _ask(self, order: Order) -> Answer | None:
        if self._stopping.is_set():
            return None
        if not (self._child and self._child.alive):
            self.close()
            _sweep(Path(order.folder))
            self._child = ChildProcess()
        answer = self._child.ask(order, self._settings.inbox.timeout_s, self._stopping)
        if not self._child.alive:
            _sweep(Path(order.folder))
        return answer

    def _publish(self, record: Record, results: Path, answer: Answer, reviews: set[Path]) -> None:
        source, run = Path(record.source), new_run_id()
        stored = StoredRun(run, source, results, record.run)
        self._hub.publish(stored.start())
        for topic, fields in stored.results():
            self._hub.publish(Message(topic, fields))
            self._stopping.wait(_PAUSE_S)
        for breach in stored.breaches:
            what = f"{source}: {breach}"
            self._hub.alarm("suitability", what, "The results are reported anyway.", **stored.about)
        for text in trend_check.trend_alarms(results, self._folder.root):
            what = f"{source}: {text}"
            self._hub.alarm(trend_check.KIND, what, trend_check.ACTION, **stored.about)
        for review in reviews:
            self.alarm(
                source,
                "it has changed since its result was reviewed",
                f"The new result has no corrections. The reviewed one is kept in {review.parent}.",
            )
        for warning in answer.warnings:
            log.warning("Warning: %s", warning)
        self._note(replace(record, run=run))
        self._hub.publish(stored.end(answer.warnings))

    def _refuse(self, record: Record, results: Path) -> None:
        action = "It is left out until it, its rule or its method changes."
        if (results / ARCHIVE).exists():
            action += f" The result in {results} is that of its earlier content."
        self._note(record)
        self.alarm(Path(record.source), record.error or "", action)

    def _note(self, record: Record) -> None:
        try:
            self._records.put(record)
        except OSError as error:
            self.alarm(
                Path(record.source),
                f"{self._folder.inbox_records} cannot be written ({error.strerror})",
                "The run will be processed again after a restart.",
            )


def _earlier_reviews(results: Path) -> set[Path]:
    return set((results / EARLIER).glob(f"*/{RECORD}"))


def _sweep(results: Path) -> None:
    """Remove what an analysis that was killed has left."""
    for left in results.glob(".partial-*"):
        shutil.rmtree(left, ignore_errors=True)
    with suppress(OSError):
        results.rmdir()
