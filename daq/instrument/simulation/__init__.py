"""The simulator as methods and sample files describe it."""

from daq.instrument.simulation.runs import load_run, simulate
from daq.instrument.simulation.samples import read_sample

__all__ = ["load_run", "read_sample", "simulate"]
