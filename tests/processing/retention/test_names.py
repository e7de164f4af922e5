import csv

import pytest

from processing.retention import identify_marker
from tests.outside import shared

NAMES = {
    ("alkane", 1600, 0): "C16; n-C16; nC16; c 16; hexadecane; n-Hexadecane; HEXADECANE; C₁₆; "
    "n-C16H34; Hexadecane (C16); Hexadecane, n-; n‑Hexadecan; alkane C16; Hexadecane (CAS)",
    ("alkane", 900, 0): "nonane; n-nonane; C09",
    ("alkane", 1100, 0): "undecane",
    ("alkane", 1900, 0): "nonadecane",
    ("alkane", 2000, 0): "eicosane; icosane",
    ("alkane", 2100, 0): "heneicosane; henicosane",
    ("alkane", 2300, 0): "tricosane",
    ("alkane", 3000, 0): "triacontane",
    ("alkane", 3100, 0): "hentriacontane",
    ("alkane", 3300, 0): "tritriacontane",
    ("alkane", 4400, 0): "tetratetracontane",
    ("fame", 1600, None): "C16:0; 16:0; FAME C16; methyl palmitate; Methyl hexadecanoate; "
    "Hexadecanoic acid, methyl ester; palmitic acid methyl ester",
    ("fame", 600, None): "methyl caproate",
    ("fame", 1000, None): "methyl caprate",
    ("peg", None, 20): "EG; ethylene glycol; 1,2-Ethanediol; PEG-1",
    ("peg", None, 50): "PEG-2; diethylene glycol; Di(ethylene glycol)",
    ("peg", None, 70): "PEG-4; PEG 4; peg4; tetraethylene glycol",
    ("peg", None, 130): "PEG-10; decaethylene glycol",
    ("peg", None, 150): "PEG-12; dodecaethylene glycol",
    ("glyme", None, 26.8): "diglyme; diethylene glycol dimethyl ether",
    ("octanol", None, 17): "1-octanol; octan-1-ol",
    ("deuterated peg", None, None): "PEG-4-d16; d-PEG-4; EG-d4; deuterated PEG-3; "
    "ethylene glycol-d6; PEG-4 (d16)",
    ("pcb", 400, None): "PCB 54; PCB-54; pcb054; CB54; PCB #54",
    ("pcb", 1000, None): "PCB 209",
}


@pytest.mark.parametrize(("values", "names"), NAMES.items())
def test_markers_are_known_by_their_usual_names(values, names):
    for name in names.split("; "):
        identity = identify_marker(name)
        assert identity, name
        assert (identity.family, identity.lri, identity.peg2i) == values, name


def test_look_alikes_are_no_markers():
    names = (
        "; C0; C16:1; C16H32; i-C16; C16 (iso); C1-6; 2-methylhexadecane; cyclohexane; "
        "1-hexadecene; hexadecanal; Nonane, 3-methyl-; hexadecane-d34; isooctane; 2-octanol; "
        "PEG 400; PCB 153; methyl oleate; ethyl palmitate; polyethylene glycol; glyme; furan; 16"
    )
    assert [name for name in names.split("; ") if identify_marker(name)] == []


def test_glymes_have_their_published_indices():
    with shared("data", "tables", "glymes.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            assert identify_marker(row["name"]).peg2i == float(row["peg2i"])
