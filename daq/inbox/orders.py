"""What the daemon asks of the process that analyses the inbox's runs, and what it is told."""

from dataclasses import dataclass
from typing import Any, Literal

Verdict = Literal["processed", "same", "changed", "refused", "postponed", "died", "hung"]
"""`same`: the content is that of the last time. `changed`: it did not stay as the order has it.
`refused`: the file is at fault. `postponed`: something else is, such as the method or the disk."""


@dataclass(frozen=True)
class Order:
    source: str
    stamp: str
    known_digest: str
    folder: str
    method: str | None
    rule: dict[str, Any]


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    error: str = ""
    digest: str = ""
    warnings: tuple[str, ...] | list[str] = ()
