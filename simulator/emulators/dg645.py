"""An SRS DG645: the commands for a burst of pulses, and its status."""

import math
import re
import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from drivers.clock import Clock
from simulator.emulators.line import Send

IDENTITY = "Stanford Research Systems,DG645,s/n000000,ver1.00.00E"
_COMMAND = re.compile(r"(\*[A-Z]{3}|[A-Z]{4})(\??)(.*)")
_TRIGGERED, _OVERRUN, _CYCLE_ENDED, _BURST_ENDED, _CUT_SHORT = 1, 2, 4, 8, 32
_INHIBITED = 16
_RANGE, _MODE, _DELAY, _LINK = 10, 11, 12, 13
_ILLEGAL, _UNDEFINED, _NO_QUERY, _NO_SET, _EMPTY, _SURPLUS, _MISSING = range(110, 117)
_BAD_FLOAT, _BAD_INTEGER, _OVERFLOW, _QUEUE_FULL = 118, 120, 171, 254


class _Setting(NamedTuple):
    low: float
    high: float
    initial: float
    per_output: bool = False


_SETTINGS = {
    "TSRC": _Setting(0, 6, 5),
    "TRAT": _Setting(1e-4, 1e7, 1000.0),
    "TLVL": _Setting(-3.5, 3.5, 1.0),
    "BURM": _Setting(0, 1, 0),
    "BURC": _Setting(1, 2**32 - 1, 5),
    "BURP": _Setting(1e-7, 42.9, 1e-4),
    "BURD": _Setting(0, 2000, 0.0),
    "BURT": _Setting(0, 1, 0),
    "INHB": _Setting(0, 5, 1),
    "LAMP": _Setting(0.5, 5, 2.5, per_output=True),
    "LOFF": _Setting(-2, 2, 0.0, per_output=True),
    "LPOL": _Setting(0, 1, 1, per_output=True),
}


class _RefusalError(Exception):
    """Its argument is the code for the error queue."""


