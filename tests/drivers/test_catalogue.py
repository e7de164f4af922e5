import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from daq.runtime.paths import shipped_config
from daq.settings.instrument import load_instrument
from drivers.catalogue import check_settings, driver_names, open_device
from drivers.clock import Clock

DOCS = Path(__file__).resolve().parents[2] / "docs"
OVEN = {"driver": "eurotherm-3200", "port": "COM3", "address": 1}
PLUG_IN = """
from drivers.catalogue import Driver, DriverSettings

class Settings(DriverSettings):
    channel: int

DRIVER = Driver(Settings, lambda settings, clock: f"oven on channel {settings.channel}")
"""


def install(folder, *entry_points):
    info = folder / "lab_oven-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: lab-oven\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("\n".join(["[gcvuv.oven]", *entry_points]))


@pytest.mark.parametrize(
    ("role", "table", "message"),
    [
        ("oven", {}, "driver: is required; choose from eurotherm-2400, eurotherm-3200"),
        ("oven", {"driver": "ocean-fx"}, "driver: 'ocean-fx' is not known"),
        ("oven", {"driver": ["x"]}, "is not known"),
        ("oven", {"driver": "eurotherm-3200", "port": "COM3"}, "address: is required"),
        ("oven", {"driver": "eurotherm-3200", "prot": "COM3"}, "prot: is not a .*; use port"),
        ("oven", OVEN | {"address": 0}, "address: should be greater than or equal to 1"),
        ("oven", OVEN | {"timeout_s": float("nan")}, "timeout_s: should be a finite"),
        ("oven", OVEN | {"port": " "}, "port: name the serial port"),
        ("oven", OVEN | {"port": "nonsense://x"}, "port: .*nonsense"),
        ("modulator", {"driver": "srs-dg645", "resource": "dg645"}, "resource: write it like"),
        ("detector", {"driver": "ocean-fx", "low_nm": 300, "high_nm": 200}, "^low_nm: 300 must"),
        (
            "start_line",
            {"driver": "apg-remote", "port": "COM4", "stop_out": "dtr"},
            "^stop_out: dtr is taken by wait_out",
        ),
    ],
)
def test_a_wrong_table_names_its_key(role, table, message):
    with pytest.raises(ValueError, match=message):
        check_settings(role, table)


def test_drivers_plug_in_through_entry_points(tmp_path, monkeypatch):
    (tmp_path / "lab_oven.py").write_text(PLUG_IN)
    install(
        tmp_path, "lab = lab_oven:DRIVER", "broken = lab_oven:NOTHING", "odd = lab_oven:Settings"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "lab" in driver_names("oven")
    assert open_device("oven", {"driver": "lab", "channel": 2}, Clock()) == "oven on channel 2"
    with pytest.raises(ValueError, match="installed but does not load"):
        check_settings("oven", {"driver": "broken"})
    with pytest.raises(ValueError, match=r"must be a drivers\.catalogue\.Driver"):
        check_settings("oven", {"driver": "odd"})


def test_the_guide_to_adding_a_driver_works(tmp_path):
    guide = (DOCS / "how-to" / "add-a-driver.md").read_text("utf-8")
    (tmp_path / "test_guide.py").write_text(re.search(r"```python\n(.*?)```", guide, re.S)[1])
    shutil.copy(DOCS / "examples" / "lab_oven.py", tmp_path)
    install(tmp_path, "lab-oven = lab_oven:DRIVER")
    command = [sys.executable, "-m", "pytest", "-q", "test_guide.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "4 passed" in done.stdout, done.stdout


def test_the_example_configs_are_valid_and_show_every_driver():
    examples = map(load_instrument, (shipped_config() / "examples").glob("*.toml"))
    shown = {table["driver"] for example in examples for table in example.devices.values()}
    roles = ("oven", "modulator", "detector", "start_line")
    assert shown == {name for role in roles for name in driver_names(role)}
