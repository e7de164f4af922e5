"""What the rows share: places, figures, and the timing of whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Bench:
    scratch: Path
    given_runs: Path | None
    peers: Path
    repeats: int


@dataclass(frozen=True)
class Figure:
    text: str
    target: str = ""
    met: bool | None = None

    def __str__(self):
        verdict = {None: "", True: "met", False: "MISSED"}[self.met]
        return f"{verdict:7}{self.text}" + (f" [target: {self.target}]" if self.target else "")


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    memory_mb: float

    def __str__(self):
        return f"{self.wall_s:.2f} s ({self.cpu_s:.2f} s CPU, {self.memory_mb:.0f} MB)"


def cost_of(arguments, env=None):
    """Of one Python process, from its start to its exit."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        child = psutil.Popen(command, stdout=output, stderr=output, env=os.environ | (env or {}))
        cpu_s = memory = 0
        while child.poll() is None:
            with suppress(psutil.Error):
                cpu_s, memory = sum(child.cpu_times()[:2]), max(memory, child.memory_info().rss)
            time.sleep(0.01)
        wall_s = time.perf_counter() - started
        if child.returncode:
            output.seek(0)
            raise subprocess.SubprocessError(f"{command}: {output.read().decode(errors='replace')}")
    return Cost(wall_s, cpu_s, memory / 1e6)


def side_by_side(first, second, repeats):
    """The median costs of two commands that take turns, after one turn to warm the caches."""
    turns = [(cost_of(first), cost_of(second)) for _ in range(repeats + 1)][1:]
    return [
        Cost(*(statistics.median(getattr(cost, key) for cost in costs) for key in vars(costs[0])))
        for costs in zip(*turns, strict=True)
    ]
