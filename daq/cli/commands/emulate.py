"""`gcvuv emulate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.file_flags import positive

app = typer.Typer()


@app.command()
def emulate(
    config_out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write the config for `serve`.")
    ],
    speed: Annotated[
        float,
        typer.Option(metavar="X", callback=positive, help="Clock rate. Give `serve` the same."),
    ] = 1.0,
    method: Annotated[
        str, typer.Option(help="The method whose sample every start injects: a name or a file.")
    ] = "demo",
    detector: Annotated[
        Literal["fx", "qepro"], typer.Option(help="Whose protocol the spectrometer speaks.")
    ] = "fx",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the noise.")] = 0,
) -> None:
    """Serve the simulated instrument over the real wire protocols, on loopback."""
    from daq.jobs.emulation import emulate

    emulate(config_out, speed, method, detector, seed)
