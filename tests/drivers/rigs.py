"""What the tests of drivers and emulators share."""

import contextlib
import os
import select
import threading
import time
from dataclasses import replace

import pytest

from drivers.clock import Clock
from drivers.interfaces import Frames
from simulator import Conditions, Sample, SimulatedRun
from simulator.devices.detector import SimulatedDetector
from simulator.emulators.andor import AndorEmulator
from simulator.emulators.line import Line
from simulator.emulators.ocean import ccd_of

# pyserial 3.5's RFC 2217 client still calls Thread.setDaemon and Thread.setName.
old_pyserial = pytest.mark.filterwarnings(
    r"ignore:set(Daemon|Name)\(\) is deprecated:DeprecationWarning"
)
# A lost reply costs one timeout, so tests of faults keep it short, but not too short for a busy PC.
TIMEOUT_S = 0.6


class HandClock(Clock):
    """Stands still until it is set."""

    time_s = 0.0

    def now_s(self):
        return self.time_s

    def sleep(self, duration_s):
        self.time_s += duration_s


def blank(**conditions):
    return SimulatedRun(Conditions(duration_s=60, **conditions), Sample())


def sensor(model, clock, **axis):
    run = blank()
    return SimulatedDetector(clock, run.under(replace(run.conditions, ccd=ccd_of(model, **axis))))


def eventually(holds, patience_s=60):
    deadline_s = time.monotonic() + patience_s
    while not (value := holds()):
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.01)
    return value


def take(detector, count):
    blocks = []

    def enough():
        blocks.append(detector.read(0.1))
        return sum(len(block.counter) for block in blocks) >= count

    eventually(enough)
    return Frames.joined(blocks)


@contextlib.contextmanager
def on_terminal(emulator):
    """Serve an emulator on a pseudo-terminal, and give that port's name."""
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no pseudo-terminals")
    ours, theirs = os.openpty()
    receive = Line().connect(emulator, lambda data: os.write(ours, data))
    done = threading.Event()

    def serve():
        while not done.is_set():
            if select.select([ours], [], [], 0.02)[0]:
                receive(os.read(ours, 4096))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def andor_table(detector, monkeypatch):
    """A stand-in for Andor's library on a simulated detector, and the table that opens it."""
    camera = AndorEmulator(detector)
    monkeypatch.setattr("drivers.andor.sdk.load_library", lambda _: (camera.library, "stand-in"))
    coefficients = list(detector.run.conditions.ccd.wavelength_coefficients)
    return camera, {"driver": "andor-sdk2", "wavelength_coefficients": coefficients}
