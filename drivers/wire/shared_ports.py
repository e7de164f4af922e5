"""Lets the devices on one RS-485 pair share its serial port."""

import threading
from dataclasses import dataclass, field

from drivers.interfaces import DeviceError
from drivers.wire.links import SerialLink
from drivers.wire.modbus import Bus


@dataclass
class _Shared:
    bus: Bus
    line: tuple[int, str]
    addresses: set[int] = field(default_factory=set)


_lock = threading.Lock()
_ports: dict[str, _Shared] = {}


def join(port: str, baud: int, parity: str, address: int) -> Bus:
    """The bus of a port, for one more device."""
    with _lock:
        if port not in _ports:
            _ports[port] = _Shared(Bus(SerialLink(port, baud, parity)), (baud, parity))
        shared = _ports[port]
        if shared.line != (baud, parity):
            raise DeviceError(f"the devices on {port} must have the same baud and parity")
        if address in shared.addresses:
            raise DeviceError(f"two devices on {port} have address {address}; give each its own")
        shared.addresses.add(address)
        return shared.bus


def leave(port: str, address: int) -> None:
    """The last device to leave closes the port."""
    with _lock:
        _ports[port].addresses.remove(address)
        if not _ports[port].addresses:
            _ports.pop(port).bus.link.close()
