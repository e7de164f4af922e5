"""TOML to a validated model, with errors that name the file, the key and the remedy."""

import difflib
import logging
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo

from daq.formats.text import read_text_with_doubts
from daq.runtime.errors import UserError

log = logging.getLogger(__name__)
FORMAT_VERSION = 1
_COMMENT = re.compile(r"#[^'\"\n]*$", re.MULTILINE)


class Section(BaseModel):
    """A table of a settings file. A misspelt key is an error, and `true` is not a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


def beside(file: Path, written: str) -> Path:
    """A path written in a settings file, which counts from that file's folder."""
    if "\0" in written:
        raise UserError(f"{file}: {written!r} is not a path")
    return file.parent / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111 - never raises


def _from_the_file(written: object, info: ValidationInfo) -> object:
    if not isinstance(written, str | Path):
        raise ValueError("write a path in quotes")
    return beside(info.context, str(written)).absolute() if info.context else Path(written)


RelativePath = Annotated[Path, BeforeValidator(_from_the_file)]
Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> str:
    """The text of a settings file. A guess at its code page is logged, comments aside."""
    text, doubts = read_text_with_doubts(path, ignored=_COMMENT)
    for doubt in doubts:
        log.warning("%s", doubt)
    return text


def parse_toml(model: type[Model], text: str, source: Path) -> Model:
    """Validate `text`, which came from the file `source`."""
    try:
        table = _loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{source}: {error}. {_syntax_hint(str(error))}") from None
    except RecursionError:
        raise UserError(f"{source}: nested too deeply to be a settings file") from None
    _check_version(table.pop("format_version", FORMAT_VERSION), source)
    try:
        return model.model_validate(table, context=source)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the misspelling is the more useful to hear of.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise UserError(f"{source}: {_describe(model, first)}") from None


def _loads(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Lines that were copied from a web page or a document come with no-break spaces.
        return tomllib.loads(text.replace("\xa0", " "))


def _syntax_hint(error: str) -> str:
    if "Unescaped" in error or "hex value" in error:
        return "Write a Windows path in single quotes, or with forward slashes."
    return "Put text in straight quotes, and write decimals with a point."


def _check_version(version: object, source: Path) -> None:
    if version == FORMAT_VERSION:
        return
    if not isinstance(version, int):
        raise UserError(f"{source}: format_version must be a whole number, without quotes.")
    raise UserError(
        f"{source}: format_version is {version!r}, and this release reads {FORMAT_VERSION}. "
        "Install a newer gcxgc-vuv."
    )


def _describe(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
    match error["type"]:
        case "missing":
            return f"{place} is missing. Add it."
        case "extra_forbidden":
            known = _keys_at(model, error["loc"][:-1])
            close = difflib.get_close_matches(str(error["loc"][-1]).lower(), known, n=1)
            remedy = f"Did you mean {close[0]}?" if close else f"Known here: {', '.join(known)}."
            return f"{place} is not a setting. {remedy}"
        case "value_error":
            return (f"{place}: " if place else "") + str(error["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"{place} must be a table: a line [{place}] with its settings below"
        case _:
            return f"{place} ({error['input']!r}) {error['msg'].removeprefix('Input ')}"


def _keys_at(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    for key in place:
        if isinstance(key, str):
            model = _model_in(model.model_fields[key].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
