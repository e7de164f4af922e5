"""The `[sample]` table of a method: what was added to the sample, and how it is totalled."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.formats.library import DENSITIES_G_ML
from daq.settings.toml import Section
from processing.fuels.alkanes import BOILING_POINTS_C
from processing.quantitation.calibration import name_key
from processing.sample import SampleSettings

_CutPoint = Annotated[float, Field(ge=BOILING_POINTS_C[0], le=BOILING_POINTS_C[-1])]
MOST_CUT_POINTS = 20


class SampleTable(Section):
    markers_added: list[Literal["peg", "alkane"]] = Field(default=["peg"])
    added: list[str] = Field(default_factory=list)
    added_ng: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    solvent_until_s: float | None = Field(default=None, gt=0)
    densities_g_ml: dict[str, float] = Field(default_factory=dict)
    boiling_points: bool = True
    cut_points_c: list[_CutPoint] = Field(default_factory=list, max_length=MOST_CUT_POINTS)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for names in ([*self.added, *self.added_ng], list(self.densities_g_ml)):
            keys = list(map(name_key, names))
            for name, key in zip(names, keys, strict=True):
                if not key:
                    raise ValueError("a name is empty. Fill it in, or remove it.")
                if keys.count(key) > 1:
                    raise ValueError(f"{name!r} is stated twice. Keep one.")
        low, high = DENSITIES_G_ML
        for name, g_ml in self.densities_g_ml.items():
            if not low <= g_ml <= high:
                raise ValueError(
                    f"the density of {name!r} ({g_ml:g}) must be in g/mL, from {low:g} to {high:g}"
                )
        return self

    def settings(self) -> SampleSettings:
        return SampleSettings(
            markers_added=tuple(self.markers_added),
            added=tuple(self.added),
            added_ng=dict(self.added_ng),
            solvent_until_s=self.solvent_until_s,
            densities_g_ml=dict(self.densities_g_ml),
            boiling_points=self.boiling_points,
            cut_points_c=tuple(sorted(set(self.cut_points_c))),
        )
