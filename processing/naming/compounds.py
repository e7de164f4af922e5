"""From components and their identifications to compounds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.deconvolution.component import Component, Remains
from processing.deconvolution.fitting.refit import Guess, Refitted, refit
from processing.naming.identification import Identification
from processing.naming.references import References
from processing.naming.spectral_match import completed

NOISY_SNR = 150
"""Below this, the library's spectrum scaled to a peak gives a better area than the peak's own."""
TANGLED = 0.002
"""Neighbours are fitted again if either may hold this share of its size from the other."""
LEAST_SDS = 5.0
"""Of its own standard deviations, that an amount from a library spectrum must be above nothing."""
ALIKE = 0.98
"""The cosine of two spectra above which they may be one compound's."""


@dataclass(frozen=True, eq=False)
class Compound:
    component: Component
    part: int
    """0, or 1 for the lesser of two compounds in one component."""
    area: float
    identification: Identification | None = None
    entry: int | None = None
    rivals: tuple[int, ...] = ()
    size: float = 0.0
    """Its multiple of the entry's reference spectrum."""
    size_sd: float = 0.0


class CompoundResolver:
    def __init__(self, references: References, least_snr: float) -> None:
        self._references, self._least_snr = references, least_snr
        self._refits: dict[Remains, tuple[object, list[tuple[Compound, Refitted]]]] = {}

    def resolve(
        self, components: Iterable[Component], identifications: Mapping[int, Identification]
    ) -> list[Compound]:
        """The compounds of some components, among which are all that were fitted with them."""
        groups: dict[object, list[Component]] = {}
        for component in components:
            groups.setdefault(component.remains or component.serial, []).append(component)
        found = []
        for group in groups.values():
            parts = [c for one in group for c in self._parts(one, identifications.get(one.serial))]
            remains, is_known = group[0].remains, any(c.identification for c in parts)
            if remains and is_known and (len(parts) > len(group) or _are_tangled(group)):
                parts = self._refitted(remains, _distinct(parts))
            found += parts
        return found

    def _parts(self, component: Component, identification: Identification | None) -> list[Compound]:
        references = self._references
        area = float(component.spectrum @ references.channels.mean_weights)
        if identification is None:
            return [Compound(component, 0, area)]
        known = references.spectra[list(identification.entries)]
        fitted = (
            completed(known, component.spectrum, references.noise.sd)
            * identification.sizes[:, None]
        )
        areas = fitted @ references.channels.mean_weights
        shares = areas / areas.sum()
        left = component.spectrum - fitted.sum(axis=0)
        total = areas.sum() if component.snr < NOISY_SNR else area
        return [
            Compound(
                replace(component, spectrum=fitted[i] + shares[i] * left),
                part,
                float(shares[i] * total),
                identification,
                identification.entries[i],
                identification.rivals[i],
                float(identification.sizes[i]),
                float(np.hypot(identification.sds[i], component.area_sd * identification.sizes[i])),
            )
            for part, i in enumerate(np.argsort(-areas, kind="stable"))
        ]

    def _refitted(self, remains: Remains, compounds: list[Compound]) -> list[Compound]:
        key = [
            (
                c.component.serial,
                c.entry,
                c.part,
                c.identification and round(np.log(c.identification.error)),
            )
            for c in compounds
        ]
        if self._refits.get(remains, (None,))[0] != key:
            self._refits[remains] = key, self._fit_all_that_hold(remains, compounds)
        latest = {(c.component.serial, c.part): c for c in compounds}
        mean = self._references.channels.mean_weights
        return [
            replace(
                latest[then.component.serial, then.part],
                component=result.component,
                area=float(result.component.spectrum @ mean),
                size=then.size * result.gain,
                size_sd=then.size * result.gain_sd,
            )
            for then, result in self._refits[remains][1]
        ]

    def _fit_all_that_hold(
        self, remains: Remains, compounds: list[Compound]
    ) -> list[tuple[Compound, Refitted]]:
        """A compound that the second fit has no use for was not there."""
        compounds = list(compounds)
        while True:
            results = refit(remains, [self._guess(c) for c in compounds], self._references.detector)
            merits = [
                self._merit(compound, result)
                for compound, result in zip(compounds, results, strict=True)
            ]
            weakest = int(np.argmin(merits))
            if merits[weakest] > 1 or len(results) == 1:
                return list(zip(compounds, results, strict=True))
            # An unknown's free spectrum can take over a named compound, but should not.
            unknowns = [i for i, compound in enumerate(compounds) if not compound.identification]
            if unknowns and compounds[weakest].identification and not compounds[weakest].part:
                named = compounds[weakest].component
                twins = [i for i in unknowns if _are_alike(compounds[i].component, named)]
                weakest = min(
                    twins or [weakest, *unknowns], key=lambda i: compounds[i].component.snr
                )
            del compounds[weakest]

    def _merit(self, compound: Compound, result: Refitted) -> float:
        """Above 1 if it stands clear of nothing: by its own signal, or by its library spectrum."""
        by_library = result.gain / result.gain_sd / LEAST_SDS if compound.identification else 0.0
        by_signal = 0.0 if compound.part else result.component.snr / self._least_snr
        return max(by_library, by_signal)

    def _guess(self, compound: Compound) -> Guess:
        component, references = compound.component, self._references
        if compound.identification is None or compound.entry is None:
            return Guess(component)
        known = references.spectra[[compound.entry]]
        spectrum = completed(known, component.spectrum, references.noise.sd)[0]
        return Guess(component, spectrum * compound.size, compound.identification.error)


def _are_alike(one: Component, other: Component) -> bool:
    """As two parts of one compound are, of which only one can have its name."""
    sizes = np.linalg.norm(one.white) * np.linalg.norm(other.white)
    return bool(one.white @ other.white > ALIKE * sizes)


def _are_tangled(group: Sequence[Component]) -> bool:
    sizes = {c.serial: float(np.linalg.norm(c.white)) for c in group}
    return any(
        leak * sizes.get(other, 0) > TANGLED * sizes[component.serial]
        for component in group
        for other, leak in component.leaks.items()
    )


def _distinct(compounds: list[Compound]) -> list[Compound]:
    """An entry that was found in two neighbours is one compound, where most of it is."""
    kept: list[Compound] = []
    for compound in sorted(compounds, key=lambda c: (c.part, -c.size)):
        could_be = {compound.entry, *(compound.rivals if compound.part else ())} - {None}
        is_guess = bool(compound.rivals) and not compound.part
        if is_guess or not any(other.entry in could_be for other in kept):
            kept.append(compound)
    return sorted(kept, key=lambda c: (c.component.serial, c.part))
