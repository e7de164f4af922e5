"""All that is checked before anything heats."""

import logging
from dataclasses import dataclass
from pathlib import Path

from daq.formats.calibrations import for_areas_in
from daq.formats.library import read_library
from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config
from daq.settings.analysis import OWN_AREA_UNIT
from daq.settings.instrument import Instrument, Limits
from daq.settings.method import Method, OvenProgramme, load_method
from drivers.interfaces import DetectorInfo
from processing.library import Library

log = logging.getLogger(__name__)
_RESULTS_SHARE = 0.1
_BYTES_BESIDE_A_SPECTRUM = 64


@dataclass(frozen=True, eq=False)
class Plan:
    """A method and its library as they were when the run was asked for."""

    method: Method
    library: Library | None


def plan_run(settings: Instrument, name: str | None) -> Plan:
    method = load_method(find_method(settings.methods, name or settings.run.default_method))
    problem = _beyond_limits(method.programme, settings) or _modulator_problem(method, settings)
    if problem:
        raise UserError(f"{method.path}: {problem}")
    if method.blank_path and not method.blank_path.exists():
        raise UserError(f"{method.path}: its blank {method.blank_path} is not there.")
    if amounts := method.analysis_settings().amount_calibration:
        for warning in for_areas_in(amounts, OWN_AREA_UNIT, f"a run with {method.path}")[1]:
            log.warning(warning)
    return Plan(method, read_library(method.library_path) if method.library_path else None)


def methods_in(folder: Path) -> dict[str, Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise UserError(f"{folder}: {error.strerror}. Check `methods` in the config.") from None
    return {path.stem: path for path in paths if path.suffix.lower() == ".toml" and path.is_file()}


def find_method(folder: Path, name: str | None) -> Path:
    """The name is looked up among the folder's files, and never itself becomes a path."""
    methods = methods_in(folder)
    wanted = (name or "").removesuffix(".toml")
    alike = [path for stem, path in methods.items() if stem.casefold() == wanted.casefold()]
    if wanted in methods or len(alike) == 1:
        return methods.get(wanted, alike[0])
    problem = f"there is no method {name!r}" if name else "no method was named"
    raise UserError(f"{problem}. {folder} has: {', '.join(methods) or 'none'}.")


def shipped_or_own_method(name_or_file: str) -> Path:
    """For the command line alone: a name that came over the network must not become a path."""
    path = Path(name_or_file)
    if path.name == name_or_file and not path.is_file():
        return find_method(shipped_config() / "methods", name_or_file)
    if not path.is_file() or path.suffix.lower() != ".toml":
        raise UserError(f"{path}: there is no method here. Name a file that ends in .toml.")
    return path


def zone_setpoints_c(programme: OvenProgramme, oven_c: float) -> dict[str, float]:
    second_c = oven_c + programme.second_offset_c
    return {"oven": oven_c, "second_oven": second_c, "hot_jet": second_c + programme.jet_offset_c}


def check_space(
    method: Method, detector: DetectorInfo, folder: Path, free_bytes: int, reserve_mb: float
) -> None:
    """Compression is not counted on, since noisy spectra hardly shrink."""
    row_bytes = len(detector.wavelength_nm) * detector.dtype.itemsize + _BYTES_BESIDE_A_SPECTRUM
    run_mb = method.duration_s * method.detector.rate_hz * row_bytes * (1 + _RESULTS_SHARE) / 1e6
    if run_mb + reserve_mb > free_bytes / 1e6:
        raise UserError(
            f"{folder}: the disk has {free_bytes / 1e6:.0f} MB free, and {method.name} needs "
            f"{run_mb:.0f} MB beside the reserve of {reserve_mb:g} MB. Free some space."
        )


def _beyond_limits(programme: OvenProgramme, settings: Instrument) -> str | None:
    limits = settings.limits
    highest_c = zone_setpoints_c(programme, programme.highest_c)
    for zone, key in _limit_keys(limits):
        limit_c = getattr(limits, key)
        if limit_c is not None and highest_c[zone] > limit_c:
            return (
                f"the {zone.replace('_', ' ')} would reach {highest_c[zone]:g} °C, above the "
                f"instrument's limits.{key} ({limit_c:g}). Lower the programme or its offsets."
            )
    fastest = max((ramp.rate_c_min for ramp in programme.ramps), default=0)
    if limits.ramp_max_c_min is not None and fastest > limits.ramp_max_c_min:
        return (
            f"rate_c_min ({fastest:g}) is above the instrument's "
            f"limits.ramp_max_c_min ({limits.ramp_max_c_min:g}). Slow the ramp."
        )
    return None


def _limit_keys(limits: Limits) -> list[tuple[str, str]]:
    second = "column_max_c" if limits.second_column_max_c is None else "second_column_max_c"
    return [
        ("oven", "oven_max_c"),
        ("oven", "column_max_c"),
        ("second_oven", "second_oven_max_c"),
        ("oven", second),
        ("second_oven", second),
        ("hot_jet", "hot_jet_max_c"),
    ]


def _modulator_problem(method: Method, settings: Instrument) -> str | None:
    if method.modulator is None or settings.modulator is None:
        return None
    if method.modulator.hot_jet_s is None:
        return "modulator.hot_jet_s is missing. Add it."
    if method.modulator.phase_s:
        return "modulator.phase_s must be 0, since the first pulse comes with the start signal."
    return None
