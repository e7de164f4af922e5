"""Eurotherm controllers on one RS-485 pair."""

import struct
import threading
import time
from collections.abc import Mapping

from drivers.eurotherm import Register, Series
from drivers.wire.modbus import REFUSED, crc, frame
from simulator.devices.oven import ROOM_C, SimulatedOven
from simulator.emulators.line import Send

_BAD_ADDRESS, _BAD_VALUE = 2, 3
_FLOATS = 0x8000
_MANUAL, _SENSOR_BREAK, _REMOTE_FAILED = 1 << 4, 1 << 5, 1 << 14
_FRAME_GAP_S = 0.05
_TEMPERATURES = (1, 2, 5, 24, 25, 26, 111, 112)
_SETPOINTS = (Register.TARGET_SETPOINT, 24, 25, Register.REMOTE_SETPOINT)
_READ_ONLY = (1, 5, Register.STATUS, Register.FIRMWARE, Register.MODEL)


class Controller:
    """One controller's registers, with temperatures held in °C."""

    def __init__(self, series: Series, oven: SimulatedOven) -> None:
        self.series = series
        self.oven = oven
        self.retained_writes = 0
        """Writes that wear its memory."""
        self.status_bits = 0
        """Faults to report beside those of the oven."""
        self.locked: set[int] = set()
        """Registers that refuse every write."""
        self.remote_timeout_s = 5.0
        """Real seconds without a remote setpoint after which a 3200 falls back."""
        start_c = oven.true_c()
        self.values: dict[int, float] = dict.fromkeys(Register, 0) | {
            Register.SETPOINT_1: start_c,
            Register.SETPOINT_2: start_c,
            Register.HIGH_LIMIT: 450.0,
            Register.DECIMALS: 1,
            Register.REMOTE_ALLOWED: 1,
            Register.FIRMWARE: 0x0100,
            # The real codes are not known here; these are stand-ins.
            Register.MODEL: series,
        }
        self._remote_at_s = time.monotonic()

    def working_c(self) -> float:
        """The setpoint that the loop works to. In manual mode the heater stays as it was."""
        values = self.values
        remote = values[Register.REMOTE_SELECTED] and not self._remote_failed()
        if remote and self.series == 2400 and values[Register.REMOTE_TRACKING]:
            values[self._local()] = values[Register.REMOTE_SETPOINT]
        working_c = values[Register.REMOTE_SETPOINT if remote else self._local()]
        if values[Register.INSTRUMENT_MODE]:
            self.oven.steer(ROOM_C)
        elif not values[Register.MANUAL]:
            self.oven.steer(working_c)
        return working_c

    def read(self, register: int) -> float:
        """An unconfigured register reads as anything; here as 0."""
        broken = self.oven.fault == "sensor_break"
        live: dict[int, float] = {
            Register.WORKING_SETPOINT: self.working_c(),
            Register.PROCESS_VALUE: self.oven.true_c(),
            Register.TARGET_SETPOINT: self.values[self._local()],
            Register.STATUS: self.status_bits
            | _MANUAL * bool(self.values[Register.MANUAL])
            | _SENSOR_BREAK * broken
            | _REMOTE_FAILED * self._remote_failed(),
        }
        return live.get(register, self.values.get(register, 0))

    def write(self, register: int, value: float) -> bool:
        """Tells whether the value was taken."""
        low_c, high_c = self.values[Register.LOW_LIMIT], self.values[Register.HIGH_LIMIT]
        if register not in self.values or register in _READ_ONLY or register in self.locked:
            return False
        if register in _SETPOINTS and not low_c <= value <= high_c:
            return False
        if register == Register.REMOTE_SETPOINT:
            self._remote_at_s = time.monotonic()
        else:
            self.retained_writes += 1
        self.values[self._local() if register == Register.TARGET_SETPOINT else register] = value
        self.working_c()
        return True

    def scale(self, register: int) -> float:
        whole = self.series == 2400 and self.values[Register.WHOLE_NUMBERS]
        return (
            10 ** self.values[Register.DECIMALS] if register in _TEMPERATURES and not whole else 1
        )

    def _local(self) -> Register:
        return Register.SETPOINT_2 if self.values[Register.SETPOINT_SELECT] else Register.SETPOINT_1

    def _remote_failed(self) -> bool:
        expired = time.monotonic() - self._remote_at_s > self.remote_timeout_s
        return self.series == 3200 and bool(self.values[Register.REMOTE_SELECTED]) and expired


