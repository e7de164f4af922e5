"""Formats that are known but not read, each with the export that would work."""

import re
from pathlib import Path

from daq.formats.imported_runs.imported import NotARunError
from daq.formats.text import read_bytes, read_lines
from daq.runtime.errors import UserError

_HEAD_BYTES = 4096
_ANY = "export the run as ANDI (AIA) or CSV"
_MS = "export the run as ANDI-MS (netCDF), or its total ion current as CSV"
_UNPACK = "unpack it, and name the run inside"
_LABSOLUTIONS = "in LabSolutions, convert it to ASCII or to ANDI (AIA)"
_THERMO = ("a Thermo .raw file", "convert it to ANDI with Xcalibur's File Converter")
_OPENLAB = ("an Agilent OpenLab .dx file", "in OpenLab, export the signal as AIA or CSV")
_CHROMELEON = ("a Chromeleon archive", "in Chromeleon, export the channel as text or ANDI (AIA)")
_LECO = "in ChromaTOF, export the run as ANDI-MS (netCDF) or CSV"

_BY_CONTENT = {
    rb"\x01\xa1F\0i\0n\0n\0i\0g\0a\0n": _THERMO,
    rb"\s*<.*<(indexed)?mzML|\s*<(indexed)?mzML": ("an mzML file", _MS),
    rb"\s*<.*<mzXML|\s*<mzXML": ("an mzXML file", _MS),
    rb"\s*<.*<mzData|\s*<mzData": ("an mzData file", _MS),
    rb"\s*<.*<AnIML|\s*<AnIML": ("an AnIML file", _ANY),
    rb"\s*<.*<ACAML|\s*<ACAML": ("an Agilent ACAML file of results", _OPENLAB[1]),
    rb"\s*<(?i:!doctype html|html)": ("a web page", _ANY),
    rb"\s*<\?xml": ("an XML file", _ANY),
    rb'\s*\{\s*".*allotrope': ("an Allotrope (ASM) file", _ANY),
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:\s*[\[{\n]': ("a JSON file", _ANY),
    rb"%PDF-": ("a PDF document", _ANY),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture", _ANY),
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY": ("a compressed archive", _UNPACK),
    rb"MATLAB \d": ("a MATLAB file", "save the run as CSV"),
    rb"\x93NUMPY": ("a NumPy file", "save the run as CSV or plain HDF5"),
    rb"PK\x03\x04.*opendocument\.spreadsheet": ("an .ods workbook", "save it as .xlsx or CSV"),
    rb"PK\x03\x04.*injection\.acmd": _OPENLAB,
}
_BY_SUFFIX = {
    ".raw": ("a Thermo or PerkinElmer .raw file", _ANY),
    ".dx": _OPENLAB,
    **dict.fromkeys((".rx", ".sirslt", ".rslt"), ("an Agilent OpenLab result", _OPENLAB[1])),
    ".reg": ("a ChemStation register file", "name the .D folder that holds it"),
    **dict.fromkeys((".cg", ".cd", ".sp", ".sd"), ("an Agilent MassHunter file", _ANY)),
    **{s: (f"a Shimadzu {s} file", _LABSOLUTIONS) for s in (".gcd", ".lcd", ".qgd")},
    **{s: (f"{_CHROMELEON[0]} ({s})", _CHROMELEON[1]) for s in (".cmbx", ".cmb")},
    **{s: (f"a LECO {s} file", _LECO) for s in (".peg", ".smp")},
    **{s: (f"a Sciex {s} file", _MS) for s in (".wiff", ".wiff2")},
    **{s: (f"a Varian {s} file", _ANY) for s in (".sms", ".xms", ".run")},
    **{s: (f"a Bruker {s} file", _MS) for s in (".baf", ".tdf", ".yep")},
    ".gci": ("a GC Image .gci file", _ANY),
    ".lsc": ("a ChromSpace .lsc file", _ANY),
    ".prm": ("a Clarity .prm file", _ANY),
    **dict.fromkeys((".doc", ".docx"), ("a Word document", _ANY)),
    ".zip": ("a zip archive", _UNPACK),
}
_BY_MEMBER = {
    "acqdata": ("an Agilent MassHunter folder", "in MassHunter, export the chromatogram as CSV"),
    "_header.txt": ("a Waters .raw folder", "convert it to netCDF with MassLynx's DataBridge"),
    "_func001.dat": ("a Waters .raw folder", "convert it to netCDF with MassLynx's DataBridge"),
    **dict.fromkeys(("analysis.baf", "analysis.tdf"), ("a Bruker .d folder", _MS)),
}
_JCAMP = re.compile(rb"\s*##TITLE\s*=.*##(JCAMP|XYDATA|XYPOINTS)", re.DOTALL | re.IGNORECASE)


def refuse_other_format(path: Path) -> None:
    """A file's ending counts only if it is neither text nor a workbook."""
    head = read_bytes(path, _HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")
    if head[:2] in (b"\xff\xfe", b"\xfe\xff"):
        head = head.decode("utf-16", "replace").encode()
    if _JCAMP.match(head):
        raise NotARunError(
            f"{path}: a JCAMP-DX file, which is not read as a run; for a spectrum, use gcvuv "
            f"library import, and otherwise {_ANY}"
        )
    for start, known in _BY_CONTENT.items():
        if re.match(start, head, re.DOTALL):
            raise _refusal(path, *known)
    if path.suffix.lower() in _BY_SUFFIX and not _is_table(path, head):
        raise _refusal(path, *_BY_SUFFIX[path.suffix.lower()])


def other_folder(folder: Path) -> UserError | None:
    """The refusal of a folder in which other software keeps one run."""
    names = {each.name.lower() for each in folder.iterdir()}
    known = next((_BY_MEMBER[name] for name in _BY_MEMBER if name in names), None)
    known = known or _BY_SUFFIX.get(folder.suffix.lower())
    return _refusal(folder, *known) if known else None


def _is_table(path: Path, head: bytes) -> bool:
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return b"xl/" in head
    try:
        next(read_lines(path), "")
    except UserError:
        return False
    return True


def _refusal(path: Path, kind: str, remedy: str) -> UserError:
    return UserError(f"{path}: {kind}, which cannot be read; {remedy}")
