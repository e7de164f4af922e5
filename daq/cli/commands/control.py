"""The clients of a running daemon: `start`, `stop`, `abort`, `reset`, `status` and `watch`."""

import json
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.connection_flags import (
    BrokerFlag,
    ConfigFlag,
    InstrumentFlag,
    OperatorFlag,
    with_daemon,
)
from daq.runtime.errors import UserError

if TYPE_CHECKING:
    from daq.mqtt.client import Remote

app = typer.Typer()


@app.command()
def start(
    by: OperatorFlag,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The name of a method in the daemon's methods folder."),
    ] = None,
    sample: Annotated[str, typer.Option(metavar="TEXT", help="The sample's name.")] = "",
    wait: Annotated[
        bool, typer.Option("--wait", help="Return when the run has ended; fail unless completed.")
    ] = False,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Start a run."""

    async def talk(daemon: "Remote") -> None:
        run = (await daemon.command("start", method=method, sample=sample, operator=by))["run"]
        typer.echo(f"Run {run} is being prepared.")
        if wait:
            end = await daemon.end_of(run)
            if end["outcome"] != "completed":
                raise UserError(f"run {run} ended as {end['outcome']}; it is in {end['file']}")
            typer.echo(f"It is in {end['file']}")

    with_daemon(broker, instrument, config, talk)


@app.command()
def stop(
    by: OperatorFlag,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """End the run after the present modulation. Its data and results are kept."""
    with_daemon(broker, instrument, config, lambda daemon: daemon.command("stop", operator=by))


@app.command()
def abort(
    by: OperatorFlag,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """End the run at once. Its data and results are kept."""
    with_daemon(broker, instrument, config, lambda daemon: daemon.command("abort", operator=by))


@app.command()
def reset(
    by: OperatorFlag,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Clear a fault, once its cause has been fixed."""
    with_daemon(broker, instrument, config, lambda daemon: daemon.command("reset", operator=by))


@app.command()
def status(
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the daemon's messages as JSON.")
    ] = False,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Show the daemon's state, its temperatures and its last run."""
    from daq.cli.terminal_view import describe_status, describe_telemetry, plain
    from daq.mqtt.message import Topic

    async def talk(daemon: "Remote") -> None:
        run = await daemon.retained(Topic.RUN)
        telemetry = None if daemon.offline else await daemon.heartbeat()
        if as_json:
            typer.echo(json.dumps({"status": daemon.status, "telemetry": telemetry, "run": run}))
        else:
            typer.echo(describe_status(daemon.status))
            if telemetry:
                typer.echo(describe_telemetry(telemetry))
            if "outcome" in run:
                typer.echo(plain(f"Last run: {run['outcome']}, in {run['file']}"))
        if telemetry is None:
            raise UserError(f"{daemon.instrument} gives no heartbeat. Is `gcvuv serve` running?")

    with_daemon(broker, instrument, config, talk)


@app.command()
def watch(
    once: Annotated[bool, typer.Option("--once", help="Exit when a run ends.")] = False,
    broker: BrokerFlag = None,
    instrument: InstrumentFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Show the peaks so far, and the others as they are found, until Ctrl-C."""
    from daq.cli.terminal_view import showing
    from daq.mqtt.message import Topic

    async def talk(daemon: "Remote") -> None:
        run = earlier = await daemon.retained(Topic.RUN)
        with showing() as show:
            show(Topic.STATUS, daemon.status)
            await daemon.subscribe(
                Topic.STATUS, Topic.TELEMETRY, Topic.PEAK_TABLE, Topic.PEAK, Topic.ALARM
            )
            async for topic, body in daemon.messages():
                if "live_run" in body:  # a file of the inbox, beside the run that is shown
                    continue
                run = body if topic == Topic.RUN else run
                going = "outcome" not in run and body.get("run") == run.get("run")
                if body == earlier or (topic == Topic.PEAK_TABLE and not going):
                    continue
                with suppress(KeyError, TypeError, ValueError, AttributeError):  # not the daemon's
                    show(topic, body)
                if once and topic == Topic.RUN and "outcome" in body:
                    return

    with suppress(KeyboardInterrupt):
        with_daemon(broker, instrument, config, talk)
