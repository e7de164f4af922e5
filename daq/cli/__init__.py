"""The `gcvuv` command."""

import importlib
import io
import pkgutil
import sys

import typer

from daq.cli import commands
from daq.errors import UserError


def build_app() -> typer.Typer:
    """Gather the `app` of every module in `commands`."""
    app = typer.Typer(
        help="Acquire, deconvolve and index GC×GC-VUV runs.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").app)
    return app


def main() -> None:
    """Run the command; a failure is one line on standard error and exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        # A name such as α-pinene must not end the command on a console that lacks the letter.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="gcvuv")
    except UserError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(message: str) -> None:
    print("gcvuv:", " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(1)
