"""The Maya2000 Pro's legacy commands. Each USB transfer is one command or one reply."""

import struct

from drivers.ocean.maya import MODEL, SYNC, Command
from simulator.devices.detector import SimulatedDetector
from simulator.emulators.line import Send
from simulator.emulators.ocean import SERIAL_NUMBER

_HIGH_SPEED = 0x80


class MayaEmulator:
    """It has no error reply: what it does not understand, it ignores."""

    def __init__(self, detector: SimulatedDetector) -> None:
        ccd = detector.run.conditions.ccd
        texts = {0: SERIAL_NUMBER, 14: "1"}
        texts |= {1 + n: f"{c:.8g}" for n, c in enumerate(ccd.wavelength_coefficients)}
        texts |= {6 + n: f"{c:.8g}" for n, c in enumerate(ccd.nonlinearity_coefficients)}
        self.slots = {slot: text.encode() for slot, text in texts.items()}
        self.slots[17] = struct.pack("<H", MODEL.full_scale)
        self.dead_time_us = 0
        """Between the end of one exposure and the start of the next."""
        self._detector = detector
        self._integration_us = 10_000
        self._lamp = True

    def connect(self, send: Send) -> Send:
        def receive(transfer: bytes) -> None:
            if transfer and self._detector.fault != "silent" and (reply := self.answer(transfer)):
                send(reply)

        return receive

    def answer(self, transfer: bytes) -> bytes:
        command, argument = transfer[0], int.from_bytes(transfer[1:], "little")
        if command == Command.INTEGRATION_US and argument in MODEL.integration_us:
            self._integration_us = argument
            self._detector.close()
        elif command == Command.LAMP_LINE:
            self._lamp = bool(argument)
            self._detector.set_dark(not argument)
        elif command == Command.READ_SLOT:
            return transfer[:2] + self.slots.get(argument, b"").ljust(15, b"\0")
        elif command == Command.STATUS:
            fields = MODEL.pixels, self._integration_us, self._lamp, _HIGH_SPEED
            return struct.pack("<HIB7xBx", *fields)
        elif command == Command.REQUEST_SPECTRUM:
            return self._spectrum().ljust(MODEL.bytes_per_frame - 1, b"\0") + bytes([SYNC])
        return b""

    def _spectrum(self) -> bytes:
        """The next exposure to end. Those that nobody asked for are gone."""
        detector = self._detector
        if not detector.running:
            detector.start(1e6 / (self._integration_us + self.dead_time_us))
        detector.skip(detector.waiting())
        while not len((frames := detector.take(1)).counter):
            detector.wait(0.05)
        return frames.counts[:1].astype("<u2").tobytes()
