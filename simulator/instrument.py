"""A whole simulated instrument."""

from drivers.clock import Clock
from simulator.conditions import Conditions
from simulator.devices.detector import SimulatedDetector
from simulator.devices.oven import SimulatedOven
from simulator.devices.timing import SimulatedModulator, SimulatedStartLine
from simulator.run import SimulatedRun
from simulator.sample import Sample
from simulator.truth import TruePeak


class SimulatedInstrument:
    """Three heated zones, a modulator, a detector and a start line, on one clock.

    The chromatography follows the loaded programme, not the zones' temperatures, so the counts
    are the same however promptly the instrument is driven. It starts with a blank loaded.
    """

    def __init__(self, clock: Clock, seed: int = 0) -> None:
        self.clock = clock
        self.seed = seed
        self.oven = SimulatedOven("oven", clock, 40.0)
        self.second_oven = SimulatedOven("second oven", clock, 60.0)
        self.hot_jet = SimulatedOven("hot jet", clock, 80.0)
        self.detector = SimulatedDetector(clock, SimulatedRun(Conditions(), Sample(), seed=seed))
        self.start_line = SimulatedStartLine(self.detector.inject)
        self.modulator = SimulatedModulator(self.start_line)

    def load(self, run: SimulatedRun) -> None:
        """Put a sample in the autosampler. Every start injects it, until another is loaded."""
        self.detector.load(run)

    def truth(self) -> tuple[TruePeak, ...]:
        """The right answer for the loaded run."""
        return self.detector.run.truth()
