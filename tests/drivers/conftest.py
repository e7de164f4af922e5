from contextlib import ExitStack, closing

import pytest

from drivers.catalogue import open_device
from drivers.clock import Clock
from simulator.emulators.bench import Bench
from tests.drivers.rigs import TIMEOUT_S, blank
from tests.drivers.usb_bus import UsbBus


@pytest.fixture
def clock():
    return Clock(10)


@pytest.fixture
def bench(clock):
    with Bench(clock, blank()) as bench:
        yield bench


@pytest.fixture
def opened(clock):
    """Opens a config table's device, and closes it after the test."""
    with ExitStack() as stack:
        yield lambda role, table: stack.enter_context(closing(open_device(role, table, clock)))


@pytest.fixture
def connect(bench, opened):
    """Opens one of the bench's devices, with some of its settings changed."""

    def connect(place, **changes):
        role = "oven" if place in bench.zones else place
        return opened(role, bench.tables(TIMEOUT_S)[place] | changes)

    return connect


@pytest.fixture
def usb_bus(monkeypatch):
    bus = UsbBus()
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda: bus)
    yield bus
    bus.unplug_all()
