"""The one place through which messages leave the daemon."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from daq.mqtt.message import Message, Topic

Listener = Callable[[Message], None]
log = logging.getLogger(__name__)
log.addHandler(logging.NullHandler())  # outside the daemon, an alarm is a message and no more

_LATEST_ONLY = (Topic.STATUS, Topic.SEQUENCE, Topic.TELEMETRY)
_ALARMS_KEPT = 50


class Hub:
    """Passes each message to every listener, in one order, and remembers the run so far."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._listeners: list[Listener] = []
        self._latest: dict[Topic, Message] = {}
        self._alarms: deque[Message] = deque(maxlen=_ALARMS_KEPT)
        self._run: list[Message] = []
        self._slices: list[Message] = []
        self._peaks: dict[int, Message] = {}

    def publish(self, message: Message) -> None:
        """Any thread may call this. A listener that fails does not fail the caller."""
        with self._lock:
            message = self._giving_way(message)
            if not message.is_aside:
                self._remember(message)
            for listener in tuple(self._listeners):
                try:
                    listener(message)
                except Exception:
                    log.exception("A listener failed on a %s message", message.topic)

    def alarm(self, kind: str, what: str, action: str, **about_run: Any) -> None:
        """Say what happened, and what the daemon did about it."""
        log.warning("%s %s", what, action)
        fields = {"kind": kind, "message": what, "action": action, **about_run}
        self.publish(Message(Topic.ALARM, fields))

    @contextmanager
    def subscribe(self, listener: Listener) -> Iterator[list[Message]]:
        """Give the `snapshot`, and call `listener` with every later message: none twice or lost.

        The listener runs in the publisher's thread, so it must only hand the message on.
        """
        with self._lock:
            self._listeners.append(listener)
            so_far = self.snapshot()
        try:
            yield so_far
        finally:
            with self._lock:
                self._listeners.remove(listener)

    def snapshot(self) -> list[Message]:
        """The messages that bring a newcomer up to date with the current or last run, in order."""
        with self._lock:
            start, end = self._run[:1], self._run[1:]
            results = [*self._slices, *self._peaks.values()]
            return [*start, *results, *end, *self._alarms, *self._latest.values()]

    def latest(self, topic: Topic) -> Message | None:
        """The newest `status`, `telemetry`, `sequence` or `run` message."""
        with self._lock:
            return self._run[-1] if topic is Topic.RUN and self._run else self._latest.get(topic)

    def _giving_way(self, message: Message) -> Message:
        """Mark a message of the inbox if a live run is going on, or has begun since its start."""
        fields, present = message.fields, self._run[-1].fields if self._run else None
        if not (present and fields.get("inbox")) or message.topic is Topic.ALARM:
            return message
        if message.topic is Topic.RUN and "outcome" not in fields:
            gives_way = "outcome" not in present and not present.get("inbox")
        else:
            gives_way = fields["run"] != present["run"]
        marked = {**fields, "live_run": present["run"]}
        return replace(message, fields=marked) if gives_way else message

    def _remember(self, message: Message) -> None:
        if message.topic in _LATEST_ONLY:
            self._latest[message.topic] = message
        elif message.topic is Topic.ALARM:
            self._alarms.append(message)
        elif message.topic is Topic.SLICE:
            self._slices.append(message)
        elif message.topic is Topic.PEAK and message.fields["withdrawn"]:
            self._peaks.pop(message.fields["id"], None)
        elif message.topic is Topic.PEAK:
            self._peaks[message.fields["id"]] = message
        elif message.topic is Topic.RUN and "outcome" in message.fields:
            self._run.append(message)
        elif message.topic is Topic.RUN:
            self._run, self._slices, self._peaks = [message], [], {}
