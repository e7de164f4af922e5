"""What a command may look like. Nothing that arrives is trusted."""

import json
import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from daq.runtime.errors import UserError

MOST_BYTES = 2**18
MOST_DEPTH = 4
MOST_ROWS = 1000
_LONGEST_ID = 200
_ID = re.compile(rb'"id"\s*:\s*("(?:[^"\\]|\\.){1,200}"|-?\d{1,18}(?![\d.eE]))')

CommandId = str | int
SampleName = Annotated[str, Field(max_length=4000)]
MethodName = Annotated[str, Field(max_length=255)]
OperatorName = Annotated[str, Field(max_length=200)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class _Command(_Strict):
    operator: OperatorName | None = None
    """Who sends it, in their own word."""


class Start(_Command):
    command: Literal["start"]
    method: MethodName | None = None
    sample: SampleName | None = None


class Plain(_Command):
    command: Literal["stop", "abort", "reset", "pause", "cancel"]


class SequenceRow(_Strict):
    sample: SampleName
    method: MethodName
    blank: bool = False


class StartSequence(_Command):
    command: Literal["sequence"]
    rows: list[SequenceRow] = Field(min_length=1, max_length=MOST_ROWS)


class Resume(_Command):
    command: Literal["resume"]
    retry: bool = False


Command = Start | Plain | StartSequence | Resume
_MODELS: dict[str, type[Command]] = {
    "start": Start,
    **dict.fromkeys(("stop", "abort", "reset"), Plain),
    "sequence": StartSequence,
    **dict.fromkeys(("pause", "cancel"), Plain),
    "resume": Resume,
}
_ENVELOPE = ("id", "schema", "time")


def command_id(payload: bytes) -> CommandId | None:
    """The id, if one can be made out, so that even a broken command can be answered."""
    try:
        found = _decode(payload).get("id")
    except UserError:
        match = _ID.search(payload[:MOST_BYTES]) or _ID.search(payload[-MOST_BYTES:])
        try:
            found = json.loads(match[1]) if match else None
        except ValueError:
            return None
    if isinstance(found, bool) or not isinstance(found, CommandId):
        return None
    return found if 0 < len(str(found)) <= _LONGEST_ID else None


def parse_command(payload: bytes) -> Command:
    body = _decode(payload)
    if body.get("schema", 1) != 1:
        raise UserError("this daemon understands schema 1 only.")
    name = body.get("command")
    if not isinstance(name, str) or name not in _MODELS:
        raise UserError(f"command must be one of: {', '.join(_MODELS)}.")
    try:
        return _MODELS[name].model_validate({k: v for k, v in body.items() if k not in _ENVELOPE})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part)[:40] for part in first["loc"])
        problem = f"{name} takes no such field" if first["type"] == "extra_forbidden" else None
        raise UserError(f"{place}: {problem or first['msg']}.") from None


def _decode(payload: bytes) -> dict[str, Any]:
    if len(payload) > MOST_BYTES:
        raise UserError(f"a command may have at most {MOST_BYTES} bytes.")
    too_deep = UserError(f"a command may be nested at most {MOST_DEPTH} deep.")
    try:
        body = json.loads(payload)
    except ValueError:
        raise UserError("a command must be JSON.") from None
    except RecursionError:
        raise too_deep from None
    if not isinstance(body, dict):
        raise UserError("a command must be a JSON object.")
    if _deeper_than(body, MOST_DEPTH):
        raise too_deep
    return body


def _deeper_than(value: object, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return depth == 0 or any(_deeper_than(item, depth - 1) for item in items)
