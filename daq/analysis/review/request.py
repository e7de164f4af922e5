"""One step of a review, as the command line, the page or a script asks for it."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from daq.runtime.errors import UserError
from daq.storage.result.review_record import Action

Seconds = Annotated[float, Field(ge=-1e7, le=1e7)]
_PEAKS = {"rename": (1, 1), "split": (1, 1), "merge": (2, 1000)}
_PEAKS |= dict.fromkeys(("delete", "background", "analyte"), (1, 100_000))
_TAKES = {
    "rename": {"name", "compound_class"},
    "split": {"t1_s", "t2_s"},
    "integrate": {"outline", "from_s", "to_s"},
    "undo": {"step"},
}


class Request(BaseModel):
    """Times are in seconds, and those of a split are unwrapped, as the peak table has them."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        str_strip_whitespace=True,
    )

    action: Action
    by: str = Field(min_length=1, max_length=200)
    reason: str = Field(default="", max_length=4000)
    revision: str | None = Field(default=None, max_length=200)
    """That of the result as it was last seen. The step is refused if it has changed since."""
    peaks: tuple[int, ...] = ()
    name: str | None = Field(default=None, max_length=1000)
    compound_class: str | None = Field(default=None, max_length=1000, alias="class")
    t1_s: Seconds | None = None
    t2_s: Seconds | None = None
    outline: tuple[tuple[Seconds, Seconds], ...] | None = Field(default=None, max_length=5000)
    from_s: Seconds | None = None
    to_s: Seconds | None = None
    step: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _suits_the_action(self) -> Self:
        action, (least, most) = self.action, _PEAKS.get(self.action, (0, 0))
        if len(set(self.peaks)) < len(self.peaks):
            raise ValueError("a peak is given twice")
        if not least <= len(self.peaks) <= most:
            wanted = {0: "no peak", 1: "one peak"}.get(most, f"at least {least} of the peaks")
            raise ValueError(f"{action} takes {wanted}")
        given = {key for each in _TAKES.values() for key in each if getattr(self, key) is not None}
        if idle := sorted(given - _TAKES.get(action, set())):
            raise ValueError(f"{action} takes no {idle[0]}")
        if action == "rename" and self.name is None:
            raise ValueError("rename needs a name; an empty one clears it")
        if action == "split" and len(given) != 1:
            raise ValueError("split needs one time, in the first or in the second dimension")
        if action == "integrate" and given not in ({"outline"}, {"from_s", "to_s"}):
            raise ValueError("integrate needs an outline, or the two ends of a stretch")
        if self.outline is not None and len(self.outline) < 3:
            raise ValueError("an outline needs at least three corners")
        return self


def checked_request(fields: object) -> Request:
    try:
        return Request.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        place = ".".join(str(part)[:40] for part in first["loc"])
        raise UserError(f"{place}: {problem}" if place else problem) from None
