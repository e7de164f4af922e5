"""`gcvuv init` and `gcvuv doctor`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.connecting import BrokerFlag, ConfigFlag, DataFlag
from daq.errors import UserError
from daq.paths import shipped_config

app = typer.Typer()


@app.command()
def init(
    place: Annotated[
        Path, typer.Argument(help="A folder, or the name of the .toml file.", metavar="PATH")
    ] = Path(),
) -> None:
    """Write a commented config, a first method, and the files for a broker and a service."""
    config = place if place.suffix.lower() == ".toml" else place / "instrument.toml"
    if config.exists():
        raise UserError(f"{config}: it exists already, and is left as it is. Choose another place.")
    shipped = shipped_config()
    copies = {
        config: shipped / "template.toml",
        config.parent / "methods" / "example.toml": shipped / "template-method.toml",
        **{config.parent / "deploy" / path.name: path for path in (shipped / "deploy").iterdir()},
    }
    for target, source in copies.items():
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(source.read_bytes())
            typer.echo(f"Wrote {target}")
    typer.echo(f"Enter your devices and limits, then run: gcvuv doctor --config {config}")


@app.command()
def doctor(config: ConfigFlag = None, data: DataFlag = None, broker: BrokerFlag = None) -> None:
    """Try the methods, each device, the lamp, the disk and the broker, and say what to fix."""
    from daq.control.doctor import Doctor
    from daq.settings.instrument import load_instrument
    from daq.storage.folder import default_data_folder

    settings = load_instrument(config)
    data = data or settings.storage.data or default_data_folder()
    failed = []
    for finding in Doctor(settings, settings.broker.overridden(broker), data).findings():
        typer.echo(f"{'ok ' if finding.ok else 'FIX'}  {finding.subject:<16} {finding.text}")
        failed += [] if finding.ok else [finding.subject]
    if failed:
        raise UserError(f"{config or 'the simulator'}: to be fixed: {', '.join(failed)}")
