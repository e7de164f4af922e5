"""Flags shared by the daemon and its clients."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from daq.runtime.login import login_name

if TYPE_CHECKING:
    from daq.mqtt.client import Remote

Result = TypeVar("Result")

ConfigFlag = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", envvar="GCVUV_CONFIG", help="The instrument's config file."
    ),
]
DataFlag = Annotated[
    Path | None, typer.Option("--data", metavar="DIR", help="Where runs and logs are kept.")
]
BrokerFlag = Annotated[
    str | None,
    typer.Option(
        "--broker",
        metavar="URL",
        envvar="GCVUV_BROKER",
        help="The MQTT broker: mqtt://HOST:PORT, or mqtts:// for TLS.",
    ),
]
ListenFlag = Annotated[
    str | None,
    typer.Option(
        "--listen", metavar="HOST:PORT", help="The address of the daemon's own MQTT broker."
    ),
]
InstrumentFlag = Annotated[
    str | None,
    typer.Option(
        "--instrument", metavar="NAME", help="The instrument's name, if the broker serves several."
    ),
]
OperatorFlag = Annotated[
    str,
    typer.Option(
        "--by",
        metavar="NAME",
        default_factory=login_name,
        show_default="the login name",
        help="The operator's name, for the record.",
    ),
]


def with_daemon(
    broker: str | None,
    instrument: str | None,
    config: Path | None,
    talk: Callable[["Remote"], Awaitable[Result]],
) -> Result:
    """Connect to a running daemon, and let `talk` deal with it."""
    from daq.mqtt.client import remote
    from daq.mqtt.connection import run_loop
    from daq.settings.broker import BrokerSettings

    settings = BrokerSettings()
    if config:
        from daq.settings.instrument import load_instrument

        described = load_instrument(config)
        settings, instrument = described.broker, instrument or described.name

    async def session() -> Result:
        async with remote(settings.overridden(broker), instrument) as daemon:
            return await talk(daemon)

    return run_loop(session())
