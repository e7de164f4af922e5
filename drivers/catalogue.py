"""Finds a driver by name, checks its settings and opens its device."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, overload

from pydantic import BaseModel, ConfigDict, ValidationError

from drivers.clock import Clock
from drivers.interfaces import Detector, Modulator, Oven, StartLine

Role = Literal["oven", "modulator", "detector", "start_line"]
Device = Oven | Modulator | Detector | StartLine

_BUILT_IN: dict[Role, dict[str, str]] = {
    "oven": {
        "eurotherm-2400": "drivers.eurotherm:SERIES_2400",
        "eurotherm-3200": "drivers.eurotherm:SERIES_3200",
    },
    "modulator": {"srs-dg645": "drivers.dg645.generator:DRIVER"},
    "detector": {
        "andor-sdk2": "drivers.andor.camera:DRIVER",
        "ocean-fx": "drivers.ocean.fx:DRIVER",
        "ocean-maya2000pro": "drivers.ocean.maya:DRIVER",
        "ocean-qepro": "drivers.ocean.qepro:DRIVER",
    },
    "start_line": {
        "apg-remote": "drivers.apg_remote:DRIVER",
        "none": "drivers.software_start:DRIVER",
    },
}


class DriverSettings(BaseModel):
    """Base of a driver's settings: its table in the instrument's config, less `driver`."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Driver:
    """What an entry point in the group `gcvuv.<role>` refers to."""

    settings: type[DriverSettings]
    open: Callable[[Any, Clock], Device]
    """Called with the validated settings; returns the connected device."""


def driver_names(role: Role) -> list[str]:
    """The drivers for a role, built in or installed."""
    return sorted(_entry_points(role))


def check_settings(role: Role, table: Mapping[str, Any]) -> None:
    """Raise a ValueError that names the key if a config table is wrong. No device is touched."""
    _validate(_find(role, table), table)


@overload
def open_device(role: Literal["oven"], table: Mapping[str, Any], clock: Clock) -> Oven: ...
@overload
def open_device(
    role: Literal["modulator"], table: Mapping[str, Any], clock: Clock
) -> Modulator: ...
@overload
def open_device(role: Literal["detector"], table: Mapping[str, Any], clock: Clock) -> Detector: ...
@overload
def open_device(
    role: Literal["start_line"], table: Mapping[str, Any], clock: Clock
) -> StartLine: ...
@overload
def open_device(role: Role, table: Mapping[str, Any], clock: Clock) -> Device: ...
def open_device(role: Role, table: Mapping[str, Any], clock: Clock) -> Device:
    """Connect to the device of a config table: `driver`, and that driver's own settings."""
    driver = _find(role, table)
    return driver.open(_validate(driver, table), clock)


def _entry_points(role: Role) -> dict[str, EntryPoint]:
    group = f"gcvuv.{role}"
    installed = {point.name: point for point in entry_points(group=group)}
    return installed | {
        name: EntryPoint(name, target, group) for name, target in _BUILT_IN[role].items()
    }


def _find(role: Role, table: Mapping[str, Any]) -> Driver:
    points = _entry_points(role)
    name = table.get("driver")
    if not isinstance(name, str) or name not in points:
        problem = "is required" if name is None else f"{name!r} is not known"
        raise ValueError(f"driver: {problem}; choose from {', '.join(sorted(points))}")
    try:
        driver = points[name].load()
    except (ImportError, AttributeError) as error:
        raise ValueError(f"driver: {name!r} is installed but does not load: {error}") from error
    if not isinstance(driver, Driver):
        raise ValueError(f"driver: {points[name].value} must be a drivers.catalogue.Driver")
    return driver


def _validate(driver: Driver, table: Mapping[str, Any]) -> DriverSettings:
    try:
        return driver.settings.model_validate({k: v for k, v in table.items() if k != "driver"})
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the better clue.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        key = ".".join(map(str, first["loc"]))
        if first["type"] == "extra_forbidden":
            known = list(driver.settings.model_fields)
            choices = ", ".join(difflib.get_close_matches(key, known, n=1) or known)
            problem = "is not a setting of this driver" + (f"; use {choices}" if choices else "")
        elif first["type"] == "missing":
            problem = "is required"
        else:
            problem = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise ValueError(f"{key}: {problem}" if key else problem) from None
