"""What a request to reprocess, export, add to a library or change a template may hold."""

import re
from typing import Annotated, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)
from starlette.requests import Request

from daq.analysis.from_file import LONGEST_PERIOD_S
from daq.runtime.errors import UserError
from daq.views.export_choices import AxesKind, Colour
from daq.web.bodies import read_body
from processing.settings import MEAN_TRACE

MOST_BYTES = 2**14
_LONGEST_RUN_S = 1e7
_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d) *"  # to Windows, these are no files
Name = Annotated[str, Field(min_length=1, max_length=255)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]
Positive = Annotated[float, Field(gt=0)]
Seconds = Annotated[float, Field(ge=-_LONGEST_RUN_S, le=_LONGEST_RUN_S)]
Within = Annotated[float, Field(ge=-LONGEST_PERIOD_S, le=10 * LONGEST_PERIOD_S)]


def _file_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w -]{0,59}", text) or re.fullmatch(_DEVICES, text):
        raise ValueError("give up to 60 letters, digits, spaces and hyphens")
    return text


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Reprocess(_Strict):
    period_s: (
        Annotated[float, Field(gt=0, le=LONGEST_PERIOD_S)] | Literal["auto", "none"] | None
    ) = None
    phase_s: Seconds | None = None
    detection_snr: Positive | None = None
    library: Name | None = None
    method: Name | None = None
    blank: Name | Literal[False] | None = None
    """Another run's id. False sets the present one aside, and so for `regions`."""
    regions: Name | Literal[False] | None = None


class ChangeTemplate(_Strict):
    """With no `outline`, the region is removed."""

    template: Annotated[str, AfterValidator(_file_name)]
    name: Annotated[Text, Field(min_length=1)]
    outline: Annotated[list[tuple[Seconds, Within | None]], Field(max_length=250)] = []
    axes: Literal["seconds", "indices"] = "seconds"
    filter: Text = ""
    compound_class: Text = Field("", alias="class")


class Export(_Strict):
    format: Name
    filter: Name = MEAN_TRACE
    peak: int | None = None
    axes: AxesKind | None = None
    colour: Colour = "log"
    names: bool = True
    edition: Name | None = None


class Learn(_Strict):
    library: Name
    name: Annotated[Text, Field(min_length=1)]
    compound_class: Text = Field("", alias="class")
    formula: Text = ""
    amount_ng: Positive | None = None
    marker: bool = False
    replace: bool = False
    edition: Name | None = None


Asked = TypeVar("Asked", bound=_Strict)


async def read_request(request: Request, model: type[Asked]) -> Asked:
    body = await read_body(request, "application/json", MOST_BYTES)
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        # A misspelt field is also missing, and the misspelling is what the sender must see.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        place = str(first["loc"][0])[:40] if first["loc"] else "the request"
        problem = "there is no such field" if first["type"] == "extra_forbidden" else first["msg"]
        problem = problem.removeprefix("Value error, ")
        raise UserError(f"{place}: {problem}.") from None
