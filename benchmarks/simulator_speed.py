"""How many times faster than real time one core makes each shipped method's counts.

python benchmarks/simulator_speed.py
"""

import time

from daq.instrument.simulation import simulate
from daq.runtime.paths import shipped_config
from daq.settings.method import load_method


def main() -> None:
    for method in map(load_method, sorted((shipped_config() / "methods").glob("*.toml"))):
        began_s = time.process_time()
        frames = sum(len(block.frame) for block in simulate(method).blocks())
        speed = method.duration_s / (time.process_time() - began_s)
        print(f"{method.name:8} {frames:7} spectra {speed:6.0f} × real time")


if __name__ == "__main__":
    main()
