"""The rows that need a daemon. It, the emulators and Mosquitto are processes on loopback."""

import json
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import psutil

from benchmarks.speed.bench import Figure
from daq.runtime.paths import shipped_config
from tests.daq.cli.test_start_up import imported_by
from tests.daq.processes import Lab, ending, free_port, launch
from tests.daq.rig import until

SUSTAINED_HZ = 2000
BRIEF = """
library = "{config}/libraries/demo"
oven = {{ start_c = 50, ramps = [{{ rate_c_min = 20, to_c = 90 }}], equilibrate_s = 0 }}
carrier = {{ flow_ml_min = 5.0 }}
modulator = {{ period_s = 4, hot_jet_s = 0.5 }}
detector = {{ rate_hz = 100, cell_flow_ml_min = 60 }}
simulation = {{ sample = "sample.csv" }}
"""


@contextmanager
def wired(bench, method, speed):
    """An idle daemon on the emulators, with its page being served, and a subscriber."""
    with Lab(Path(tempfile.mkdtemp(dir=bench.scratch))) as lab:
        lab.config = lab.folder / "emulated.toml"
        command = ("emulate", "--config-out", lab.config, "--speed", speed, "--method", method)
        emulator = lab.enter_context(ending(launch(*command, real=True)))
        until(lambda: lab.config.exists() or emulator.poll() is not None, "the emulators")
        assert emulator.poll() is None, emulator.stderr.read()
        broker = lab.mosquitto()
        heard = lab.subscriber(broker.port)
        flags = ("--broker", broker.url, "--web", f"127.0.0.1:{free_port()}")
        process = psutil.Process(lab.serve(*flags, speed=speed, real=True).pid)
        while not heard.on("status", state="idle"):  # it may be compiling
            assert process.status() != psutil.STATUS_ZOMBIE, lab.output.read_text("utf-8")
            time.sleep(0.2)
        yield process, heard


def watch_run(process, heard, method):
    """From `running` to the results: the run's last message, wall and CPU seconds, most memory."""
    heard.start(method)
    while "running" not in heard.states():
        assert "fault" not in heard.states(), heard.on("alarm")
        time.sleep(0.02)
    started, cpu_s, memory = time.perf_counter(), sum(process.cpu_times()[:2]), 0
    while not (ends := [body for body in heard.on("run") if "outcome" in body]):
        memory = max(memory, process.memory_info().rss)
        time.sleep(0.1)
    assert ends[0]["outcome"] == "completed", heard.on("alarm")
    return (
        ends[0],
        time.perf_counter() - started,
        sum(process.cpu_times()[:2]) - cpu_s,
        memory / 1e6,
    )


def daemon(bench):
    """A real-time run of two minutes with four alkanes, at 100 Hz and 1,024 pixels, from its
    start until its results are written."""
    method = bench.scratch / "methods/brief.toml"
    method.parent.mkdir(exist_ok=True)
    method.write_text(BRIEF.format(config=shipped_config().as_posix()))
    ladder = "".join(f"n-C{n},n-alkane,C{n}H{2 * n + 2},20,{100 * n}\n" for n in range(5, 9))
    method.with_name("sample.csv").write_text(f"name,class,formula,amount_ng,lri\n{ladder}")
    with wired(bench, method, speed=1) as (process, heard):
        end, wall_s, cpu_s, memory_mb = watch_run(process, heard, "brief")
        peaks = len(heard.on("peak", final=True))
    share = 100 * cpu_s / wall_s
    yield Figure(f"{end['spectra']:,} spectra, {end['missing_spectra']} missing, {peaks} peaks")
    yield Figure(f"{share:.1f} % of one core", "at most 4", share <= 4)
    yield Figure(f"{memory_mb:.0f} MB", "under 400", memory_mb < 400)


def sustained(bench):
    """The demo run over the wire, with the instrument's clock at 22 × real time. The rate is its
    spectra over the time from its start until its results are written. A peak's delay is in the
    run's time: from its centre to the newest spectrum analysed when its first message went out."""
    with wired(bench, "demo", speed=1.1 * SUSTAINED_HZ / 100) as (process, heard):
        end, wall_s, cpu_s, memory_mb = watch_run(process, heard, "demo")
        messages = heard.on("peak")
    rate_hz, missing = end["spectra"] / wall_s, end["missing_spectra"]
    yield Figure(
        f"{rate_hz:,.0f} spectra/s, {missing} missing ({cpu_s:.0f} s CPU, {memory_mb:.0f} MB)",
        f"{SUSTAINED_HZ:,} with no loss",
        rate_hz >= SUSTAINED_HZ and not missing,
    )
    first_s = {body["id"]: body["run_time_s"] for body in reversed(messages)}
    final = [body for body in messages if body["final"] and body["name"]]
    delays_s = [first_s[body["id"]] - body["t1_s"] - body["t2_s"] for body in final]
    median_s, worst_s = np.percentile(delays_s, [50, 99])
    yield Figure(
        f"delay of {len(final)} peaks: median {median_s:.1f} s, 99th percentile {worst_s:.1f} s"
    )


def first_demo(bench):
    """`gcvuv demo` with an empty cache of compiled kernels: from its start until its page answers,
    shows a plane, and shows a peak."""
    address = f"127.0.0.1:{free_port()}"

    def answer(route):
        try:
            with urlopen(f"http://{address}/api/{route}", timeout=10) as reply:
                return json.load(reply)
        except OSError:
            return {}

    def shown():
        run = answer("instrument").get("run")
        return answer(f"runs/{run['run']}") if run else {}

    stages = {
        "the page": lambda: answer("instrument"),
        "the plane": lambda: (shown().get("extent") or {}).get("slices"),
        "the first peak": lambda: shown().get("peaks"),
    }
    folder = Path(tempfile.mkdtemp(dir=bench.scratch))
    command = ("demo", "--headless", "--data", folder / "data", "--web", address)
    command += ("--listen", f"127.0.0.1:{free_port()}")
    started, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": folder / "kernels"}
    with ending(launch(*command, real=True, env=cache, stdout=subprocess.DEVNULL)) as process:
        for name, has_come in stages.items():
            while not has_come():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.1)
            yield Figure(f"{name} after {time.perf_counter() - started:.1f} s")


def imports(bench):
    """What `gcvuv --help` and `gcvuv status` import, by Python's own log of imports."""
    with Lab(Path(tempfile.mkdtemp(dir=bench.scratch))) as lab:
        broker = lab.mosquitto()
        lab.serve_until_idle(broker, lab.subscriber(broker.port))
        for command in (("--help",), ("status", "--broker", broker.url)):
            started = time.perf_counter()
            heavy = imported_by(*command)[1] & {"numba", "scipy", "h5py"}
            wall_s = time.perf_counter() - started
            text = f"{command[0]}: {', '.join(heavy) or 'none'}, in {wall_s:.2f} s"
            yield Figure(text, "no numba, SciPy or h5py", not heavy)
