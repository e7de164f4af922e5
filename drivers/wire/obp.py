"""The Ocean Binary Protocol's frames."""

import hashlib
import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag

START = b"\xc1\xc0"
VERSION = 0x1100
_FOOTER = b"\xc5\xc4\xc3\xc2"
_HEADER = struct.Struct("<2sHHHII6sBB16sI")
_TRAILER_BYTES = 20
SHORTEST = _HEADER.size + _TRAILER_BYTES
_LONGEST = 200_000


class Flag(IntFlag):
    NONE = 0
    RESPONSE = 0x01
    ACK = 0x02
    ACK_WANTED = 0x04
    NACK = 0x08
    EXCEPTION = 0x10


class Error(IntEnum):
    NONE = 0
    PROTOCOL_VERSION = 1
    UNKNOWN_MESSAGE = 2
    BAD_CHECKSUM = 3
    TOO_LARGE = 4
    WRONG_LENGTH = 5
    INVALID_DATA = 6
    NOT_READY = 7
    UNKNOWN_CHECKSUM_TYPE = 8
    UNEXPECTED_RESET = 9
    TOO_MANY_BUSES = 10
    NO_MEMORY = 11
    NO_SUCH_INFORMATION = 12
    INTERNAL_FAULT = 13
    DEFERRED = 255


class Kind(IntEnum):
    GET_SERIAL = 0x00000100
    GET_SERIAL_LENGTH = 0x00000101
    ABORT = 0x00100000
    SET_BUFFERING = 0x00100810
    GET_LARGEST_BUFFER = 0x00100820
    GET_BUFFER_SIZE = 0x00100822
    CLEAR_BUFFER = 0x00100830
    SET_BUFFER_SIZE = 0x00100832
    GET_WAITING = 0x00100900
    ACQUIRE = 0x00100902
    GET_IDLE = 0x00100908
    GET_BUFFERED_SPECTRUM = 0x00100928
    GET_BUFFERED_RECORDS = 0x00100980
    GET_SPECTRUM_NOW = 0x00101000
    GET_SATURATION = 0x001010A0
    GET_INTEGRATION_US = 0x00110000
    SET_INTEGRATION_US = 0x00110010
    GET_TRIGGER_MODE = 0x00110100
    SET_TRIGGER_MODE = 0x00110110
    SET_SPECTRA_PER_TRIGGER = 0x00110112
    GET_ACTIVE_PIXELS = 0x00110221
    GET_DARK_PIXELS = 0x00110223
    SET_LAMP_LINE = 0x00110410
    COUNT_WAVELENGTH_COEFFICIENTS = 0x00180100
    GET_WAVELENGTH_COEFFICIENT = 0x00180101
    COUNT_NONLINEARITY_COEFFICIENTS = 0x00181100
    GET_NONLINEARITY_COEFFICIENT = 0x00181101
    GET_COOLER_ON = 0x00420000
    GET_COOLER_SETPOINT = 0x00420001
    GET_COOLER_STABLE = 0x00420003
    GET_COOLER_TEMPERATURE = 0x00420004
    SET_COOLER_ON = 0x00420010
    SET_COOLER_SETPOINT = 0x00420011


@dataclass(frozen=True)
class Message:
    kind: int
    data: bytes = b""
    flags: Flag = Flag.NONE
    error: int = Error.NONE
    tag: int = 0
    md5: bool = False
    intact: bool = True
    """False if it arrived with the wrong checksum."""

    def encode(self) -> bytes:
        immediate, payload = (self.data, b"") if len(self.data) <= 16 else (b"", self.data)
        header = _HEADER.pack(
            *(START, VERSION, self.flags, self.error, self.kind, self.tag, b""),
            *(self.md5, len(immediate), immediate, len(payload) + _TRAILER_BYTES),
        )
        return header + payload + (_digest(header + payload) if self.md5 else bytes(16)) + _FOOTER


class Decoder:
    """Finds the messages in a stream, passing over whatever is not one."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self.wanted = SHORTEST
        """At least so many more bytes must come before the next message is complete."""

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        messages = []
        while (size := self._next_size()) <= len(self._buffer):
            if self._buffer[size - len(_FOOTER) : size] == _FOOTER:
                messages.append(_decode(bytes(self._buffer[:size])))
                del self._buffer[:size]
            else:
                del self._buffer[0]
        self.wanted = size - len(self._buffer)
        return messages

    def give_up(self) -> list[Message]:
        """The rest of a message never came; returns those that were taken for that rest."""
        messages = []
        while len(self._buffer) >= len(START):
            del self._buffer[0]
            messages += self.feed(b"")
        return messages

    def _next_size(self) -> int:
        """Drop bytes up to a possible header, and return the size of its message."""
        while (at := self._buffer.find(START)) >= 0:
            del self._buffer[:at]
            if len(self._buffer) < _HEADER.size:
                return SHORTEST
            *_, checksum, immediate, _, remaining = _HEADER.unpack_from(self._buffer)
            if checksum <= 1 and immediate <= 16 and _TRAILER_BYTES <= remaining <= _LONGEST:
                return int(_HEADER.size + remaining)
            del self._buffer[0]
        del self._buffer[:-1]
        return SHORTEST


def _decode(raw: bytes) -> Message:
    _, _, flags, error, kind, tag, _, md5, length, immediate, _ = _HEADER.unpack_from(raw)
    body, checksum = raw[:-_TRAILER_BYTES], raw[-_TRAILER_BYTES : -len(_FOOTER)]
    data = immediate[:length] or body[_HEADER.size :]
    intact = not md5 or checksum == _digest(body)
    return Message(kind, data, Flag(flags), error, tag, bool(md5), intact)


def _digest(body: bytes) -> bytes:
    return hashlib.md5(body, usedforsecurity=False).digest()
