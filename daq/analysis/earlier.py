"""What a result was made with, so that its run can be processed in the same way again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from daq.storage.result.summary import Provenance
from processing.settings import Acquisition, AnalysisSettings

_OF_THE_RECORDING = ("run", "instrument", "missing_spectra", "repeated_spectra", "damage")


@dataclass(frozen=True, eq=False)
class Earlier:
    """It needs no method file, which may since have been changed or removed."""

    acquisition: Acquisition
    settings: AnalysisSettings
    method: str
    method_text: str
    recording: Mapping[str, Any]
    """What the daemon wrote into `summary.json` about the run itself."""
    blank: str

    @classmethod
    def of(cls, stored: StoredResult) -> Self:
        from pydantic import TypeAdapter, ValidationError  # slow to import

        summary, provenance = stored.summary, stored.summary["provenance"]
        try:
            settings = TypeAdapter(AnalysisSettings).validate_python(provenance["settings"] or {})
        except ValidationError as error:
            raise UserError(
                f"{stored.folder}: its analysis settings cannot be read; "
                "process the run again with gcvuv process"
            ) from error
        recording = {key: summary[key] for key in _OF_THE_RECORDING if key in summary}
        return cls(
            stored.acquisition,
            settings,
            provenance["method"],
            provenance["method_text"],
            recording if "run" in summary else {},
            provenance.get("blank", ""),
        )

    def acquisition_for(self, own: Acquisition) -> Acquisition:
        return replace(self.acquisition, wavelength_nm=own.wavelength_nm, unit=own.unit)

    def provenance_for(self, own: Provenance) -> Provenance:
        own = replace(own, method=self.method, method_text=self.method_text)
        return replace(own, settings=self.settings, blank=self.blank)
