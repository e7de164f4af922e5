"""The emulated instrument as a process of its own, and the config that reaches it."""

import asyncio
import json
from pathlib import Path

from daq.formats.atomic import replacing
from daq.formats.library import read_library
from daq.instrument.control.plan import shipped_or_own_method
from daq.instrument.simulation.runs import simulate
from daq.runtime.errors import UserError
from daq.runtime.signals import stop_signals
from daq.settings.method import Method, load_method
from drivers.clock import Clock
from simulator.emulators.bench import Bench, DetectorModel, Table

_HEADER = "# Written by `gcvuv emulate`, and good only for as long as that runs."
_LIMITS: Table = {"oven_max_c": 350, "second_oven_max_c": 380, "hot_jet_max_c": 420}


def emulate(
    config_out: Path, speed: float, method_name: str, detector: DetectorModel, seed: int
) -> None:
    """Serve until Ctrl-C."""
    _refuse_to_overwrite(config_out)
    method = load_method(shipped_or_own_method(method_name))
    library = read_library(method.library_path) if method.library_path else None
    with Bench(Clock(speed), simulate(method, library, seed), detector) as bench:

        async def serve() -> None:
            stop = asyncio.Event()
            with stop_signals(stop.set):
                with replacing(config_out) as scratch:
                    scratch.write_text(config_text(bench.tables(), method), "utf-8")
                print(f"Every start injects the sample of the method {method.name}. Now run:")
                print(f'  gcvuv serve --config "{config_out}" --speed {speed:g}', flush=True)
                await stop.wait()

        asyncio.run(serve())


def config_text(devices: dict[str, Table], method: Method) -> str:
    """A config for these devices, with the method's folder as its methods."""
    top: Table = {"name": "sim", "methods": str(method.path.resolve().parent)}
    run: Table = {"default_method": method.name}
    tables = devices | {"limits": _LIMITS, "run": run}
    sections = [f"[{name}]\n{_entries(table)}" for name, table in tables.items()]
    return "\n".join([f"{_HEADER}\n{_entries(top)}", *sections])


def _entries(table: Table) -> str:
    # JSON writes strings, numbers and booleans as TOML does.
    return "".join(f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in table.items())


def _refuse_to_overwrite(path: Path) -> None:
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if file.read(len(_HEADER)) != _HEADER.encode():
                raise UserError(
                    f"{path}: exists, and `emulate` did not write it; name another file"
                )
