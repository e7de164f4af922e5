"""Choose the markers among the rows of a peak table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from daq.formats.peak_table import PeakRow, PeakTable
from daq.runtime.errors import UserError
from processing.retention import Marker, MarkerIdentity, identify_marker
from processing.retention.markers import LeftOut

LadderFamily = Literal["alkane", "fame", "pcb"]
PolarFamily = Literal["peg", "glyme"]
_VENDOR_INDEX = ("retention index", "ri", "lri i", "linear retention index")
_VENDOR_TOLERANCE = 25.0


@dataclass(frozen=True)
class Choice:
    """Markers by row, the largest peak first."""

    markers: dict[int, Marker]
    family: LadderFamily
    notes: tuple[str, ...] = ()


def congener_name(name: str) -> str:
    """In a table of PCBs, a bare number is an IUPAC number."""
    return f"PCB {name}" if name.lstrip("#").isdecimal() else name


def choose_markers(
    peaks: Sequence[PeakRow],
    ladder: LadderFamily | None = None,
    polar: PolarFamily | None = None,
    exclude: Sequence[str] = (),
) -> Choice:
    """One ladder and one polar series; members of any other are analytes."""
    known: dict[int, MarkerIdentity] = {}
    excluded = {identify_marker(name) for name in exclude}
    for row in sorted(range(len(peaks)), key=lambda row: -(peaks[row].area or 0)):
        name = congener_name(peaks[row].name) if ladder == "pcb" else peaks[row].name
        identity = identify_marker(name)
        if identity and identity not in excluded and peaks[row].t1_s is not None:
            known[row] = identity

    def count(family: str) -> int:
        return len({each for each in known.values() if each.family == family})

    notes = []
    if ladder is None:
        ladder = "fame" if count("alkane") < 2 <= count("fame") else "alkane"
        if ladder == "alkane" and count("fame") > count("alkane") >= 2:
            notes.append("it has more FAMEs than alkanes; to index on them, use --ladder fame")
    polar = polar or ("glyme" if count("glyme") > count("peg") else "peg")
    families = {ladder} if ladder == "pcb" else {ladder, polar, "deuterated peg"}
    lowest = _lowest_polar(list(known.values())) if ladder != "pcb" else None
    markers = {
        row: identity.at(peaks[row].name, peaks[row].t1_s or 0.0, peaks[row].t2_s)
        for row, identity in known.items()
        if identity.family in families or identity == lowest
    }
    return Choice(markers, ladder, tuple(notes))


def _lowest_polar(identities: Sequence[MarkerIdentity]) -> MarkerIdentity | None:
    """Ethylene glycol, or 1-octanol where the solvent hides it."""
    candidates = (identify_marker("EG"), identify_marker("1-octanol"))
    return next((each for each in candidates if each in identities), None)


def contradicted(table: PeakTable, markers: dict[int, Marker]) -> dict[int, LeftOut]:
    """Rungs whose names the table's own retention indices refute, while their neighbours' agree.

    Beside a wide gap the times alone cannot show that a library search misnamed a peak.
    """
    try:
        given = table.table.numbers(*_VENDOR_INDEX)
    except UserError:
        return {}
    offsets = sorted(
        (marker.t1_s, index - marker.lri, row)
        for row, marker in markers.items()
        if marker.lri is not None and (index := given[row])
    )
    return {
        row: LeftOut(markers[row], f"has the index {given[row]:g} in the table itself")
        for (_, before, _), (_, own, row), (_, after, _) in zip(
            offsets, offsets[1:], offsets[2:], strict=False
        )
        if max(abs(before), abs(after)) < _VENDOR_TOLERANCE < abs(own - (before + after) / 2)
    }
