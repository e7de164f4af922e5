"""Kills the daemon at random moments, and runs it for ten simulated hours.

    python benchmarks/soak.py [--kills 200] [--hours 10] [--seed 1]

It drives real processes through Mosquitto, and fails at the first promise that is broken.
"""

import argparse
import math
import platform
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil

from daq.runtime.paths import shipped_config
from daq.settings.method import load_method
from tests.daq.processes import Lab, gcvuv
from tests.daq.rig import stored, until

RUN_S = 3.0
KILL_WITHIN_S = 4.5
"""From the start command: the preparation, the run, and the writing of its results."""
SECOND_KILL_SHARE = 0.25
MOST_LOST_S = 1.0
MOST_GROWTH_MB = 30
# With no zones to settle, nearly all of the time is spent where a kill can do harm.
CONFIG = 'name = "sim"\nmethods = "methods"\n' + "".join(
    f'[{place}]\ndriver = "simulated"\n' for place in ("modulator", "detector", "start_line")
)
METHOD = f"""
oven = {{ start_c = 40, hold_s = {RUN_S}, equilibrate_s = 0 }}
modulator = {{ period_s = 1, hot_jet_s = 0.2 }}
detector = {{ rate_hz = 100, reference_s = 0.2 }}
"""


@dataclass(frozen=True)
class Kill:
    moment: str
    """The daemon's last state, or `recovering`."""
    lost_s: float | None = None


@dataclass(frozen=True)
class Usage:
    memory_mb: float
    threads: int
    handles: int


def kill_repeatedly(lab, count, seed, real=True):
    """At real speed and 100 Hz. Every run must come back whole, and must then verify."""
    lab.config.write_text(CONFIG)
    (lab.folder / "methods/brief.toml").write_text(METHOD)
    chance, kills = random.Random(seed), []
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    daemon = lab.serve_until_idle(broker, heard, speed=1, real=real)
    while len(kills) < count:
        heard.messages.clear()
        run = heard.start("brief")
        time.sleep(chance.uniform(0, KILL_WITHIN_S))
        killed_s = _kill(daemon, heard)
        before = heard.messages[:]
        left_open = (lab.data / "state" / f"{run}.started").exists()
        moment = heard.states()[-2]
        if left_open and chance.random() < SECOND_KILL_SHARE and len(kills) + 1 < count:
            _kill_in_recovery(lab, broker, run, chance, real)
            kills.append(Kill("recovering"))
        daemon = lab.serve_until_idle(broker, heard, speed=1, real=real)
        kills.append(Kill(moment, _check_run(lab, run, before, killed_s)))
    gcvuv("validate", lab.data, "--out", lab.folder / "validation.txt", real=real)
    return kills


def _kill(daemon, heard):
    daemon.kill()
    killed_s = time.time()
    daemon.wait()
    heard.state("offline")
    return killed_s


def _kill_in_recovery(lab, broker, run, chance, real):
    daemon = lab.serve("--broker", broker.url, speed=1, real=real)
    until(lambda: f"Recovering run {run}" in lab.output.read_text("utf-8"), "the recovery")
    time.sleep(chance.uniform(0, 0.2))
    daemon.kill()
    daemon.wait()


def _check_run(lab, run, messages, killed_s):
    """Gives the seconds lost, if the kill came while spectra were being taken."""
    about = [(topic, body) for topic, body in messages if body.get("run") == run]
    starts = [body for topic, body in about if topic == "run"]
    files = [path for path in (lab.data / "runs").glob(f"{run}*") if path.is_file()]
    assert not list((lab.data / "state").glob(f"{run}*")), f"{run} is still open"
    if not (starts or files):
        return None
    path = lab.data / "runs" / f"{run}.h5"
    assert files == [path], files
    time_s, outcome = stored(path), stored(path, "outcome")
    assert np.all(np.diff(stored(path, "frame")) == 1)
    assert len(stored(path, "counts")) == len(time_s)
    assert (path.with_suffix("") / "peaks.csv").exists()
    assert not list(path.with_suffix("").glob(".partial*"))
    newest_s = time_s[-1] if len(time_s) else 0.0
    assert newest_s >= max(body.get("run_time_s", 0) for _, body in about)
    if outcome == "completed":
        assert len(time_s) == RUN_S * 100
        return None
    assert outcome == "interrupted"
    # `ready` is published before the start signal is given, so this errs against the daemon.
    ready = [body for _, body in about if body.get("state") == "ready" and "instrument" in body]
    if not ready:
        return None
    return min(killed_s - datetime.fromisoformat(ready[0]["time"]).timestamp(), RUN_S) - newest_s


def run_back_to_back(lab, method, runs, speed, real=True):
    """What the daemon's process holds after each run."""
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    process = psutil.Process(lab.serve_until_idle(broker, heard, speed=speed, real=real).pid)
    usage = []
    for _ in range(runs):
        heard.messages.clear()
        run = heard.start(method)
        while not heard.on("run", run=run, outcome="completed"):
            heard.wait("telemetry", since=len(heard.messages))
            assert "fault" not in heard.states(), heard.on("alarm")
        heard.state("idle")
        end = heard.end(run)
        assert end["missing_spectra"] == 0
        assert end["results"]
        handles = process.num_handles() if sys.platform == "win32" else process.num_fds()
        usage.append(Usage(process.memory_info().rss / 1e6, process.num_threads(), handles))
        if real:  # ten hours would otherwise leave 5 GB
            Path(end["file"]).unlink()
    return usage


def report_kills(count, seed):
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        kills = kill_repeatedly(lab, count, seed)
    lost_s = [kill.lost_s for kill in kills if kill.lost_s is not None] or [0.0]
    print(f"{len(kills)} kills: {dict(Counter(kill.moment for kill in kills))}")
    print("Every run was recovered, and verified.")
    print(f"Lost from a run: median {statistics.median(lost_s):.2f} s, most {max(lost_s):.2f} s")
    return max(lost_s) <= MOST_LOST_S


def report_hours(hours, speed):
    duration_s = load_method(shipped_config() / "methods/demo.toml").duration_s
    runs = max(math.ceil(hours * 3600 / duration_s), 3)
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        lab.config = None
        usage = run_back_to_back(lab, "demo", runs, speed)
    print(f"{runs} runs of the demo, {runs * duration_s / 3600:.1f} hours, no spectrum missing")
    print("Memory after each, in MB:", *(f"{each.memory_mb:.0f}" for each in usage))
    print("Threads:", *(each.threads for each in usage))
    print("File handles:", *(each.handles for each in usage))
    early, late = usage[: runs // 3], usage[-(runs // 3) :]
    allowed = {"memory_mb": MOST_GROWTH_MB, "threads": 0, "handles": 0}
    return all(
        statistics.median(getattr(each, key) for each in late)
        <= statistics.median(getattr(each, key) for each in early) + more
        for key, more in allowed.items()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--hours", type=float, default=10)
    parser.add_argument("--speed", type=float, default=60, help="of the back-to-back runs")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(platform.platform(), f"with {psutil.cpu_count()} cores, seed {options.seed}")
    passed = not options.kills or report_kills(options.kills, options.seed)
    passed &= not options.hours or report_hours(options.hours, options.speed)
    print("PASS" if passed else "FAIL")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
