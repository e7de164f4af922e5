"""The messages that wait for the broker."""

import threading
import time
from collections import deque
from collections.abc import Hashable, Iterable
from itertools import islice

from daq.mqtt.message import Message, Topic

_DOUBT_S = 60.0
"""A broker that dies may take with it what it had acknowledged but not yet passed on."""


class Outbox:
    """In order, and bounded: when it is full, what matters least gives way first."""

    def __init__(self, capacity: int = 20_000) -> None:
        self._capacity = capacity
        self._lock = threading.Lock()
        self._waiting: deque[Message] = deque()
        self._sending: list[Message] = []
        self._recent: deque[tuple[float, Message]] = deque(maxlen=capacity)

    def __len__(self) -> int:
        with self._lock:
            return len(self._waiting) + len(self._sending)

    def put(self, message: Message) -> None:
        with self._lock:
            if message.topic is Topic.PEAK_TABLE:  # it is large, and replaces the last
                self._waiting = deque(e for e in self._waiting if e.topic is not message.topic)
            self._waiting.append(message)
            if len(self._waiting) > self._capacity:
                self._waiting = _thinned(self._waiting, self._capacity * 3 // 4)

    def take(self, most: int) -> list[Message]:
        """The next messages. They come again unless `delivered` is called."""
        with self._lock:
            count = min(most - len(self._sending), len(self._waiting))
            self._sending += [self._waiting.popleft() for _ in range(count)]
            return list(self._sending)

    def delivered(self) -> None:
        now_s = time.monotonic()
        with self._lock:
            self._recent.extend((now_s, each) for each in self._sending if _concludes(each))
            while self._recent and self._recent[0][0] < now_s - _DOUBT_S:
                self._recent.popleft()
            self._sending = []

    def reconnected(self, retained: Iterable[Message]) -> None:
        """Send again what may have been lost, and the `retained` that a new broker lacks."""
        with self._lock:
            doubtful = [message for _, message in self._recent]
            backlog = [*doubtful, *self._sending, *self._waiting]
            self._recent.clear()
            self._sending = []
            # Old telemetry would pass for a heartbeat.
            self._waiting = deque(each for each in backlog if each.topic is not Topic.TELEMETRY)
            self._waiting += [message for message in retained if message not in backlog]


def _concludes(message: Message) -> bool:
    return bool(message.fields.get("final")) or "outcome" in message.fields


def _subject(message: Message) -> Hashable:
    """Of the messages with one subject, only the last is needed."""
    if message.topic is Topic.PEAK:
        return message.fields["run"], message.fields["id"]
    if message.topic in (Topic.STATUS, Topic.SEQUENCE, Topic.TELEMETRY):
        return message.topic
    return id(message)


def _thinned(messages: deque[Message], keep: int) -> deque[Message]:
    last = {_subject(message): message for message in messages}
    needed = [message for message in messages if last[_subject(message)] is message]
    by_worth = sorted(needed, key=_worth)
    dropped = set(map(id, islice(by_worth, max(len(needed) - keep, 0))))
    return deque(message for message in needed if id(message) not in dropped)


def _worth(message: Message) -> int:
    if message.topic in (Topic.RUN, Topic.STATUS, Topic.SEQUENCE):
        return 4
    if message.topic is Topic.PEAK:
        return 3 if message.fields["final"] else 1
    return 2 if message.topic is Topic.ALARM else 0
