"""From components and the verdicts on them to compounds.

Errors in the profiles move some of each spectrum into its neighbours. Where the library shows how
much, it is given back here, and the compound's place moves with it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.component import Component
from processing.naming.choosing import Verdict
from processing.naming.evidence import completed
from processing.naming.references import References

NOISY_SNR = 150
"""Below this, the library's spectrum scaled to a peak gives a better area than the peak's own."""


@dataclass(frozen=True, eq=False)
class Compound:
    component: Component
    """The one that holds most of it."""
    part: int
    """0, or 1 for the lesser of two compounds in one component."""
    t1_s: float
    t2_s: float | None
    spectrum: Floats
    area: float
    verdict: Verdict | None = None
    entry: int | None = None
    rivals: tuple[int, ...] = ()
    size: float = 0.0
    """Its multiple of the entry's reference spectrum."""
    size_sd: float = 0.0


def resolve(
    batch: Sequence[Component],
    verdicts: Mapping[int, Verdict],
    references: References,
    period_s: float | None,
) -> list[Compound]:
    """The compounds of components that were fitted together."""
    index = {component.serial: i for i, component in enumerate(batch)}
    leaks = np.zeros((len(batch), len(batch)))
    for serial, i in index.items():
        for neighbour, share in verdicts[serial].leaks.items() if serial in verdicts else ():
            leaks[i, index[neighbour]] = share
    # Each spectrum is its own compounds plus leaks × the spectra; solve for where those went.
    spread = np.eye(len(batch))
    if leaks.any() and np.abs(np.linalg.eigvals(leaks)).max() < 0.9:
        spread[:] = np.linalg.inv(spread - leaks)
    spectra = np.array([component.spectrum for component in batch])
    compounds: list[Compound] = []
    for i, component in enumerate(batch):
        shares = spread[:, i] if spread[:, i].sum() > 0.2 else np.eye(len(batch))[i]
        t1_s, t2_s = _centre(batch, shares, component, period_s)
        own = (spectra[i] - leaks[i] @ spectra) * shares.sum()
        whole = Compound(
            component, 0, t1_s, t2_s, own, float(own @ references.channels.mean_weights)
        )
        verdict = verdicts.get(component.serial)
        compounds += _parts(whole, verdict, shares.sum(), references) if verdict else [whole]
    return _merged(compounds, period_s)


def _centre(
    places: Sequence[Component | Compound],
    weights: Floats,
    near: Component | Compound,
    period_s: float | None,
) -> tuple[float, float | None]:
    """The weighted mean of places, on the same side of the seam as `near`."""
    t1_s = np.array([place.t1_s for place in places])
    if not period_s or near.t2_s is None:
        return float(np.average(t1_s, weights=weights)), None
    t2_s = np.array([place.t2_s for place in places], float)
    turns_s = period_s * np.rint((t2_s - near.t2_s) / period_s)
    t1, t2 = np.average([t1_s + turns_s, t2_s - turns_s], axis=1, weights=weights)
    return float(t1), float(t2)


def _parts(
    whole: Compound, verdict: Verdict, gain: float, references: References
) -> list[Compound]:
    component, sizes = whole.component, verdict.sizes * gain
    spectra = completed(
        references.spectra[list(verdict.entries)], whole.spectrum, references.noise.sd
    )
    fitted = spectra * sizes[:, None]
    areas = fitted @ references.channels.mean_weights
    shares = areas / areas.sum()
    left = whole.spectrum - fitted.sum(axis=0)
    total = areas.sum() if component.snr < NOISY_SNR else whole.area
    return [
        replace(
            whole,
            part=part,
            spectrum=fitted[i] + shares[i] * left,
            area=float(shares[i] * total),
            verdict=verdict,
            entry=verdict.entries[i],
            rivals=verdict.rivals[i],
            size=float(sizes[i]),
            size_sd=float(np.hypot(verdict.sds[i], component.area_sd * sizes[i])),
        )
        for part, i in enumerate(np.argsort(-areas, kind="stable"))
    ]


def _merged(compounds: list[Compound], period_s: float | None) -> list[Compound]:
    """One row for an entry that was found in two neighbours."""
    groups: dict[object, list[Compound]] = {}
    for compound in compounds:
        is_named = compound.entry is not None and not compound.rivals
        groups.setdefault(compound.entry if is_named else compound, []).append(compound)
    merged = []
    for group in groups.values():
        main = max(group, key=lambda compound: compound.size)
        if len(group) > 1:
            sizes = np.array([compound.size for compound in group])
            t1_s, t2_s = _centre(group, sizes, main, period_s)
            main = replace(
                main,
                t1_s=t1_s,
                t2_s=t2_s,
                spectrum=np.sum([compound.spectrum for compound in group], axis=0),
                area=sum(compound.area for compound in group),
                size=float(sizes.sum()),
            )
        merged.append(main)
    return merged
