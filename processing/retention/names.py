"""Recognise marker compounds by the names that chemists and their software give them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from processing.retention.markers import Marker

Family = Literal["alkane", "fame", "peg", "glyme", "octanol", "deuterated peg", "pcb"]

GLYME_PEG2I = {2: 26.8, 3: 37.0, 4: 44.1, 5: 50.9, 6: 57.3, 7: 62.2, 8: 69.1, 9: 77.1, 10: 87.7}
"""By number of ethylene oxide units (Veenaas and Haglund)."""
EG_PEG2I = 20.0
OCTANOL_PEG2I = 17.0
PCB_REFERENCES = (1, 4, 19, 54, 104, 155, 188, 202, 208, 209)
"""IUPAC numbers of the reference congeners with 1 to 10 chlorines (Phillips and Xu)."""


@dataclass(frozen=True)
class MarkerIdentity:
    """The values that are assigned to a marker compound."""

    family: Family
    number: int
    """Carbons of an alkane or fatty acid, ethylene oxide units, or chlorines."""
    lri: float | None = None
    """Its index on its own ladder."""
    peg2i: float | None = None

    def at(self, name: str, t1_s: float, t2_s: float | None = None) -> Marker:
        return Marker(name, t1_s, t2_s, self.lri, self.peg2i)


def _chain_stems() -> dict[str, int]:
    """The IUPAC stems from "meth" to "nonanonacont", with the older spellings."""
    simple = ["meth", "eth", "prop", "but", "pent", "hex", "hept", "oct", "non"]
    units = ["", "hen", "do", "tri", "tetra", "penta", "hexa", "hepta", "octa", "nona"]
    tens = ["dec", "cos", "triacont", *(f"{unit}cont" for unit in units[4:])]
    stems = {stem: n for n, stem in enumerate(simple, 1)}
    for ten, ending in enumerate(tens, 1):
        stems |= {unit + ending: 10 * ten + n for n, unit in enumerate(units)}
        stems[f"un{ending}"] = 10 * ten + 1
    del stems["cos"]
    return stems | {"eicos": 20, "icos": 20, "heneicos": 21, "henicos": 21, "uneicos": 21}


_STEMS = _chain_stems()
_FATTY_ACIDS = {
    "butyr": 4, "valer": 5, "capro": 6, "enanth": 7, "capryl": 8, "pelargon": 9, "capr": 10,
    "laur": 12, "myrist": 14, "palmit": 16, "margar": 17, "stear": 18, "arachid": 20,
    "behen": 22, "lignocer": 24, "cerot": 26, "montan": 28, "meliss": 30,
} | {f"{stem}ano": n for stem, n in _STEMS.items() if n >= 4}  # fmt: skip
_MULTIPLES = {"": 1, "mono": 1, "di": 2, "tri": 3, "tetra": 4} | {
    f"{stem}a": n for stem, n in _STEMS.items() if 5 <= n <= 20
}
# Polymers are sold by their mean mass, so "PEG 200" is no single oligomer.
_MOST_UNITS = 40


@lru_cache(maxsize=4096)
def identify_marker(name: str) -> MarkerIdentity | None:
    """The assigned values of a marker such as `n-C16`, `hexadecane` or `PEG-4`, or None."""
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    if identity := _identify(text):
        return identity
    # "Hexadecane (C16)" and "Tetraglyme (marker)"; not "hexadecane (branched)" or "C16 (iso)".
    if parts := re.fullmatch(r"([^(\[]+)[(\[]([^)\]]+)[)\]]", text):
        identity = _identify(parts[1])
        remark = re.fullmatch(r"cas|marker|std|standard|is|istd|ri|n-?alkane", parts[2].strip())
        if remark or identity == _identify(parts[2]):
            return identity
    return None


def pcb_number(name: str) -> int | None:
    """The IUPAC number in a name such as `PCB 54`, `CB-153` or `BZ#118`."""
    match = re.fullmatch(r"(?:pcb|cb|bz|iupac)(?:no)?0*(\d{1,3})", _squeeze(name.casefold()))
    return int(match[1]) if match and 1 <= int(match[1]) <= 209 else None


def _squeeze(text: str) -> str:
    return re.sub(r"[\s\-‐‑–—−_,.#'’()]", "", text)


def _identify(text: str) -> MarkerIdentity | None:
    word = _squeeze(text)
    # "C16.1" and "C1-6" must not lose their punctuation and become carbon numbers.
    if re.search(r"\d[.\-–_ ]\d", text) and not word.endswith("fame"):
        return None
    if carbons := _alkane_carbons(word):
        return MarkerIdentity("alkane", carbons, 100.0 * carbons, 0.0)
    if carbons := _fame_carbons(word):
        return MarkerIdentity("fame", carbons, 100.0 * carbons)
    if (number := pcb_number(text)) in PCB_REFERENCES:
        chlorines = PCB_REFERENCES.index(number) + 1
        return MarkerIdentity("pcb", chlorines, 100.0 * chlorines)
    return _polar_identity(word) or _deuterated_identity(text)


def _alkane_carbons(word: str) -> int | None:
    if match := re.fullmatch(r"(?:n?alkane|n)?c0?(\d\d?)(?:h(\d+))?(?:n?alkane)?", word):
        carbons = int(match[1])
        return carbons if match[2] is None or int(match[2]) == 2 * carbons + 2 else None
    if match := re.fullmatch(r"([a-z]+?)ane?n?", word):
        stem = match[1]
        return _STEMS.get(stem) or _STEMS.get(re.sub(r"^n(ormal)?", "", stem))
    return None


def _fame_carbons(word: str) -> int | None:
    numbered = r"(?:fame)?c?(\d\d?):0(?:fame|me|methylester)?|famec?(\d\d?)|c(\d\d?)fame"
    if match := re.fullmatch(numbered, word):
        return int(match[1] or match[2] or match[3])
    if match := re.fullmatch(r"methyl([a-z]+)ate|([a-z]+)icacidmethylester", word):
        stem = match[1] or match[2]
        return _FATTY_ACIDS.get(stem) or _FATTY_ACIDS.get(stem.removeprefix("n"))
    return None


def _polar_identity(word: str) -> MarkerIdentity | None:
    if word in ("1octanol", "octan1ol", "noctanol", "octanol", "octylalcohol"):
        return MarkerIdentity("octanol", 8, peg2i=OCTANOL_PEG2I)
    if units := _peg_units(word):
        return MarkerIdentity("peg", units, peg2i=EG_PEG2I if units == 1 else 30.0 + 10 * units)
    match = re.fullmatch(r"([a-z]*)(?:glyme|ethyleneglycoldimethylether)", word)
    if match and (units := _MULTIPLES.get(match[1])) in GLYME_PEG2I:
        return MarkerIdentity("glyme", units, peg2i=GLYME_PEG2I[units])
    return None


def _peg_units(word: str) -> int | None:
    if word in ("eg", "12ethanediol", "ethane12diol"):
        return 1
    if match := re.fullmatch(r"pegn?=?0?(\d\d?)", word):
        return int(match[1]) if int(match[1]) <= _MOST_UNITS else None
    match = re.fullmatch(r"([a-z]*?)ethylene?gly[ck]ol", word)
    return _MULTIPLES.get(match[1]) if match else None


def _deuterated_identity(text: str) -> MarkerIdentity | None:
    """Labelled PEGs have no assigned index: a run that holds both kinds measures it."""
    label = r"(?:deuterated|d\d{0,3})"
    match = re.fullmatch(rf"{label}[\s\-_]*(.+)|(.+?)[\s\-_,(]*{label}\)?", text)
    units = _peg_units(_squeeze(match[1] or match[2])) if match else None
    return MarkerIdentity("deuterated peg", units) if units else None
