"""Which part of a result was added to the sample: markers, standards and solvent."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from processing.peak import Peak
from processing.quantitation.calibration import name_key
from processing.results import RunResult
from processing.retention import IndexCalibration
from processing.sample import SampleRecord

WARNING = "sample totals: "
"""Begins each warning that a correction may settle."""
SOLVENT = "solvent"
MOST_UNNAMED = 0.02
"""The share of the mass that may be left out as unnamed signal of the markers' class."""
SHORTFALL = 0.9
"""To find less than this share of an added amount is worth a warning."""

Cell = tuple[str, int | None]
"""A class and a carbon number."""


@dataclass(frozen=True)
class Addition:
    """One thing that is left out of the sample."""

    name: str
    amount_ng: float | None


class Additions:
    def __init__(self, result: RunResult) -> None:
        self._result = result
        self.record = record = result.sample or _earlier_record(result)
        settings, scales = record.settings, result.index_calibration or IndexCalibration()
        self._listed = set(map(name_key, settings.added))
        self._compounds = self._listed | set(map(name_key, record.added_compounds))
        # A reviewer may have named a marker that the library lacks.
        markers = {"peg": scales.polar, "alkane": scales.ladder}
        self._compounds |= {name_key(m.name) for k in settings.markers_added for m in markers[k]}
        self._rungs = {name_key(marker.name) for marker in scales.ladder}
        self._spikes_ng = {name_key(name): ng for name, ng in settings.added_ng.items()}
        self.peaks = [peak for peak in result.peaks if "background" not in peak.flags]
        self._found_ng: dict[str, float] = defaultdict(float)
        for peak in self.peaks:
            self._found_ng[name_key(peak.name)] += peak.amount_ng or 0.0
        self._added = {peak.id: self._added_part(peak) for peak in self.peaks}

    def kept(self, peak: Peak) -> float:
        """The share of a peak that is the sample's own."""
        return 1 - self._added[peak.id][1]

    def is_solvent(self, t1_s: float) -> bool:
        until_s = self.record.settings.solvent_until_s
        return until_s is not None and t1_s < until_s

    def is_added_class(self, name: str) -> bool:
        return name in self.record.marker_classes or name_key(name) in self._listed

    def kept_unresolved_ng(self, by_carbon: bool) -> dict[Cell, float]:
        """The sample's own part of the unresolved mass."""
        solvent: dict[Cell, float] = defaultdict(float)
        for rest in self.record.rest:
            if self.is_solvent(rest.t1_s):
                carbons = rest.carbon_number if by_carbon else None
                solvent[rest.compound_class, carbons] += rest.amount_ng
        return {
            cell: max(total.unresolved_ng - max(solvent[cell], 0.0), 0.0)
            for total in (self._result.classes_by_carbon if by_carbon else self._result.classes)
            if not self.is_added_class((cell := (total.compound_class, total.carbon_number))[0])
        }

    def listed(self) -> tuple[Addition, ...]:
        """In order of elution."""
        amounts_ng: dict[str, float | None] = {}
        for peak in self.peaks:
            name, share = self._added[peak.id]
            if share and peak.amount_ng is None:
                amounts_ng.setdefault(name, None)
            elif share and peak.amount_ng is not None:
                amounts_ng[name] = (amounts_ng.get(name) or 0.0) + share * peak.amount_ng
        kept_ng = self.kept_unresolved_ng(by_carbon=False)
        for total in self._result.classes:
            kind = total.compound_class
            if ng := total.unresolved_ng - kept_ng.get((kind, None), 0.0):
                name = _unnamed(kind) if self.is_added_class(kind) else SOLVENT
                amounts_ng[name] = (amounts_ng.get(name) or 0.0) + ng
        return tuple(Addition(*each) for each in amounts_ng.items())

    def warnings(self) -> list[str]:
        settings, result = self.record.settings, self._result
        present = {name_key(text) for p in result.peaks for text in (p.name, p.compound_class)}
        present |= {name_key(total.compound_class) for total in result.classes}
        found = [
            f"{name} is stated as added, but the run has no compound or class of that name, so "
            "nothing is left out for it; check the spelling under [sample], or name its peak"
            for name in settings.added
            if name_key(name) not in present
        ]
        if "alkane" in settings.markers_added and not self._rungs & present:
            found.append(
                "the alkane markers are stated as added, but no peak is named as one, so they are "
                "not left out; use a library that has them, or name their peaks"
            )
        for name, added_ng in settings.added_ng.items():
            found += self._spike_warnings(name, added_ng)
        whole_ng = sum(total.amount_ng for total in result.classes)
        amounts_ng = {each.name: each.amount_ng or 0.0 for each in self.listed()}
        found += [
            f"{100 * ng / whole_ng:.1f} % of the mass has no name but fits the class {kind}, and "
            "is left out with the added markers; if it is the sample's own, add such compounds "
            "to the library"
            for kind in self.record.marker_classes
            if (ng := amounts_ng.get(_unnamed(kind), 0.0)) > MOST_UNNAMED * whole_ng > 0
        ]
        return [WARNING + text for text in found]

    def _spike_warnings(self, name: str, added_ng: float) -> list[str]:
        own = [peak for peak in self._result.peaks if name_key(peak.name) == name_key(name)]
        found_ng = self._found_ng.get(name_key(name), 0.0)
        if not own:
            fault = "no peak has that name, so nothing is left out for it"
        elif all("background" in peak.flags for peak in own):
            return []
        elif any("blank" in peak.flags for peak in own):
            fault = "the blank has it too; if it was added there as well, it is taken off twice"
        elif all(peak.amount_ng is None for peak in own):
            fault = "its peak has no amount, so the whole peak is left out"
        elif found_ng < SHORTFALL * added_ng:
            fault = f"only {found_ng:.3g} ng was found, so the whole peak is left out"
        else:
            return []
        return [f"{added_ng:g} ng of {name} is stated as added, but {fault}"]

    def _added_part(self, peak: Peak) -> tuple[str, float]:
        """What it is listed as, and the share of it that was added."""
        key = name_key(peak.name)
        if self.is_solvent(peak.t1_s):
            return SOLVENT, 1.0
        if key in self._spikes_ng:
            added_ng, found_ng = self._spikes_ng[key], self._found_ng[key]
            return peak.name, added_ng / found_ng if found_ng > added_ng else float(added_ng > 0)
        if peak.name:
            is_added = key in self._compounds or name_key(peak.compound_class) in self._listed
            return peak.name, float(is_added)
        if peak.candidates and self._compounds.issuperset(map(name_key, peak.candidates)):
            return " or ".join(peak.candidates), 1.0
        return _unnamed(peak.compound_class), float(self.is_added_class(peak.compound_class))


def with_sample_warnings(result: RunResult) -> RunResult:
    """Those of an earlier state of the result are replaced."""
    others = (text for text in result.warnings if not text.startswith(WARNING))
    own = Additions(result).warnings() if result.sample else []
    return replace(result, warnings=(*others, *own))


def _unnamed(compound_class: str) -> str:
    return f"unnamed {compound_class}"


def _earlier_record(result: RunResult) -> SampleRecord:
    """An earlier release kept no list of the library's markers, but it kept those that it found."""
    scales = result.index_calibration or IndexCalibration()
    markers = (*scales.polar, *(each.marker for each in scales.left_out))
    names = tuple(marker.name for marker in markers if marker.is_polar)
    return SampleRecord(added_compounds=names, marker_classes=_only_of(names, result.peaks))


def _only_of(names: Sequence[str], peaks: Sequence[Peak]) -> tuple[str, ...]:
    classes = {peak.compound_class for peak in peaks if peak.name in names}
    classes -= {peak.compound_class for peak in peaks if peak.name and peak.name not in names}
    return tuple(sorted(classes - {""}))
