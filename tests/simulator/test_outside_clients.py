"""Each emulator, driven by a client that was written elsewhere for the real device."""

import struct

import minimalmodbus
import numpy as np
import pytest
import seabreeze
import usb.core
from seabreeze.pyseabreeze import transport
from seabreeze.pyseabreeze.devices import SeaBreezeDevice
from seabreeze.pyseabreeze.protocol import OBPProtocol
from srsinst.dg645 import DG645

from drivers.clock import Clock
from drivers.ocean import maya, qepro
from simulator.devices.oven import SimulatedOven
from simulator.emulators.bench import Bench
from simulator.emulators.eurotherm import Controller, ModbusEmulator
from simulator.emulators.maya import MayaEmulator
from simulator.emulators.ocean import ObpEmulator
from tests.drivers.rigs import HandClock, blank, on_terminal, sensor
from tests.drivers.usb_bus import UsbBus


@pytest.fixture
def bench():
    with Bench(Clock(), blank()) as bench:
        yield bench


@pytest.fixture(scope="session")
def spectrometer_class():
    seabreeze.use("pyseabreeze")
    from seabreeze.spectrometers import Spectrometer

    return Spectrometer


@pytest.fixture
def spectrometer(monkeypatch, spectrometer_class):
    """seabreeze's own Spectrometer on a handle. Its discovery, which multicasts, is barred."""
    for kind in (transport.IPv4Transport, transport.USBTransport):
        monkeypatch.setattr(kind, "list_devices", lambda **_: pytest.fail("discovery was started"))
    monkeypatch.setattr(transport.IPv4Transport, "devices_ip_port", {})
    return lambda handle: spectrometer_class(SeaBreezeDevice(handle))


@pytest.fixture
def on_usb(spectrometer):
    bus = UsbBus()

    def on_usb(emulator, model, **keywords):
        bus.plug(emulator, model.product_id, **keywords)
        return spectrometer(transport.USBTransportHandle(usb.core.find(backend=bus)))

    yield on_usb
    bus.unplug_all()


def assert_is_the_lamp(counts, run):
    assert np.allclose(counts, run.reference(20), rtol=0.03)


def test_seabreeze_reads_the_fx_over_tcp(bench, spectrometer):
    address = "127.0.0.1", bench.servers["detector"].port
    transport.IPv4Transport.register_model("FX", ipv4_address=address[0], ipv4_port=address[1])
    handle = transport.IPv4TransportHandle(*address)
    handle.socket.close()
    try:
        device = spectrometer(handle)
        device.integration_time_micros(20_000)
        counts, run = device.intensities(), bench.instrument.detector.run
        assert device.serial_number == "EMULATED"
        assert device.wavelengths() == pytest.approx(run.wavelength_nm)
        assert run.conditions.rate_hz == 50
        assert_is_the_lamp(counts, run)
    finally:
        handle.socket.close()


def test_seabreeze_reads_the_qe_pro_over_usb(on_usb, monkeypatch):
    # seabreeze has no word for starting the acquisition.
    monkeypatch.setitem(OBPProtocol.msgs, 0x00100902, struct.Struct("").pack)
    detector = sensor(qepro.MODEL, Clock())
    device = on_usb(ObpEmulator(qepro.MODEL, detector), qepro.MODEL, slow=True)
    device.trigger_mode(0)
    device.integration_time_micros(10_000)
    device.f.spectrometer.protocol.send(0x00100902)
    assert device.wavelengths() == pytest.approx(detector.run.wavelength_nm)
    assert np.array_equal(device.intensities(), detector.run.frames(0, 1, "reference").counts[0])
    device.close()


def test_seabreeze_reads_the_maya_over_usb(on_usb):
    detector = sensor(maya.MODEL, Clock(), first_nm=153.0, step_nm=0.06)
    device = on_usb(MayaEmulator(detector), maya.MODEL, spectrum_bytes=100)
    device.integration_time_micros(10_000)
    assert device.serial_number == "EMULATED"
    assert device.wavelengths()[:2068] == pytest.approx(detector.run.wavelength_nm)
    assert_is_the_lamp(device.intensities()[:2068], detector.run)
    device.close()


def test_srsinst_programs_and_fires_the_dg645(bench):
    generator = DG645("tcpip", "127.0.0.1", bench.servers["modulator"].port)
    try:
        assert generator.check_id()[0] == "DG645"
        generator.reset()
        generator.delays.delay["B"]["A"] = 0.3
        generator.outputs.amplitude["AB"] = 5
        generator.burst.burst_count, generator.burst.burst_period = 600, 6
        generator.burst.burst_mode = True
        generator.trigger_now()
        assert tuple(generator.delays.delay["B"]) == (2, 0.3)
        assert generator.outputs.amplitude["AB"] == 5
        assert (generator.burst.burst_count, generator.burst.burst_period) == (600, 6)
        assert generator.trigger.trigger_source == "single shot"
        assert generator.status.instrument_status_bit["TRIG"]
        assert generator.status.serial_poll_bit["BURST"]
        assert generator.query_int("LERR?") == 0
    finally:
        generator.disconnect()


def test_minimalmodbus_drives_the_eurotherm():
    controller = Controller(3200, SimulatedOven("oven", HandClock(), 123.5))
    with on_terminal(ModbusEmulator({1: controller})) as port:
        client = minimalmodbus.Instrument(port, 1)
        try:
            client.serial.timeout = 2
            assert client.read_register(1, 1, signed=True) == 123.5
            assert client.read_float(0x8002) == 123.5
            client.write_register(26, 250.0, 1, signed=True)
            client.write_register(276, 1, functioncode=6)
            assert client.read_registers(1, 5)[4] == 2500
            client.write_float(0x8000 + 2 * 26, 99.5)
            assert controller.working_c() == 99.5
            client.serial.timeout = 0.5
            with pytest.raises(minimalmodbus.IllegalRequestError):
                client.write_register(1, 0, functioncode=6)
        finally:
            client.serial.close()
