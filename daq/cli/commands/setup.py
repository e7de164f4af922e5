"""`gcvuv init` and `gcvuv doctor`."""

import os
import secrets
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.connection_flags import BrokerFlag, ConfigFlag, DataFlag
from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config

app = typer.Typer()


@app.command()
def init(
    place: Annotated[
        Path, typer.Argument(help="A folder, or the name of the .toml file.", metavar="PATH")
    ] = Path(),
) -> None:
    """Write a commented config, a first method, a token, and files for a broker and a service."""
    config = place if place.suffix.lower() == ".toml" else place / "instrument.toml"
    if config.exists():
        raise UserError(f"{config}: it exists already, and is left as it is. Choose another path.")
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
    if not (token_file := config.parent / "web.token").exists():
        _write_token(token_file)
        typer.echo(f"Wrote {token_file}")
    typer.echo(f"Enter your devices and limits, then run: gcvuv doctor --config {config}")


def _write_token(path: Path) -> None:
    """For its owner alone. Windows ignores the mode, and gives the file its folder's rights."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(f"{secrets.token_urlsafe()}\n")


@app.command()
def doctor(config: ConfigFlag = None, data: DataFlag = None, broker: BrokerFlag = None) -> None:
    """Check the methods, each device, the lamp, the disk and the broker, and say what to fix."""
    from daq.jobs.doctor import Doctor
    from daq.settings.instrument import load_instrument
    from daq.storage.data_folder import default_data_folder

    settings = load_instrument(config)
    data = data or settings.storage.data or default_data_folder()
    failed = []
    for finding in Doctor(settings, settings.broker.overridden(broker), data).findings():
        verdict = "WARN" if finding.warning else "ok" if finding.ok else "FIX"
        typer.echo(f"{verdict:<4} {finding.subject:<16} {finding.text}")
        failed += [] if finding.ok else [finding.subject]
    if failed:
        raise UserError(f"{config or 'the simulator'}: to be fixed: {', '.join(failed)}")
