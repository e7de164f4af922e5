"""What a request to reprocess, export or add to a library may look like."""

from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError
from starlette.requests import Request

from daq.analysis.from_file import LONGEST_PERIOD_S
from daq.runtime.errors import UserError
from daq.web.bodies import read_body
from processing.settings import MEAN_TRACE

MOST_BYTES = 2**14
_LONGEST_RUN_S = 1e7
Name = Annotated[str, Field(min_length=1, max_length=255)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]
Positive = Annotated[float, Field(gt=0)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Reprocess(_Strict):
    period_s: (
        Annotated[float, Field(gt=0, le=LONGEST_PERIOD_S)] | Literal["auto", "none"] | None
    ) = None
    phase_s: Annotated[float, Field(ge=-_LONGEST_RUN_S, le=_LONGEST_RUN_S)] | None = None
    detection_snr: Positive | None = None
    library: Name | None = None
    method: Name | None = None


class Export(_Strict):
    format: Name
    filter: Name = MEAN_TRACE
    peak: int | None = None
    axes: Literal["seconds", "indices"] | None = None
    colour: Literal["log", "linear"] = "log"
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
        raise UserError(f"{place}: {problem}.") from None
