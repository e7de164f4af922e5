"""Bulk endpoints of a USB device, through pyusb."""

import contextlib
import time
from typing import Any

from drivers.interfaces import DeviceError

_OUT = 0x01
_IN = 0x81
_WRITE_TIMEOUT_MS = 1000
_FULL_SPEED_BYTES_S = 0.8e6
_HIGH_SPEED_BYTES_S = 20e6


def usb_links(vendor_id: int, product_id: int) -> list["UsbLink"]:
    """A link to each device of this kind that is plugged in."""
    try:
        import usb.core
    except ImportError as error:
        raise DeviceError("USB needs pyusb; install gcxgc-vuv with its usb extra") from error
    try:
        devices = usb.core.find(find_all=True, idVendor=vendor_id, idProduct=product_id)
        return [UsbLink(device) for device in devices]
    except usb.core.NoBackendError as error:
        raise DeviceError("USB needs the libusb library, which was not found") from error


class UsbLink:
    """Makes a stream of the transfers. The device is claimed at the first write."""

    def __init__(self, device: Any) -> None:
        import usb.util

        self.name = f"USB {device.bus}-{device.address}"
        slow = device.speed in (usb.util.SPEED_LOW, usb.util.SPEED_FULL)
        self.bytes_per_s = _FULL_SPEED_BYTES_S if slow else _HIGH_SPEED_BYTES_S
        self._packet_bytes = 64 if slow else 512
        self._device = device
        self._claimed = False
        self._unread: dict[int, bytearray] = {}

    def write(self, data: bytes) -> None:
        if not self._claimed:
            self._device.set_configuration()
            self._claimed = True
        self._device.write(_OUT, data, _WRITE_TIMEOUT_MS)

    def read(self, size: int, timeout_s: float, endpoint: int = _IN) -> bytes:
        import usb.core

        deadline_s = time.monotonic() + timeout_s
        unread = self._unread.setdefault(endpoint, bytearray())
        with contextlib.suppress(usb.core.USBTimeoutError):
            while len(unread) < size and (left_s := deadline_s - time.monotonic()) > 0:
                # Part of a packet would overflow, and one too many would wait for the timeout.
                packets = -((len(unread) - size) // self._packet_bytes)
                timeout_ms = max(round(left_s * 1000), 1)  # 0 means for ever
                unread += self._device.read(endpoint, packets * self._packet_bytes, timeout_ms)
        data = bytes(unread[:size])
        del unread[:size]
        return data

    def close(self) -> None:
        import usb.util

        self._claimed = False
        with contextlib.suppress(OSError):
            usb.util.dispose_resources(self._device)
