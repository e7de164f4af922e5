"""The contract of each kind of device, on the simulator and on every driver and link."""

import pytest

from drivers.clock import Clock
from drivers.contract import DetectorContract, ModulatorContract, OvenContract, StartLineContract
from drivers.ocean import fx, maya, qepro
from simulator import SimulatedInstrument
from simulator.emulators.bench import Bench
from simulator.emulators.dg645 import Dg645Emulator
from simulator.emulators.maya import MayaEmulator
from simulator.emulators.ocean import ObpEmulator
from tests.drivers.rigs import andor_table, blank, old_pyserial, on_terminal, sensor

pytestmark = pytest.mark.slow


@pytest.fixture
def simulated(clock):
    return SimulatedInstrument(clock)


class TestOvens(OvenContract):
    @pytest.fixture
    def clock(self):
        return Clock(100)

    @pytest.fixture(params=["simulated", "oven", "hot_jet"], ids=["simulated", "3200", "2400"])
    def device(self, request):
        if request.param == "simulated":
            return request.getfixturevalue("simulated").oven
        return request.getfixturevalue("connect")(request.param, timeout_s=5.0)


class TestSimulatedModulator(ModulatorContract):
    @pytest.fixture
    def device(self, simulated):
        return simulated.modulator

    @pytest.fixture
    def start(self, simulated):
        def start():
            simulated.start_line.set_ready(True)
            simulated.start_line.fire()

        return start


class TestWiredDg645(ModulatorContract):
    @pytest.fixture
    def device(self, connect):
        return connect("modulator", timeout_s=5.0)

    @pytest.fixture
    def start(self, bench, clock):
        return lambda: bench.dg645.falling_edge(clock.now_s())


class TestSerialDg645(ModulatorContract):
    @pytest.fixture
    def port(self, clock):
        with on_terminal(Dg645Emulator(clock)) as port:
            yield port

    @pytest.fixture
    def device(self, port, opened):
        table = {"driver": "srs-dg645", "resource": f"ASRL{port}::INSTR", "timeout_s": 5}
        return opened("modulator", table)

    @pytest.fixture
    def start(self):
        return lambda: None


class TestDetectors(DetectorContract):
    @pytest.fixture
    def clock(self):
        return Clock(2)

    def test_a_cooler_becomes_stable_at_its_setpoint(self, device, clock):
        clock.speed = 200
        super().test_a_cooler_becomes_stable_at_its_setpoint(device)

    @pytest.fixture(
        params=[
            "simulated",
            "fx tcp",
            "fx usb",
            "qepro serial",
            "qepro usb",
            "maya2000pro usb",
            "andor",
        ]
    )
    def device(self, request, clock, usb_bus, opened, monkeypatch):
        if request.param == "andor":
            _, table = andor_table(request.getfixturevalue("simulated").detector, monkeypatch)
            yield opened("detector", table)
            return
        if request.param == "simulated":
            yield request.getfixturevalue("simulated").detector
            return
        name, link = request.param.split()
        if link != "usb":
            with Bench(clock, blank(), name) as bench:
                device = opened("detector", bench.tables(5.0)["detector"])
                yield device
                device.close()
            return
        model = {"fx": fx, "qepro": qepro, "maya2000pro": maya}[name].MODEL
        if model is maya.MODEL:
            usb_bus.plug(MayaEmulator(sensor(model, clock)), model.product_id, spectrum_bytes=100)
        else:
            usb_bus.plug(
                ObpEmulator(model, sensor(model, clock)), model.product_id, slow=name == "qepro"
            )
        yield opened("detector", {"driver": f"ocean-{name}", "timeout_s": 5, "shutter": True})


@old_pyserial
class TestStartLines(StartLineContract):
    @pytest.fixture(params=["simulated", "none", "apg-remote"])
    def device(self, request, opened):
        if request.param == "simulated":
            return request.getfixturevalue("simulated").start_line
        if request.param == "none":
            return opened("start_line", {"driver": "none"})
        return request.getfixturevalue("connect")("start_line")


def test_the_contract_fails_an_oven_that_ignores_its_limit(simulated, monkeypatch):
    monkeypatch.setattr(simulated.oven, "protect", lambda max_c, safe_c: None)
    with pytest.raises(AssertionError, match="not refused"):
        OvenContract().test_refuses_a_setpoint_above_its_limit(simulated.oven)