class Dg645Emulator:
    """Its crystal is the clock that it is given."""

    def __init__(self, clock: Clock) -> None:
        self.flags = 0
        """The latched bits of INSR; set some to report a fault."""
        self.triggered_s: float | None = None
        """When the running burst began."""
        self.inhibit_input = False
        """Whether the input at the rear is high."""
        self._clock = clock
        self._lock = threading.RLock()
        self._errors: deque[int] = deque()
        self._events = 128
        self._cycles_ended = 0
        self._armed = False
        self._delays: dict[int, tuple[int, float]] = {}
        self.values: dict[tuple[str, int], float] = {}
        """Each setting, by its name and its output (or 0)."""
        self._queries: dict[str, Callable[[], object]] = {
            "*IDN": lambda: IDENTITY,
            "*OPC": lambda: 1,
            "LOCK": lambda: 1,
            "UNLK": lambda: 1,
            "*STB": self._status_byte,
            "*ESR": self._take_events,
            "INSR": self._take_flags,
            "LERR": lambda: self._errors.popleft() if self._errors else 0,
        }
        self._actions = {"*RST": self._reset, "*CLS": self._clear, "*TRG": self._trigger}
        self._reset()

    def connect(self, send: Send) -> Send:
        unfinished = ""

        def receive(data: bytes) -> None:
            nonlocal unfinished
            *commands, unfinished = re.split(r"[;\r\n]", unfinished + data.decode("latin-1"))
            if len(unfinished) > 255:
                unfinished = ""
                self._refuse(_OVERFLOW)
            for command in filter(str.strip, commands):
                if (reply := self.execute(command)) is not None:
                    send(f"{reply}\r\n".encode())

        return receive

    def execute(self, command: str) -> object:
        """Carry out one command; returns the answer if there is one."""
        with self._lock:
            self._advance()
            try:
                if not (parts := _COMMAND.fullmatch(command.upper().replace(" ", ""))):
                    raise _RefusalError(_ILLEGAL)
                name, query, rest = parts.groups()
                return self._dispatch(name, bool(query), rest.split(",") if rest else [])
            except _RefusalError as refusal:
                self._refuse(refusal.args[0])
                return None

    def falling_edge(self, moment_s: float) -> None:
        """The start signal, at the trigger input."""
        with self._lock:
            source = self.values["TSRC", 0]
            if source == 2 or (source == 4 and self._armed):
                self._armed = False
                self._begin(moment_s)

    def delay_s(self, channel: int) -> float:
        """How long after the start of a cycle an edge comes."""
        link, delay_s = self._delays.get(channel, (0, 0.0))
        return delay_s + (self.delay_s(link) if link else 0.0)

    def unterminated_v(self, output: int) -> float:
        """The level of a pulse at an input of high impedance: twice that into 50 Ω, up to 7 V."""
        return min(2 * self.values["LAMP", output], 7.0)

    def _dispatch(self, name: str, query: bool, arguments: list[str]) -> object:
        if name == "DLAY":
            return self._delay(query, arguments)
        if name in _SETTINGS:
            return self._setting(name, query, arguments)
        if name not in self._queries and name not in self._actions:
            raise _RefusalError(_UNDEFINED)
        if query != (name in self._queries):
            raise _RefusalError(_NO_QUERY if query else _NO_SET)
        _numbers(arguments, [])
        return self._queries[name]() if query else self._actions[name]()

    def _setting(self, name: str, query: bool, arguments: list[str]) -> object:
        setting = _SETTINGS[name]
        kinds: list[type[float]] = [int] * setting.per_output + [type(setting.initial)] * (
            not query
        )
        numbers = _numbers(arguments, kinds)
        key = name, int(numbers[0]) if setting.per_output else 0
        if key not in self.values or not (query or setting.low <= numbers[-1] <= setting.high):
            raise _RefusalError(_RANGE)
        if query:
            value = self.values[key]
            return value if isinstance(value, int) else f"{value:+.12f}"
        levels = self.values | {key: numbers[-1]}
        if levels["LAMP", key[1]] + levels["LOFF", key[1]] >= 6:
            raise _RefusalError(_RANGE)
        self._interrupt()
        self.values = levels
        return None

    def _delay(self, query: bool, arguments: list[str]) -> object:
        channel, *rest = _numbers(arguments, [int] if query else [int, int, float])
        if not all(0 <= each <= 9 for each in (channel, *rest[:1])):
            raise _RefusalError(_RANGE)
        if query:
            return "{},{:+.12f}".format(*self._delays.get(int(channel), (0, 0.0)))
        link = ancestor = int(rest[0])
        while ancestor > 1 and ancestor != channel:
            ancestor = self._delays[ancestor][0]
        if channel < 2 or ancestor != 0:
            raise _RefusalError(_LINK)
        if not 0 <= self.delay_s(link) + rest[1] < 2000:
            raise _RefusalError(_DELAY)
        self._interrupt()
        self._delays[int(channel)] = link, rest[1]
        return None

    def _reset(self) -> None:
        self.values = {
            (name, output): setting.initial
            for name, setting in _SETTINGS.items()
            for output in range(5 if setting.per_output else 1)
        }
        self._delays = {n: (n - 1, 1e-8) if n % 2 else (0, 0.0) for n in range(2, 10)}
        self._interrupt()

    def _clear(self) -> None:
        self.flags = self._events = 0
        self._errors.clear()

    def _trigger(self) -> None:
        if self.values["TSRC", 0] not in (3, 4, 5):
            raise _RefusalError(_MODE)
        self._armed = self.values["TSRC", 0] != 5
        if not self._armed:
            self._begin(self._clock.now_s())

    def _begin(self, moment_s: float) -> None:
        self._advance()
        if self.inhibit_input and self.values["INHB", 0]:
            self.flags |= _INHIBITED
            if self.values["INHB", 0] == 1:
                return
        self.flags |= _TRIGGERED if self.triggered_s is None else _OVERRUN
        if self.triggered_s is None:
            self.triggered_s, self._cycles_ended = moment_s, 0

    def _interrupt(self) -> None:
        """The manual leaves open what a change does to a burst. Assume the worst: it ends."""
        self.flags |= _CUT_SHORT * (self.triggered_s is not None)
        self.triggered_s, self._armed = None, False

    def _advance(self) -> None:
        if self.triggered_s is None:
            return
        burst = self.values["BURM", 0]
        count = self.values["BURC", 0] if burst else 1
        ended = min(math.floor(self._since_first_end_s() / self.values["BURP", 0]) + 1, count)
        if ended > self._cycles_ended:
            self._cycles_ended = int(ended)
            self.flags |= _CYCLE_ENDED
        if ended == count:
            self.triggered_s = None
            self.flags |= _BURST_ENDED if burst else 0

    def _cycle_s(self) -> float:
        return max(map(self.delay_s, self._delays))

    def _since_first_end_s(self) -> float:
        first_s = (self.triggered_s or 0.0) + self.values["BURM", 0] * self.values["BURD", 0]
        return self._clock.now_s() - first_s - self._cycle_s()

    def _status_byte(self) -> int:
        if self.triggered_s is None:
            return 0
        in_cycle = -self._since_first_end_s() % self.values["BURP", 0] < self._cycle_s()
        return 2 * in_cycle + 4 * int(self.values["BURM", 0])

    def _take_flags(self) -> int:
        flags, self.flags = self.flags, 0
        return flags

    def _take_events(self) -> int:
        events, self._events = self._events, 0
        return events

    def _refuse(self, code: int) -> None:
        self._events |= 32 if code >= _ILLEGAL else 16
        if len(self._errors) < 20:
            self._errors.append(code if len(self._errors) < 19 else _QUEUE_FULL)


def _numbers(arguments: list[str], kinds: list[type[float]]) -> list[float]:
    if len(arguments) != len(kinds):
        raise _RefusalError(_SURPLUS if len(arguments) > len(kinds) else _MISSING)
    numbers = []
    for text, kind in zip(arguments, kinds, strict=True):
        try:
            numbers.append(kind(text))
        except ValueError:
            code = _BAD_FLOAT if kind is float else _BAD_INTEGER
            raise _RefusalError(code if text else _EMPTY) from None
    return numbers
