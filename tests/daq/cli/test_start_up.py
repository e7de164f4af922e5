import subprocess
import sys

import pytest
from typer.main import get_command

from daq.cli import build_app
from daq.runtime.compiling import NOTICE
from tests.daq.processes import ending, launch

COMPILING = """
from daq.runtime.compiling import announce_compiling
from processing.jit import kernel

announce_compiling()

@kernel
def double(x):
    return 2 * x

double(1), double(1.0)
"""


def imported_by(*arguments):
    with ending(launch(*arguments, real=True, env={"PYTHONPROFILEIMPORTTIME": 1})) as process:
        out, log = process.communicate()
    assert process.returncode == 0, log[-500:]
    return out, {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


@pytest.mark.parametrize("command", ["--help", "status"])
def test_quick_commands_import_nothing_heavy(command, lab):
    flags = ()
    if command == "status":
        broker = lab.mosquitto()
        lab.serve_until_idle(broker, lab.subscriber(broker.port))
        flags = ("--broker", broker.url)
    out, packages = imported_by(command, *flags)
    assert ("idle" if flags else "batch") in out
    assert "typer" in packages
    assert not packages & {"numba", "scipy", "h5py"}


def test_compiling_is_announced_once_and_loading_from_the_cache_is_not(tmp_path):
    script = tmp_path / "compiling.py"
    script.write_text(COMPILING)
    command = [sys.executable, script]
    said = [subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(2)]
    assert [each.stderr for each in said] == [f"{NOTICE}\n", ""]


def test_every_command_is_there_when_only_its_own_module_is_loaded():
    for name in get_command(build_app()).commands:
        assert name in get_command(build_app(name)).commands
    assert list(get_command(build_app("process")).commands) == ["process"]
