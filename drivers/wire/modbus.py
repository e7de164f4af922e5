"""Modbus RTU: one master, and several devices on one pair of wires."""

import struct
import threading
import time

from drivers.interfaces import DeviceError
from drivers.wire.links import ATTEMPTS, Link

READ, WRITE, REFUSED = 0x03, 0x06, 0x80
_REFUSALS = {2: "it has no such register", 3: "the value is not allowed"}
_REFUSAL_BYTES = 5


def crc(data: bytes) -> bytes:
    """The two bytes that end a frame."""
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def frame(address: int, function: int, data: bytes) -> bytes:
    body = bytes([address, function]) + data
    return body + crc(body)


def reply_at_end(received: bytes, request: bytes) -> bytes | None:
    """The reply to a request, if the bytes received so far end with it."""
    address, function, _, count = struct.unpack(">BBHH", request[:6])
    if function == WRITE:
        start, length = request, len(request)
    else:
        start, length = bytes([address, function, 2 * count]), 5 + 2 * count
    refusal = bytes([address, function | REFUSED])
    for head, size in ((start, length), (refusal, _REFUSAL_BYTES)):
        tail = received[-size:]
        if len(tail) == size and tail.startswith(head) and crc(tail[:-2]) == tail[-2:]:
            return tail
    return None


class Bus:
    """Reads and writes single signed registers. Threads take turns."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self._lock = threading.Lock()
        self._quiet_at_s = 0.0
        self._in_step: set[int] = set()
        """The addresses that owe no reply."""
        self._silent: set[int] = set()
        """The addresses that left their last request unanswered."""

    def read(self, address: int, register: int, timeout_s: float) -> int:
        request = frame(address, READ, struct.pack(">HH", register, 1))
        return int.from_bytes(self._ask(request, timeout_s)[3:5], "big", signed=True)

    def write(self, address: int, register: int, value: int, timeout_s: float) -> None:
        # Function 6 reports a refusal, where function 16 may drop the value in silence.
        self._ask(frame(address, WRITE, struct.pack(">Hh", register, value)), timeout_s)

    def _ask(self, request: bytes, timeout_s: float) -> bytes:
        address, register = request[0], int.from_bytes(request[2:4], "big")
        # Making a silent zone safe takes several requests, and the other zones wait for them.
        for attempts_left in reversed(range(1 if address in self._silent else ATTEMPTS)):
            # The lock is given up between attempts, so a silent device holds up no other for long.
            with self._lock:
                try:
                    self._get_in_step(address, timeout_s)
                    reply = self._exchange(request, timeout_s)
                    self._silent.discard(address)
                    break
                except OSError as error:
                    self._in_step.discard(address)
                    if not attempts_left:
                        self._silent.add(address)
                        raise DeviceError(
                            f"{error}; check the cable, port, address, baud rate and parity"
                        ) from error
        if reply[1] & REFUSED:
            raise DeviceError(
                f"refused register {register}: {_REFUSALS.get(reply[2], f'code {reply[2]}')}"
            )
        return reply

    def _get_in_step(self, address: int, timeout_s: float) -> None:
        """Pass over late replies, which do not say what register they are about.

        Nothing else reads two registers, so this reply is unmistakable, and comes after them.
        """
        if address not in self._in_step:
            if self._exchange(frame(address, READ, struct.pack(">HH", 1, 2)), timeout_s)[1] != READ:
                raise OSError("it refuses to be read")
            self._in_step.add(address)

    def _exchange(self, request: bytes, timeout_s: float) -> bytes:
        time.sleep(max(self._quiet_at_s - time.monotonic(), 0.0))
        self.link.write(request)
        deadline_s = time.monotonic() + timeout_s
        received = self.link.read(_REFUSAL_BYTES, timeout_s)
        while (reply := reply_at_end(received, request)) is None:
            if (left_s := deadline_s - time.monotonic()) <= 0:
                raise TimeoutError("garbled reply" if received else "no reply")
            received = received[-255:] + self.link.read(1, left_s)
        self._quiet_at_s = time.monotonic() + 3.5 / self.link.bytes_per_s
        return reply
