"""The demo: a daemon that starts a run of its own, and shows it."""

import asyncio
import json
import secrets
from collections.abc import Iterator
from urllib.parse import urlsplit

import typer

from daq.cli.page import open_in_browser
from daq.cli.service import Service, serving
from daq.cli.terminal_view import showing
from daq.instrument.control.daemon import Daemon
from daq.instrument.control.plan import plan_run
from daq.mqtt.message import Message, Topic
from daq.runtime.errors import UserError
from daq.runtime.login import login_name
from daq.settings.broker import BrokerSettings
from daq.settings.web import WebSettings

COMPILING = (
    "The analysis is being compiled for this computer, once. This can take a minute.\n"
    "Meanwhile the run is recorded and drawn; its peaks will follow."
)
COMPILED = "The analysis is ready, and is catching up."


async def run_demo(
    daemon: Daemon, broker: BrokerSettings, web: WebSettings, method: str, headless: bool
) -> None:
    plan_run(daemon.settings, method)
    typer.echo("Starting.")
    speed = daemon.connections.clock.speed
    async with serving(daemon, broker, web, any_port=True, quiet=True) as service:
        typer.echo(
            f"A simulated instrument with modelled spectra, at {speed:g} × real "
            f"time.\nIts messages are under gcvuv/sim/ on {service.broker.address}."
        )
        for line in moved_ports(service, broker, web):
            typer.echo(line)
        if service.page_url:
            typer.echo(f"The page is at {service.page_url}")
            if not headless:
                open_in_browser(service.page_url)
        await _show_run(service, method)
        if service.stop.is_set():
            typer.echo(f"Ending the run. What was recorded is kept in {daemon.folder.root}")
        elif not headless:
            typer.echo("The daemon is still serving. Press Ctrl-C to end it.")
            await service.stop.wait()


def moved_ports(service: Service, broker: BrokerSettings, web: WebSettings) -> Iterator[str]:
    """A bookmark, or a client with its defaults, would reach whatever has the usual port."""
    wanted, found = broker.address, service.broker.address
    if wanted.port not in (0, found.port):
        yield (
            f"Port {wanted.port} is in use, so the broker has moved to port {found.port}. "
            f"Give other commands --broker {found}"
        )
    port = urlsplit(service.page_url).port if service.page_url else None
    if port and not web.listen and port != web.address.port:
        yield f"Port {web.address.port} is in use, so the page has moved to port {port}."


async def _show_run(service: Service, method: str) -> None:
    loop, daemon = asyncio.get_running_loop(), service.daemon
    messages: asyncio.Queue[Message] = asyncio.Queue()

    def hear(message: Message) -> None:
        if message.topic is not Topic.SLICE:
            loop.call_soon_threadsafe(messages.put_nowait, message)

    command = {"id": secrets.token_hex(8), "command": "start", "method": method, "sample": "demo"}
    command["operator"] = login_name()
    if compiling := daemon.compiling():
        typer.echo(COMPILING)
    with daemon.hub.subscribe(hear), showing() as show:
        reply = await asyncio.to_thread(daemon.submit, json.dumps(command).encode(), "demo")
        if not reply["ok"]:
            raise UserError(reply["error"])
        while not service.stop.is_set():
            message = await messages.get()  # telemetry comes every second
            if compiling and not (compiling := daemon.compiling()):
                print(COMPILED, flush=True)  # the live table makes room only for `print`
            fields = message.fields
            show(message.topic, fields)
            if fields.get("state") == "fault" and message.topic is Topic.STATUS:
                raise UserError(fields["error"])
            if "outcome" in fields and not fields["results"]:
                raise UserError(f"the run has no results; see {daemon.folder.log}")
            if "outcome" in fields or (message.topic is Topic.STATUS and fields["state"] == "idle"):
                return
