"""From a method to the run that it gives on the simulator."""

from dataclasses import fields
from typing import Any

from daq.instrument.simulation.samples import read_sample
from daq.runtime.errors import UserError
from daq.settings.method import Method
from processing.library import Library
from simulator import Conditions, Sample, SimulatedInstrument, SimulatedRun, Wear


def load_run(instrument: SimulatedInstrument, method: Method, library: Library | None) -> None:
    """Load a method's sample into the instrument; a blank if the method names none."""
    instrument.load(simulate(method, library, instrument.seed))


def simulate(method: Method, library: Library | None = None, seed: int = 0) -> SimulatedRun:
    """The run that a method gives on the simulated instrument."""
    path = method.sample_path
    if path and not path.is_file():
        raise UserError(f"{method.path}: simulation.sample: there is no file {path}")
    conditions, sample = _conditions_of(method), read_sample(path) if path else Sample()
    try:
        return SimulatedRun(conditions, sample, library, seed)
    except ValueError as error:
        raise UserError(f"{path or method.path}: {error}") from error


def _conditions_of(method: Method) -> Conditions:
    """The simulator's view of a method."""
    return Conditions(
        programme=method.programme.setpoint_c,
        duration_s=method.duration_s,
        second_oven_offset_c=method.programme.second_offset_c,
        flow_ml_min=method.carrier.flow_ml_min,
        period_s=method.period_s,
        rate_hz=method.detector.rate_hz,
        cell_flow_ml_min=method.detector.cell_flow_ml_min or Conditions.cell_flow_ml_min,
        path_length_cm=method.detector.path_length_cm,
        wear=_wear(method),
    )


def _wear(method: Method) -> Wear:
    given: dict[str, Any] = dict(method.simulation.wear) if method.simulation else {}
    known = [field.name for field in fields(Wear)]
    try:
        for name in given:
            if name not in known:
                raise ValueError(f"{name} is not known; choose from {', '.join(known)}")
        return Wear(**given | {"first_counter": int(given.get("first_counter", 0))})
    except ValueError as error:
        raise UserError(f"{method.path}: simulation.wear: {error}") from error
