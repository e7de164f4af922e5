"""What a spreadsheet writes where a formula failed or a column was too narrow, in any language."""

import re

_ERROR = r"#[¡¿]?[^\W_a-z](?:[^\W_a-z]|[/.]){1,15}[!?]|#N/?[ABDV]|#Н/Д|Err:\d{3}"
_CELL = re.compile(rf"{_ERROR}|#{{3,}}")
_IN_LINE = re.compile(rf'(?<![^\s,;|"])(?:{_ERROR})(?![^\s,;|"])')
_HASHES = re.compile(r'(?<![^\t,;|"])#{3,}(?=[\t,;|"]|$)')


def is_error(cell: str) -> bool:
    return bool(_CELL.fullmatch(cell))


def as_zeros(line: str) -> str:
    """A line with 0 for each error. Hashes with no number beside them are a rule or a comment."""
    if "#" not in line and "Err:" not in line:
        return line
    line = _IN_LINE.sub("0", line)
    return _HASHES.sub("0", line) if re.search(r"\d", line) else line
