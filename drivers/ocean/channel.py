"""Requests and replies in the Ocean Binary Protocol."""

import struct
import time
from collections import deque
from typing import Any

from drivers.interfaces import DeviceError
from drivers.wire.links import ATTEMPTS, Link
from drivers.wire.obp import Decoder, Error, Flag, Kind, Message


class NoReplyError(DeviceError):
    """The request or its reply was lost or damaged."""


class RefusalError(DeviceError):
    """The device answered with an error number."""

    def __init__(self, text: str, number: int) -> None:
        super().__init__(text)
        self.number = number


class Channel:
    """Each request carries a new tag, so that a late reply is known for what it is."""

    def __init__(self, link: Link, model: str, timeout_s: float) -> None:
        self.link = link
        self.name = f"{model} at {link.name}"
        self.late: deque[Message] = deque(maxlen=16)
        """Sound replies that came after their time. They may hold spectra."""
        self._timeout_s = timeout_s
        self._decoder = Decoder()
        self._tag = 0
        self._md5 = True

    def get(self, kind: Kind, layout: str, data: bytes = b"") -> Any:
        """One number, in a layout of the `struct` module."""
        reply = self.ask(kind, data)
        if len(reply) != struct.calcsize(layout):
            raise DeviceError(f"{self.name}: {kind.name} gave {len(reply)} bytes; check the model")
        return struct.unpack(layout, reply)[0]

    def command(self, kind: Kind, data: bytes = b"") -> None:
        self.ask(kind, data, Flag.ACK_WANTED)

    def set(self, kind: Kind, getter: Kind, layout: str, value: float) -> None:
        """Set a number and read it back."""
        data = struct.pack(layout, value)
        self.command(kind, data)
        if (kept := self.get(getter, layout)) != struct.unpack(layout, data)[0]:
            raise DeviceError(f"{self.name}: it reads back {kept:g} after {kind.name} {value:g}")

    def ask(
        self, kind: Kind, data: bytes = b"", flags: Flag = Flag.NONE, attempts: int = ATTEMPTS
    ) -> bytes:
        for attempts_left in reversed(range(attempts)):
            try:
                reply = self._exchange(kind, data, flags)
                break
            except OSError as error:
                self._keep(self._decoder.give_up())
                if not attempts_left:
                    raise NoReplyError(
                        f"{self.name}: {error}; check its cable and power"
                    ) from error
        if reply.flags & (Flag.NACK | Flag.EXCEPTION):
            known = {error.value: error.name.lower().replace("_", " ") for error in Error}
            cause = known.get(reply.error, f"error {reply.error}")
            raise RefusalError(f"{self.name}: it refused {kind.name}: {cause}", reply.error)
        return reply.data

    def _exchange(self, kind: Kind, data: bytes, flags: Flag) -> Message:
        self._tag = self._tag % 0xFFFFFFFF + 1
        self.link.write(Message(kind, data, flags, tag=self._tag, md5=self._md5).encode())
        reply = self._await(kind)
        if reply.error == Error.UNKNOWN_CHECKSUM_TYPE:
            self._md5 = False
        if not reply.intact or reply.error in (Error.BAD_CHECKSUM, Error.UNKNOWN_CHECKSUM_TYPE):
            raise OSError("garbled message")
        return reply

    def _await(self, kind: Kind) -> Message:
        deadline_s = time.monotonic() + self._timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            wanted = self._decoder.wanted
            # A slow link needs time for a spectrum beyond the device's own delay.
            data = self.link.read(wanted, left_s + wanted / self.link.bytes_per_s)
            for message in self._decoder.feed(data):
                # That the tag is echoed is not confirmed, so a reply without one is accepted.
                ours = message.kind == kind and message.tag in (self._tag, 0)
                if ours and message.error != Error.DEFERRED:
                    return message
                self._keep([message])
        raise TimeoutError("no reply")

    def _keep(self, messages: list[Message]) -> None:
        self.late.extend(each for each in messages if each.intact and not each.error)
