"""Flags that settle what a file leaves unsaid, shared by every command that reads one."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal

import typer

PANEL = "If the file does not state its units or layout"

TimeUnitFlag = Annotated[
    Literal["s", "min", "ms"] | None,
    typer.Option("--time-unit", help="The unit of the file's times.", rich_help_panel=PANEL),
]
DecimalFlag = Annotated[
    Literal["point", "comma"] | None,
    typer.Option("--decimal", help="The decimal mark in the file.", rich_help_panel=PANEL),
]
SheetFlag = Annotated[
    str | None,
    typer.Option(
        "--sheet",
        metavar="NAME",
        help="The worksheet, section or signal to read.",
        rich_help_panel=PANEL,
    ),
]
ColumnFlags = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="FIELD=HEADING",
        help="The heading of the column with name, t1, t2, area or another field. May be repeated.",
        rich_help_panel=PANEL,
    ),
]


def finite(value: float | None) -> float | None:
    """A callback for a flag that takes any real number."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a number")
    return value


def positive(value: float | None) -> float | None:
    """A callback for a flag that takes a number above zero."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0")
    return value


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(f"gcvuv: warning: {warning}", err=True)
