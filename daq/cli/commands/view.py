"""`gcvuv view`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.analysis_flags import SignalFlag
from daq.cli.file_flags import warn
from daq.cli.page import open_in_browser

app = typer.Typer()


@app.command()
def view(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...",
            help="A result folder, a run, or a folder of results. Two are compared.",
        ),
    ],
    web: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="The address of the web page.")
    ] = None,
    headless: Annotated[bool, typer.Option("--headless", help="Open no browser.")] = False,
    methods: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder of methods to reprocess with.")
    ] = None,
    libraries: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder of libraries to reprocess with and add to."),
    ] = None,
    signal: SignalFlag = None,
) -> None:
    """Show runs in the browser, with no daemon, until Ctrl-C."""
    import asyncio
    from contextlib import ExitStack

    from daq.jobs.export.source_files import results_for
    from daq.runtime.errors import UserError
    from daq.settings.web import OFF, WebSettings
    from daq.web.catalogue import Catalogue
    from daq.web.server import claiming, serving_app
    from daq.web.stored_results import result_folders
    from daq.web.viewer import viewer_app

    if web == OFF:
        raise typer.BadParameter("give HOST:PORT", param_hint="--web")
    for flag, folder in (("--methods", methods), ("--libraries", libraries)):
        if folder and not folder.is_dir():
            raise UserError(f"{folder}: there is no such folder; check {flag}")
    with ExitStack() as stack:
        port = stack.enter_context(claiming(WebSettings().overridden(web)))
        roots = [stack.enter_context(results_for(path, signal, warn)) for path in paths]
        for root in roots:
            if not result_folders(root):
                raise UserError(f"{root}: holds no results; make some with gcvuv process")
        page = viewer_app(roots, Catalogue(methods, libraries))
        stack.callback(page.state.close)
        stack.enter_context(serving_app(page, port))
        asyncio.run(_until_ctrl_c(port.url, headless))


async def _until_ctrl_c(url: str, headless: bool) -> None:
    import asyncio

    from daq.runtime.signals import stop_signals

    stop = asyncio.Event()
    with stop_signals(stop.set):
        typer.echo(f"The page is at {url} until you press Ctrl-C.")
        if not headless:
            open_in_browser(url)
        await stop.wait()
