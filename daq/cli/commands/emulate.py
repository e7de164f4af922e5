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
        typer.Option(
            metavar="X",
            callback=positive,
            help="How many times faster than real time. Give `serve` the same.",
        ),
    ] = 1.0,
    method: Annotated[
        str,
        typer.Option(help="The method (a name or a file) whose sample is injected in every run."),
    ] = "demo",
    detector: Annotated[
        Literal["fx", "qepro"], typer.Option(help="The Ocean spectrometer to emulate.")
    ] = "fx",
    seed: Annotated[int, typer.Option(min=0, help="The random seed of the simulated noise.")] = 0,
) -> None:
    """Emulate the devices on this computer, to try the real drivers without hardware."""
    from daq.jobs.emulation import emulate

    emulate(config_out, speed, method, detector, seed)
