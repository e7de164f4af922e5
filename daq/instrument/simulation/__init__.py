"""The simulator as methods and sample files describe it, and as `gcvuv emulate` serves it."""

from daq.simulation.runs import load_run, simulate
from daq.simulation.samples import read_sample

__all__ = ["load_run", "read_sample", "simulate"]
