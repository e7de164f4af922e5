"""The `gcvuv` command."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated, cast

import typer
from typer.core import TyperCommand, TyperGroup

from daq.cli import commands
from daq.runtime.errors import UserError

_PANELS = {
    "Run an instrument": ("demo", "init", "doctor", "wavelengths", "serve", "emulate"),
    "Control a running daemon": ("start", "stop", "abort", "reset", "status", "watch", "sequence"),
    "Work on runs": (
        "inspect",
        "process",
        "batch",
        "concentrations",
        "trends",
        "view",
        "review",
        "export",
        "replay",
        "validate",
        "library",
    ),
    "Work on peak tables": ("index", "assign", "predict", "calibrate", "quantify", "suitability"),
}
_PLACES = {name: panel for panel, names in _PANELS.items() for name in names}


class _Panelled(TyperGroup):
    """`--help` lists the commands by what they are for, and any that `_PANELS` lacks last."""

    def list_commands(self, ctx: object) -> list[str]:
        for name, panel in _PLACES.items():
            cast(TyperCommand, self.commands[name]).rich_help_panel = panel
        return [*_PLACES, *(name for name in self.commands if name not in _PLACES)]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"gcxgc-vuv {version('gcxgc-vuv')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Acquire, deconvolve and index GC×GC-VUV runs."""


def build_app(wanted: str = "") -> typer.Typer:
    """Gather the `app` of every module in `commands`, or only of one with the `wanted` name.

    Building them all takes a twentieth of a second.
    """
    app = typer.Typer(
        cls=_Panelled,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names and wanted in _PLACES else names:
        app.add_typer(importlib.import_module(f"{commands.__name__}.{name}").app)
    return app


def main() -> None:
    """Run the command; a failure is one line on standard error and exit status 1."""
    # The analysis uses one thread, and the others would take a twentieth of a second to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Once glibc has freed a block this large, it keeps smaller ones for the next array. Otherwise
    # it hands them back to the system, and getting them again takes a tenth of the analysis.
    bytes(30 * 2**20)
    for stream in (sys.stdout, sys.stderr):
        # A name such as α-pinene must not end the command on a console that lacks the letter.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app("".join(sys.argv[1:2]))(prog_name="gcvuv")
    except UserError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        _fail("this computer has too little free memory; close other programs, or split the file")


def _fail(message: str) -> None:
    print("gcvuv:", " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(1)
