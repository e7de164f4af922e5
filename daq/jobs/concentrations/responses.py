"""What a run gives for a compound: its area, or the ratio of that to the internal standard's."""

from dataclasses import dataclass

from daq.formats import units
from daq.jobs.concentrations.runs import Run
from daq.runtime.errors import UserError
from processing.peak import Peak
from processing.quantitation import Amount, Curve
from processing.quantitation.calibration import name_key, with_doubt_of_blank

_OF_THE_PEAK = ("saturated", "gap", "crowded", "mismatch", "may-hide-isomer", "manual", "blank")


@dataclass(frozen=True)
class Response:
    """With no `value`, the first flag says why."""

    value: float | None
    flags: tuple[str, ...] = ()
    peak: Peak | None = None

    @property
    def area(self) -> float | None:
        return self.peak.area if self.peak else None

    def amount(self, curve: Curve) -> Amount:
        if self.value is None or self.peak is None:
            return Amount(None)
        return with_doubt_of_blank(curve.amount(self.value), self.peak)


@dataclass(frozen=True)
class Detector:
    """Reads all runs on one scale: in `area_unit`, or relative to the internal standard."""

    area_unit: str
    internal_standard: str

    def response(self, run: Run | None, compound: str) -> Response:
        if run is None or run.error:
            return Response(None, ("no_run",))
        key, divisor = name_key(compound), self.standard_area(run)
        peaks = run.peaks.get(key, ())
        peak = peaks[0] if peaks else None
        if self.internal_standard and not divisor:  # then an absent peak proves nothing either
            return Response(None, ("no_internal_standard",), peak)
        if peak is None:
            why = "ambiguous" if key in run.candidates else "not_found"
            return Response(None, (why, "blank") if key in run.taken_off else (why,))
        flags = [flag for flag in _OF_THE_PEAK if flag in peak.flags]
        flags += ["several_peaks"] * (len(peaks) > 1)
        value = peak.area / divisor if divisor else peak.area * self._factor(run)
        return Response(value, tuple(flags), peak)

    def standard_area(self, run: Run) -> float | None:
        peaks = run.peaks.get(name_key(self.internal_standard), ())
        return peaks[0].area if peaks and peaks[0].area > 0 else None

    def _factor(self, run: Run) -> float:
        if not (run.area_unit and self.area_unit):
            return 1.0
        if factor := units.factor_or_same(run.area_unit, self.area_unit):
            return factor
        raise UserError(
            f"{run.folder}: its areas are in {run.area_unit} and the standards' in "
            f"{self.area_unit}, which cannot be converted; use runs from one detector"
        )
