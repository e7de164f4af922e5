"""The cable from an emulator to its driver, and what can go wrong on it."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Literal, Protocol

Send = Callable[[bytes], None]
Mishap = Literal["lost", "late", "short", "garbled", "noise", "hang_up"]


class Emulator(Protocol):
    def connect(self, send: Send) -> Send:
        """Begin a conversation; returns the function that takes the host's bytes."""


class Line:
    """Passes replies on, unless told to spoil some."""

    def __init__(self) -> None:
        self.silent = False
        """While true, nothing gets through in either direction."""
        self.spoiled = 0
        self._lock = threading.Lock()
        self._plan: deque[tuple[Mishap | None, int]] = deque()

    def spoil(self, *mishaps: Mishap | None, at_least: int = 0) -> None:
        """Spoil the next replies of at least so many bytes, one each; None spares one.

        A late reply arrives just before the one after it, so after the host has given up on it.
        """
        with self._lock:
            self._plan.extend((mishap, at_least) for mishap in mishaps)

    def connect(self, emulator: Emulator, send: Send) -> Send:
        held: list[bytes] = []

        def reply(data: bytes) -> None:
            mishap = self._mishap(data)
            if mishap == "hang_up":
                raise ConnectionAbortedError
            while held:
                send(held.pop())
            if mishap == "late":
                held.append(data)
            elif mishap != "lost" and not self.silent:
                send(_damaged(data, mishap))

        receive = emulator.connect(reply)
        return lambda data: None if self.silent else receive(data)

    def _mishap(self, data: bytes) -> Mishap | None:
        with self._lock:
            if not self._plan or len(data) < self._plan[0][1]:
                return None
            mishap, _ = self._plan.popleft()
            self.spoiled += mishap is not None
            return mishap


def _damaged(data: bytes, mishap: Mishap | None) -> bytes:
    middle = len(data) // 2
    if mishap == "short":
        return data[:middle]
    if mishap == "garbled":
        return data[:middle] + bytes([data[middle] ^ 0xA5]) + data[middle + 1 :]
    return b"\xff\x00\xc1" + data if mishap == "noise" else data
