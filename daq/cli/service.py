"""The daemon as a process: its broker, its link, its page, its log and its signals."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass

from daq.inbox.watcher import Watcher
from daq.instrument.control.daemon import Daemon
from daq.mqtt.broker import broker_for
from daq.mqtt.connection import Unreachable
from daq.mqtt.link import Link, carrying
from daq.runtime.console import console_events
from daq.runtime.logs import logging_to
from daq.runtime.signals import stop_signals
from daq.settings.broker import BrokerSettings
from daq.settings.web import OFF, WebSettings
from daq.web.daemon_routes import live_page
from daq.web.server import claiming

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Service:
    """A daemon that has reported `idle`."""

    daemon: Daemon
    broker: BrokerSettings
    stop: asyncio.Event
    """Set by Ctrl-C and by the operating system's request to end."""
    page_url: str | None


@asynccontextmanager
async def serving(
    daemon: Daemon,
    broker: BrokerSettings,
    web: WebSettings,
    *,
    any_port: bool = False,
    quiet: bool = False,
    inbox: Watcher | None = None,
) -> AsyncIterator[Service]:
    """Serve for as long as the block lasts. However it ends, the instrument is left safe."""
    stop = asyncio.Event()
    with (
        daemon,
        logging_to(daemon.folder.log, quiet=quiet),
        stop_signals(stop.set),
        console_events(daemon.make_safe, stop.set),
        nullcontext() if web.listen == OFF else claiming(web) as port,
    ):
        async with broker_for(broker, any_port=any_port) as reach:
            link = Link(reach, daemon.settings.name, daemon.hub, daemon.submit)
            with suppress(Unreachable):  # the link keeps trying, and acquisition does without
                await link.vet()
            with daemon.hub.subscribe(link.hear):
                await _start_up(daemon, stop)
                async with carrying(link):
                    with live_page(daemon, port) if port else nullcontext():
                        try:
                            _tell_of_token(broker, web)
                            if inbox:
                                daemon.attend(inbox.start, inbox.close)
                            yield Service(daemon, reach, stop, port.url if port else None)
                        finally:
                            log.info("Shutting down.")
                            await asyncio.to_thread(daemon.shut_down)


def _tell_of_token(broker: BrokerSettings, web: WebSettings) -> None:
    """Only where it is: a terminal may be a service's journal, which others read."""
    if warning := web.warning_beside(broker):
        log.warning("Warning: %s", warning)
    elif web.listen != OFF and web.token_source:
        log.info("The page asks for its token, which is in %s", web.token_source)


async def _start_up(daemon: Daemon, stop: asyncio.Event) -> None:
    async def hurry_if_stopped() -> None:
        await stop.wait()
        daemon.hurry()

    stopped = asyncio.ensure_future(hurry_if_stopped())
    try:
        await asyncio.to_thread(daemon.start_up)
    finally:
        stopped.cancel()
