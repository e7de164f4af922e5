"""A pyusb back end with emulators plugged into it, so that pyusb itself is part of the test."""

import errno
import queue
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import usb.backend
import usb.core
import usb.util

from simulator.emulators.line import Line

ENDPOINTS = (0x01, 0x81, 0x82)


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class Plug:
    """One device. Replies of `spectrum_bytes` or more come from endpoint 0x82."""

    def __init__(self, emulator, product_id, spectrum_bytes=None, slow=False):
        self.product_id = product_id
        self.speed = usb.util.SPEED_FULL if slow else usb.util.SPEED_HIGH
        self.packet_bytes = 64 if slow else 512
        self.line = Line()
        self.transfers = {endpoint: queue.Queue() for endpoint in ENDPOINTS}
        self.unread = dict.fromkeys(ENDPOINTS, b"")
        self.firmware = ThreadPoolExecutor(1)

        def send(data):
            large = spectrum_bytes and len(data) >= spectrum_bytes
            self.transfers[0x82 if large else 0x81].put(data)

        self.receive = self.line.connect(emulator, send)


class UsbBus(usb.backend.IBackend):
    def __init__(self):
        self.plugs = []

    def plug(self, *arguments, **keywords):
        self.plugs.append(Plug(*arguments, **keywords))
        return self.plugs[-1]

    def unplug_all(self):
        for plug in self.plugs:
            plug.firmware.shutdown(cancel_futures=True)

    def enumerate_devices(self):
        return self.plugs

    def get_device_descriptor(self, dev):
        return Descriptor(
            idVendor=0x2457,
            idProduct=dev.product_id,
            bNumConfigurations=1,
            bus=1,
            address=self.plugs.index(dev) + 1,
            speed=dev.speed,
        )

    def get_configuration_descriptor(self, dev, config):
        return Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        if alt:
            raise IndexError(alt)
        return Descriptor(bNumEndpoints=len(ENDPOINTS))

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        return Descriptor(
            wMaxPacketSize=dev.packet_bytes,
            bEndpointAddress=ENDPOINTS[ep],
            bmAttributes=usb.util.ENDPOINT_TYPE_BULK,
        )

    def open_device(self, dev):
        return dev

    def get_configuration(self, dev_handle):
        return 1

    def _nothing(self, *_):
        return False

    close_device = set_configuration = claim_interface = release_interface = _nothing
    is_kernel_driver_active = reset_device = _nothing

    def bulk_write(self, dev_handle, ep, intf, data, timeout):
        dev_handle.firmware.submit(dev_handle.receive, bytes(data))
        return len(data)

    def bulk_read(self, dev_handle, ep, intf, buff, timeout):
        try:
            data = dev_handle.unread[ep] or dev_handle.transfers[ep].get(timeout=timeout / 1000)
        except queue.Empty:
            raise usb.core.USBTimeoutError("timed out", errno=errno.ETIMEDOUT) from None
        if len(data) > len(buff) and len(buff) % dev_handle.packet_bytes:
            raise usb.core.USBError("overflow", errno=errno.EOVERFLOW)
        if len(data) < len(buff) and not len(data) % dev_handle.packet_bytes:
            raise usb.core.USBTimeoutError("no short packet ended it", errno=errno.ETIMEDOUT)
        size = min(len(data), len(buff))
        memoryview(buff)[:size], dev_handle.unread[ep] = data[:size], data[size:]
        return size
