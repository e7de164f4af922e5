"""Streams of bytes to a device. A link that broke reconnects at the next write."""

import contextlib
import socket
import time
from typing import Protocol

import serial

ATTEMPTS = 3
"""How often any request is sent before its device counts as silent."""
_SLICE_S = 0.02


class Link(Protocol):
    """Every failure is an `OSError`."""

    name: str
    bytes_per_s: float
    """What the link can be relied on to carry."""

    def write(self, data: bytes) -> None: ...
    def read(self, size: int, timeout_s: float) -> bytes:
        """So many bytes, or fewer if the time runs out."""

    def close(self) -> None: ...


class SerialLink:
    """A serial port, or any URL that pyserial knows."""

    def __init__(self, port: str, baud: int, parity: str = serial.PARITY_NONE) -> None:
        self.name = port
        self.bytes_per_s = baud / (10 if parity == serial.PARITY_NONE else 11)
        # The timeout stays fixed, since changing it reprograms the port.
        self._port = unopened_port(port)
        self._port.baudrate, self._port.parity, self._port.timeout = baud, parity, _SLICE_S

    def write(self, data: bytes) -> None:
        try:
            if not self._port.is_open:
                self._port.open()
            self._port.write(data)
        except Exception as error:  # A setting that the port refuses is no OSError.
            self.close()
            raise OSError(str(error)) from error

    def read(self, size: int, timeout_s: float) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        try:
            data = self._port.read(size)
            while len(data) < size and time.monotonic() < deadline_s:
                data += self._port.read(size - len(data))
        except OSError:
            self.close()
            raise
        return data

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()


class TcpLink:
    """A TCP connection."""

    bytes_per_s = 10e6

    def __init__(self, host: str, port: int, connect_timeout_s: float) -> None:
        self.name = f"{host}:{port}"
        self._address = host, port
        self._connect_timeout_s = connect_timeout_s
        self._socket: socket.socket | None = None

    def write(self, data: bytes) -> None:
        try:
            if self._socket is None:
                self._socket = socket.create_connection(self._address, self._connect_timeout_s)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(self._connect_timeout_s)
            self._socket.sendall(data)
        except OSError:
            self.close()
            raise

    def read(self, size: int, timeout_s: float) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        data = bytearray()
        try:
            while self._socket and len(data) < size:
                self._socket.settimeout(max(deadline_s - time.monotonic(), 1e-3))
                if not (more := self._socket.recv(size - len(data))):
                    raise ConnectionResetError("the device closed the connection")
                data += more
        except TimeoutError:
            return bytes(data)
        except OSError:
            self.close()
            raise
        return bytes(data)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


def unopened_port(port: str) -> serial.Serial:
    """A port that no other program may share, or a ValueError if pyserial has no such scheme."""
    return serial.serial_for_url(port, do_not_open=True, exclusive=True)


def checked_port(port: str) -> str:
    """For settings: refuse a name that can never be a port."""
    if not port.strip():
        raise ValueError("name the serial port, such as COM3 or /dev/ttyUSB0")
    unopened_port(port)
    return port
