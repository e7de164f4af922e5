"""`gcvuv serve` and `gcvuv demo`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.connection_flags import BrokerFlag, ConfigFlag, DataFlag, ListenFlag
from daq.cli.file_flags import positive
from daq.cli.page import WebFlag
from daq.runtime.errors import UserError

app = typer.Typer()
SpeedFlag = Annotated[
    float,
    typer.Option(
        metavar="X",
        callback=positive,
        help="How many times faster than real time the simulator runs.",
    ),
]


@app.command()
def serve(
    config: ConfigFlag = None,
    data: DataFlag = None,
    broker: BrokerFlag = None,
    listen: ListenFlag = None,
    web: WebFlag = None,
    speed: SpeedFlag = 1.0,
    inbox: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Process each run that another program saves here."),
    ] = None,
) -> None:
    """Run the daemon, which controls the instrument. Without --config, it uses the simulator."""
    from daq.cli.service import serving
    from daq.inbox.watcher import Watcher
    from daq.instrument.control.daemon import Daemon
    from daq.mqtt.connection import run_loop
    from daq.settings.instrument import load_instrument
    from daq.storage.data_folder import default_data_folder

    settings = load_instrument(config)
    daemon = Daemon(settings, data or settings.storage.data or default_data_folder(), speed)
    inbox = inbox or settings.inbox.folder
    if not (inbox or settings.devices):
        raise UserError(f"{config}: detector is missing. Add it, or name an inbox with --inbox.")
    watcher = Watcher(inbox, settings, daemon.folder, daemon.hub) if inbox else None

    async def main() -> None:
        reach, page = settings.broker.overridden(broker, listen), settings.web.overridden(web)
        async with serving(daemon, reach, page, inbox=watcher) as service:
            await service.stop.wait()

    run_loop(main())


@app.command()
def demo(
    data: DataFlag = None,
    headless: Annotated[
        bool, typer.Option("--headless", help="Open no browser, and exit when the run ends.")
    ] = False,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE", help="demo, megamix, diesel, gases, or your own method file."
        ),
    ] = "demo",
    listen: ListenFlag = None,
    web: WebFlag = None,
    speed: SpeedFlag = 30.0,
) -> None:
    """Run a simulated sample faster than real time, and show it in the browser."""
    from daq.analysis.compiler import Compiler
    from daq.cli.demo import run_demo
    from daq.instrument.control.daemon import Daemon
    from daq.instrument.control.plan import shipped_or_own_method
    from daq.mqtt.connection import run_loop
    from daq.settings.instrument import load_instrument
    from daq.storage.data_folder import default_data_folder

    path = shipped_or_own_method(method).absolute()
    settings = load_instrument(None).model_copy(update={"methods": path.parent})
    folder, compiler = data or default_data_folder() / "demo", Compiler()
    daemon = Daemon(settings, folder, speed, warm_up=compiler.start, compiling=compiler.busy)
    broker, page = settings.broker.overridden(listen=listen), settings.web.overridden(web)
    with closing(compiler):
        run_loop(run_demo(daemon, broker, page, path.name, headless))