class ModbusEmulator:
    """A bad CRC, another address and an unsupported function all get silence."""

    def __init__(self, controllers: Mapping[int, Controller]) -> None:
        self.controllers = controllers
        self._lock = threading.Lock()

    def connect(self, send: Send) -> Send:
        buffer, heard_s = bytearray(), time.monotonic()

        def receive(data: bytes) -> None:
            nonlocal heard_s
            if time.monotonic() - heard_s > _FRAME_GAP_S:
                buffer.clear()
            buffer.extend(data)
            while len(buffer) >= (size := _request_size(buffer)):
                request = bytes(buffer[:size])
                sound = crc(request[:-2]) == request[-2:]
                del buffer[: size if sound else len(buffer)]
                if sound and (reply := self.answer(request)):
                    send(reply)
            heard_s = time.monotonic()

        return receive

    def answer(self, request: bytes) -> bytes:
        address, function, data = request[0], request[1], request[2:-2]
        with self._lock:
            if address == 0 and function in (6, 16):
                for each in self.controllers.values():
                    _serve(each, function, data)
            controller = self.controllers.get(address)
            if controller is None or controller.oven.fault == "silent":
                return b""
            reply = _serve(controller, function, data)
        if isinstance(reply, int):
            return frame(address, function | REFUSED, bytes([reply]))
        return frame(address, function, reply) if reply else b""


def _request_size(buffer: bytearray) -> int:
    if len(buffer) < 2 or buffer[1] == 7:
        return 4
    return 9 + buffer[6] if buffer[1] == 16 and len(buffer) > 6 else 8


def _serve(controller: Controller, function: int, data: bytes) -> bytes | int:
    """The reply's data, or an exception code."""
    if function == 7:
        return bytes([int(controller.read(Register.STATUS)) & 0xFF])
    first, count = struct.unpack_from(">HH", data)
    if function in (3, 4):
        return _read(controller, first, count)
    if function == 6:
        if first >= _FLOATS:
            return _BAD_ADDRESS
        value = int.from_bytes(data[2:], "big", signed=True) / controller.scale(first)
        return data if controller.write(first, value) else _BAD_VALUE
    if function == 16:
        return _write(controller, first, count, data[5:]) or data[:4]
    return b""


def _read(controller: Controller, first: int, count: int) -> bytes | int:
    if not 1 <= count <= 125 or (first >= _FLOATS and (first % 2 or count % 2)):
        return _BAD_ADDRESS
    if first >= _FLOATS:
        registers = range((first - _FLOATS) // 2, (first - _FLOATS + count) // 2)
        words = b"".join(struct.pack(">f", controller.read(each)) for each in registers)
    else:
        values = (controller.read(n) * controller.scale(n) for n in range(first, first + count))
        words = b"".join(struct.pack(">H", round(value) & 0xFFFF) for value in values)
    return bytes([len(words)]) + words


def _write(controller: Controller, first: int, count: int, words: bytes) -> int:
    """A block write drops what it cannot take, and reports success."""
    if len(words) != 2 * count or (first >= _FLOATS and (first % 2 or count % 2)):
        return _BAD_VALUE
    if first >= _FLOATS:
        for n, (value,) in enumerate(struct.iter_unpack(">f", words), (first - _FLOATS) // 2):
            controller.write(n, value)
    else:
        for n, (word,) in enumerate(struct.iter_unpack(">h", words), first):
            controller.write(n, word / controller.scale(n))
    return 0
