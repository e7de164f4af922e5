"""`init`, `doctor`, `demo`, the service's files and its log."""

import configparser
import logging
import socket
import subprocess
import sys
from importlib.metadata import version

import pytest

from daq.cli.demo import moved_ports
from daq.cli.service import Service
from daq.instrument.acquisition.devices import Connections
from daq.instrument.control.plan import plan_run
from daq.jobs.doctor import Doctor
from daq.runtime import logs
from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config
from daq.settings.broker import BrokerSettings
from daq.settings.instrument import load_instrument
from daq.settings.web import WebSettings
from drivers.clock import Clock
from tests.daq.processes import free_port, gcvuv
from tests.daq.rig import method_text, stored, write_config

pytestmark = pytest.mark.slow
ANY_PORT = '[broker]\nlisten = "127.0.0.1:0"\n[web]\nlisten = "off"\n'


def test_init_writes_a_config_that_loads_and_never_overwrites(tmp_path):
    gcvuv("init", tmp_path / "lab")
    config = tmp_path / "lab/instrument.toml"
    assert plan_run(load_instrument(config), "example").method.period_s == 6
    assert (tmp_path / "lab/deploy/mosquitto.acl").exists()
    config.write_text("mine")
    assert "exists already" in gcvuv("init", tmp_path / "lab", status=1)
    assert config.read_text() == "mine"


def test_doctor_passes_a_sound_instrument(lab):
    broker = lab.mosquitto()
    report = gcvuv("doctor", "--config", lab.config, "--data", lab.data, "--broker", broker.url)
    subjects = [line[5:21].strip() for line in report.splitlines() if line.startswith("ok ")]
    assert subjects == [
        *("method long", "method short", "oven", "second_oven", "hot_jet", "modulator"),
        *("detector", "start_line", "lamp", "disk", "broker"),
    ]
    assert not lab.data.exists()


def test_doctor_goes_on_past_each_fault_and_says_what_to_fix(tmp_path):
    hot = method_text().replace("start_c = 40", "start_c = 400")
    settings = load_instrument(write_config(tmp_path, "[storage]\nreserve_mb = 1e12", hot=hot))
    doctor = Doctor(settings, BrokerSettings(url=f"mqtt://127.0.0.1:{free_port()}"), tmp_path)
    doctor.connections.simulator.hot_jet.fault = "silent"
    doctor.connections.simulator.detector.fault = "lamp"
    failed = {each.subject: each.text for each in doctor.findings() if not each.ok}
    expected = {
        "method hot": "Lower the programme",
        "hot_jet": "Check its power and its cable",
        "lamp": "Check the lamp",
        "disk": "Free some space",
        "broker": "Is it running?",
    }
    assert list(failed) == list(expected)
    assert all(expected[subject] in text for subject, text in failed.items())


@pytest.fixture
def absent_oven(tmp_path):
    path = write_config(tmp_path, ANY_PORT)
    real = f"[oven]\ndriver = 'eurotherm-3200'\naddress = 1\nport = '{tmp_path / 'no-port'}'"
    path.write_text(path.read_text().replace('[oven]\ndriver = "simulated"', real))
    return path


def test_serve_without_its_device_says_so_in_one_line(absent_oven, tmp_path):
    error = gcvuv("serve", "--config", absent_oven, "--data", tmp_path / "data", status=1)
    assert error.startswith("gcvuv: [oven] ")
    assert "gcvuv doctor" in error


def test_a_real_oven_is_never_driven_faster_than_real_time(absent_oven):
    with pytest.raises(UserError, match=r"--speed is for the simulator, and \[oven\] is on"):
        Connections(load_instrument(absent_oven), Clock(10))


def test_devices_in_use_are_kept_from_a_second_daemon_and_from_doctor(absent_oven, tmp_path):
    settings = load_instrument(absent_oven)
    with Connections(settings, Clock()).claim():
        with pytest.raises(UserError, match=r"\[oven\] is in use by another daemon"):
            Connections(settings, Clock()).claim()
        findings = Doctor(settings, settings.broker, tmp_path).findings()
        assert [each.subject for each in findings if not each.ok] == ["devices"]


def test_the_demo_records_a_run_and_exits(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        flags = ("--method", "gases", "--speed", 300, "--listen", f"127.0.0.1:{port}")
        output = gcvuv("demo", "--headless", "--data", tmp_path, *flags, "--web", "off")
    assert f"Port {port} is in use, so the broker has moved to port " in output
    (path,) = (tmp_path / "runs").glob("*.h5")
    assert f"file: {path}" in output
    assert stored(path, "outcome") == "completed"
    assert (path.with_suffix("") / "peaks.csv").exists()


def test_the_demo_says_that_the_page_has_moved_only_if_it_has():
    def told(port, listen=None):
        broker = BrokerSettings()
        service = Service(None, broker, None, f"http://127.0.0.1:{port}/")
        return list(moved_ports(service, broker, WebSettings().overridden(listen)))

    assert told(40000) == ["Port 8750 is in use, so the page has moved to port 40000."]
    assert told(8750) == told(40000, "127.0.0.1:0") == []


def test_the_log_rotates(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "LOG_BYTES", 1000)
    with logs.logging_to(tmp_path / "gcvuv.log", quiet=True):
        for number in range(500):
            logging.getLogger("daq.test").info("line %d", number)
    assert len(list(tmp_path.iterdir())) == 1 + logs.OLD_LOGS
    assert (tmp_path / "gcvuv.log").read_text().endswith("line 499\n")


def test_the_systemd_unit_gives_flags_that_serve_has():
    unit = configparser.ConfigParser()
    unit.read(shipped_config() / "deploy/gcvuv.service")
    arguments = unit["Service"]["ExecStart"].split()[1:]
    assert "Usage: gcvuv serve" in gcvuv(*arguments, "--help")


def test_status_loads_none_of_the_heavy_libraries():
    command = ("-X", "importtime", "-m", "daq", "status", "--broker", f"127.0.0.1:{free_port()}")
    imports = subprocess.run([sys.executable, *command], capture_output=True, text=True).stderr
    assert "aiomqtt" in imports
    assert not any(f" {name}\n" in imports for name in ("numpy", "numba", "scipy", "h5py"))


def test_help_begins_with_the_demo_and_gives_every_command_a_panel():
    text = gcvuv("--help")
    assert text.index("Run an instrument") < text.index(" demo ") < text.index(" serve ")
    assert "Commands" not in text


def test_version():
    assert gcvuv("--version") == f"gcxgc-vuv {version('gcxgc-vuv')}\n"


@pytest.mark.parametrize(("method", "cause"), [("dmeo", "has: demo"), ("./x.toml", "no method")])
def test_the_demo_names_a_method_that_it_cannot_find(tmp_path, method, cause):
    assert cause in gcvuv("demo", "--method", method, "--data", tmp_path, status=1)
