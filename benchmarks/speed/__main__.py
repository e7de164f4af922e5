"""Measures gcxgc-vuv against its speed targets. Each ratio is taken side by side in this run.

python -m benchmarks.speed [ROW ...] [--runs DIR]
"""

import argparse
import compileall
import os
import platform
import sys
import tempfile
import textwrap
import time
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.speed import live, peers, whole
from benchmarks.speed.bench import Bench
from benchmarks.speed.runs import Absent

ROWS = {
    "megamix": whole.megamix,
    "fuel": whole.fuel,
    "tailing": whole.tailing,
    "oil": whole.oil,
    "small-files": whole.small_files,
    "real-files": whole.real_files,
    "pymcr": peers.pymcr,
    "mocca2": peers.mocca2,
    "daemon": live.daemon,
    "sustained": live.sustained,
    "length": whole.length,
    "peaks": whole.peaks,
    "trace": whole.trace,
    "library": whole.library,
    "imports": live.imports,
    "first-run": whole.first_run,
    "first-demo": live.first_demo,
}


def processor():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def describe_machine():
    memory_gb = psutil.virtual_memory().total / 1e9
    print(f"{processor()}, {os.cpu_count()} cores, {memory_gb:.0f} GB, {platform.platform()}")
    packages = (f"{name} {version(name)}" for name in ("gcxgc-vuv", "numpy", "numba", "h5py"))
    print(f"Python {platform.python_version()},", ", ".join(packages))
    print(f"Other programs were using {psutil.cpu_percent(1):.0f} % of the cores at the start.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; or all")
    parser.add_argument(
        "--runs", type=Path, help="with folders such as fuel-1, each holding run.h5 and library"
    )
    parser.add_argument("--repeats", type=int, default=3, help="of each timed process")
    parser.add_argument(
        "--peers", type=Path, default=Path(sys.prefix, "peers"), help="the peers' own environment"
    )
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row {', '.join(sorted(unknown))}; choose from {', '.join(ROWS)}")
    describe_machine()
    # As in an installed wheel, no timed process is to turn the package's source into bytecode.
    for package in ("daq", "drivers", "processing", "simulator"):
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.runs, options.peers, max(options.repeats, 1))
        for name in options.rows or ROWS:
            method = textwrap.wrap(" ".join(ROWS[name].__doc__.split()), 96)
            print(f"\n{name}", *method, sep="\n  ", flush=True)
            started = time.monotonic()
            try:
                for figure in ROWS[name](bench):
                    print(f"  {figure}", flush=True)
                    met &= figure.met is not False
            except Absent as reason:
                print(f"  skipped: {reason}")
            print(f"  (measured in {time.monotonic() - started:.0f} s)")
    sys.exit(not met)


if __name__ == "__main__":
    main()
