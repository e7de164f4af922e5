"""From what was injected back to the sample as it was taken."""

from dataclasses import dataclass

from daq.formats.concentration_units import MASS, MOLES, VOLUME, Measure, measure

_USUAL = {
    (MASS, VOLUME): ("mg/L", "µg/L", "ng/L", "g/L"),
    (MASS, MASS): ("mg/kg", "µg/kg", "ng/kg", "g/kg"),
    (MOLES, VOLUME): ("mmol/L", "µmol/L", "nmol/L", "mol/L"),
    (MOLES, MASS): ("mmol/kg", "µmol/kg", "nmol/kg", "mol/kg"),
    (VOLUME, VOLUME): ("µL/L", "mL/L"),
}
_IN_A_LITRE = {MASS: 1e3, "": 1e6}
"""Only to choose a unit of handy size: a litre is like a kg, and an injection like a µL."""


@dataclass(frozen=True)
class Preparation:
    """A mass or volume of sample is made up to a final volume or mass, and then diluted.

    Masses are in g and volumes in L. Its methods raise ValueError for what the sheet lacks.
    """

    dilution: float = 1.0
    mass: float | None = None
    volume: float | None = None
    final_volume: float | None = None
    final_mass: float | None = None
    injected: float | None = None

    def factor(self, curve_unit: str, unit: str, *, or_solution: bool = False) -> float:
        """What one `curve_unit` in the injection is in the sample, in `unit`.

        With `or_solution`, a unit that does not fit the sample may refer to its solution.
        """
        wanted = measure(unit)
        found = self._in_sample(curve_unit)
        found += self._in_solution(curve_unit) if or_solution else []
        for each in found:
            if wanted and (factor := each.factor(wanted)):
                return factor
        raise ValueError(
            f"its result comes in {self.usual_unit(curve_unit)}, which cannot be converted to "
            f"{unit}; choose another unit, or give the row's mass or volume and its final volume"
        )

    def usual_unit(self, curve_unit: str) -> str:
        """The standards' unit if it fits; else the like of it, as mg/kg is of mg/L."""
        result, own = self._in_sample(curve_unit)[0], _measure(curve_unit)
        if result.factor(own):
            return curve_unit
        choices = _USUAL.get((result.of, result.per))
        if not choices:
            raise ValueError(f"standards in {curve_unit} give no usual unit for it; choose one")
        per_litre = own.size * _IN_A_LITRE.get(own.per, 1)
        like = Measure(per_litre / (1e3 if result.per == MASS else 1), result.of, result.per)
        return next((unit for unit in choices if like.factor(_measure(unit)) == 1), choices[0])

    def _in_solution(self, curve_unit: str) -> list[Measure]:
        """Before the dilution. A mass injected also gives a concentration, with its volume."""
        own = _measure(curve_unit)
        undiluted = Measure(own.size * self.dilution, own.of, own.per)
        if own.per or not self.injected:
            return [undiluted]
        return [Measure(undiluted.size / self.injected, own.of, VOLUME), undiluted]

    def _in_sample(self, curve_unit: str) -> list[Measure]:
        solutions = self._in_solution(curve_unit)
        taken = {kind: x for kind, x in ((MASS, self.mass), (VOLUME, self.volume)) if x}
        if not taken:
            return solutions
        solution, finals = solutions[0], {VOLUME: self.final_volume, MASS: self.final_mass}
        if not solution.per:
            raise ValueError(
                f"the standards are in {curve_unit}, so a result for its mass or volume needs a "
                "column 'injection volume (µL)'"
            )
        if solution.per not in finals:
            raise ValueError(
                f"{curve_unit} does not say whether it is by mass or by volume, so it cannot be "
                "referred to a mass or volume of sample; give the levels in mg/L, mg/kg or % m/m"
            )
        if not (final := finals[solution.per]):
            needed = "final volume (mL)" if solution.per == VOLUME else "final mass (g)"
            raise ValueError(
                f"it has a mass or volume of sample, so with standards in {curve_unit} it needs "
                f"a {needed!r}: what the sample was made up to, before any dilution"
            )
        return [Measure(solution.size * final / x, solution.of, kind) for kind, x in taken.items()]


def _measure(unit: str) -> Measure:
    found = measure(unit)
    if found is None:
        raise ValueError(f"{unit!r} is no unit of mass or concentration, such as ng or mg/L")
    return found
