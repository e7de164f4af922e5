"""Columns, modulator and detector as physics, behind the device interfaces."""

from simulator.conditions import PUBLISHED, Ccd, Column, Conditions, Ramp
from simulator.instrument import SimulatedInstrument
from simulator.run import Block, SimulatedRun
from simulator.sample import Analyte, Hump, Sample, alkanes, isomers, pegs
from simulator.shapes import SHAPES, Shape
from simulator.truth import TrueHump, TruePeak
from simulator.wear import WORN, Wear

__all__ = [
    "PUBLISHED",
    "SHAPES",
    "WORN",
    "Analyte",
    "Block",
    "Ccd",
    "Column",
    "Conditions",
    "Hump",
    "Ramp",
    "Sample",
    "Shape",
    "SimulatedInstrument",
    "SimulatedRun",
    "TrueHump",
    "TruePeak",
    "Wear",
    "alkanes",
    "isomers",
    "pegs",
]
