"""`gcvuv sequence`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.connection_flags import (
    BrokerFlag,
    ConfigFlag,
    InstrumentFlag,
    OperatorFlag,
    with_daemon,
)
from daq.cli.file_flags import SheetFlag, warn

if TYPE_CHECKING:
    from daq.mqtt.client import Remote

app = typer.Typer()
sequence = typer.Typer(help="Run a list of samples unattended.", no_args_is_help=True)
app.add_typer(sequence, name="sequence")


@sequence.command()
def run(
    file: Annotated[Path, typer.Argument(help="CSV or xlsx, with columns sample and method.")],
    by: OperatorFlag,
    sheet: SheetFlag = None,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Hand a sequence to the daemon, which checks every method before the first run."""
    from daq.settings.sequence import read_sequence

    read = read_sequence(file, sheet)
    warn(read.warnings)
    rows = read.rows
    with_daemon(
        broker,
        instrument,
        config,
        lambda daemon: daemon.command("sequence", rows=rows, operator=by),
    )
    typer.echo(f"The daemon has taken on {len(rows)} runs. `gcvuv sequence show` follows them.")


@sequence.command()
def show(
    broker: BrokerFlag = None, instrument: InstrumentFlag = None, config: ConfigFlag = None
) -> None:
    """List the samples, and the status of each."""
    from daq.cli.terminal_view import plain
    from daq.mqtt.message import Topic

    async def talk(daemon: "Remote") -> None:
        body = await daemon.retained(Topic.SEQUENCE)
        if not body.get("rows"):
            typer.echo("There is no sequence.")
            return
        typer.echo(plain(f"The sequence is {body['state']}. {body['reason'] or ''}".strip()))
        for number, row in enumerate(body["rows"], 1):
            place = f"{number:>4}  {row['status']:<12}{row['run'] or '':<24}"
            blank = ", blank" if row.get("blank") else ""
            typer.echo(plain(f"{place}{row['sample']} ({row['method']}{blank})"))

    with_daemon(broker, instrument, config, talk)


@sequence.command()
def pause(
    by: OperatorFlag,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Let the present run end, and start no further one."""
    with_daemon(broker, instrument, config, lambda daemon: daemon.command("pause", operator=by))


@sequence.command()
def resume(
    by: OperatorFlag,
    retry: Annotated[
        bool,
        typer.Option("--retry", help="Run the sample marked uncertain, if it was not injected."),
    ] = False,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Go on with the next sample that is waiting."""
    with_daemon(
        broker,
        instrument,
        config,
        lambda daemon: daemon.command("resume", retry=retry, operator=by),
    )


@sequence.command()
def cancel(
    by: OperatorFlag,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Let the present run end, and drop the samples that are waiting."""
    with_daemon(broker, instrument, config, lambda daemon: daemon.command("cancel", operator=by))
