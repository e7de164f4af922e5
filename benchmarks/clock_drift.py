"""How far the frames' times stray from the modulator's clock, through the real drivers.

python benchmarks/clock_drift.py [--ppm 100] [--minutes 60] [--speed 1]
"""

import argparse
from contextlib import closing

import numpy as np

from daq.instrument.acquisition.reader import GATHER_S
from drivers.catalogue import open_device
from drivers.clock import Clock
from drivers.interfaces import Modulation
from drivers.timebase import Timebase
from processing.arrays import Floats
from simulator import Conditions, Sample, SimulatedRun, Wear
from simulator.emulators.bench import Bench

SETTLING_S = 60.0


def measure(ppm: float, duration_s: float, speed: float) -> tuple[Floats, Floats]:
    """The true time of each frame, and the error in the time that it was given."""
    run = SimulatedRun(Conditions(wear=Wear(clock_error_ppm=ppm)), Sample())
    clock = Clock(speed)
    with (
        Bench(Clock(speed), run) as bench,
        closing(open_device("detector", bench.tables()["detector"], clock)) as detector,
        closing(open_device("modulator", bench.tables()["modulator"], clock)) as modulator,
        closing(open_device("start_line", bench.tables()["start_line"], clock)) as line,
    ):
        detector.start(100)
        for _ in range(100):
            detector.read(1.0)
        modulator.arm(Modulation(period_s=6, hot_jet_s=0.7, count=round(duration_s)))
        line.set_ready(True)
        line.fire()
        timebase = Timebase(clock, detector, modulator, line.started() or 0.0)
        true_s: list[float] = []
        given_s: list[float] = []
        while not true_s or true_s[-1] < duration_s:
            frames = detector.read(1.0)
            number = frames.counter - (bench.instrument.detector.injected or 0)
            true_s.extend((number + 0.5) * run.frame_s)
            given_s.extend(timebase.time_s(frames))
            clock.sleep(GATHER_S)
    return np.array(true_s), np.array(given_s) - np.array(true_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"--ppm": 100.0, "--minutes": 60.0, "--speed": 1.0}.items():
        parser.add_argument(name, type=float, default=default)
    options = parser.parse_args()
    true_s, error_s = measure(options.ppm, options.minutes * 60, options.speed)
    settled_ms = 1e3 * error_s[true_s > SETTLING_S]
    print(f"uncorrected drift      {options.ppm * options.minutes * 60e-3:7.1f} ms")
    print(f"error at the start     {1e3 * error_s[0]:7.1f} ms")
    print(f"after the first minute {settled_ms.min():7.1f} to {settled_ms.max():.1f} ms")


if __name__ == "__main__":
    main()
