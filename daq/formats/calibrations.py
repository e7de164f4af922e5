"""Calibrations as JSON files that carry a version."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from daq.formats import units
from daq.formats.atomic import replacing
from daq.formats.text import read_text
from daq.runtime.errors import UserError
from processing.quantitation import AmountCalibration
from processing.retention import IndexCalibration

FORMAT_VERSIONS = {IndexCalibration: 1, AmountCalibration: 2}
"""Version 2 of an amount calibration adds `area_unit`."""
Calibration = TypeVar("Calibration", IndexCalibration, AmountCalibration)
_KINDS = {
    IndexCalibration: ("index calibration", "gcvuv index --save"),
    AmountCalibration: ("amount calibration", "gcvuv calibrate"),
}


def calibration_text(calibration: IndexCalibration | AmountCalibration) -> str:
    """JSON from which `parse_calibration` gives back an equal calibration."""
    kind, _ = _KINDS[type(calibration)]
    fields = TypeAdapter(type(calibration)).dump_python(calibration, mode="json")
    document = {"format": kind, "format_version": FORMAT_VERSIONS[type(calibration)], **fields}
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def parse_calibration(wanted: type[Calibration], text: str, source: str) -> Calibration:
    """`source` names the text in errors."""
    kind, command = _KINDS[wanted]
    remedy = f"Make one with `{command}`."
    try:
        document = json.loads(text, parse_constant=_refuse)
    except (ValueError, RecursionError):
        raise UserError(f"{source}: this is not an {kind}, or it is damaged. {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise UserError(f"{source}: this is not an {kind}. {remedy}")
    if (version := document.get("format_version")) not in range(1, FORMAT_VERSIONS[wanted] + 1):
        raise UserError(
            f"{source}: format_version is {version!r}, and this release reads up to "
            f"{FORMAT_VERSIONS[wanted]}. Install a newer gcxgc-vuv."
        )
    try:
        return TypeAdapter(wanted).validate_python(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the file"
        problem = first["msg"].removeprefix("Value error, ")
        raise UserError(f"{source}: {place} is damaged ({problem}). {remedy}") from None


def read_calibration(wanted: type[Calibration], path: Path) -> Calibration:
    return parse_calibration(wanted, read_text(path), str(path))


def write_calibration(path: Path, calibration: IndexCalibration | AmountCalibration) -> None:
    with replacing(path) as scratch:
        scratch.write_text(calibration_text(calibration), "utf-8")


def for_areas_in(
    calibration: AmountCalibration, unit: str, source: object
) -> tuple[AmountCalibration, list[str]]:
    """The calibration for the areas of `source`, and a warning if only one of them has a unit."""
    own = calibration.area_unit
    if calibration.internal_standard or not (own or unit):  # a ratio of areas has no unit
        return calibration, []
    if not own:
        return calibration, [
            f"{source}: its areas are in {unit}, and the calibration states no unit; the amounts "
            f"hold only if the standards' areas were in {unit} too. To record that, head their "
            f"column 'area ({unit})' and calibrate again"
        ]
    if not unit:
        return calibration, [
            f"{source}: its areas have no unit, and were taken to be in the calibration's, {own}"
        ]
    factor = units.factor_or_same(own, unit)
    if factor is None:
        raise UserError(
            f"{source}: its areas are in {unit} and the calibration's in {own}, which cannot be "
            "converted; calibrate with standards from the same detector"
        )
    return calibration.rescaled(unit, factor), []


def describe(calibration: IndexCalibration) -> dict[str, Any]:
    """The marker fits, for a summary."""
    return {
        "scale": calibration.scale,
        "hold_up_s": calibration.hold_up_s if calibration.scale == "kovats" else None,
        "slope": calibration.slope,
        "markers": [asdict(marker) for marker in calibration.markers],
        "residuals": [asdict(each) | {"error": each.error} for each in calibration.residuals],
        "left_out": [
            asdict(each.marker) | {"reason": each.reason} for each in calibration.left_out
        ],
        "warnings": calibration.warnings,
    }


def _refuse(constant: str) -> float:
    raise ValueError(f"{constant} is not a number")
