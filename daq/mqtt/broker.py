"""The broker inside the daemon, for a computer that has none."""

import hmac
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from amqtt.broker import Broker
from amqtt.errors import BrokerError
from amqtt.plugins.base import BaseAuthPlugin

from daq.runtime.errors import UserError
from daq.settings.broker import Address, BrokerSettings

for _name in ("amqtt", "transitions"):
    logging.getLogger(_name).setLevel(logging.CRITICAL)


class OneAccount(BaseAuthPlugin):  # type: ignore[misc, unused-ignore]
    """amqtt's own switch for anonymous clients takes any password, so this checks it."""

    @dataclass
    class Config:
        username: str | None = None
        password: str | None = field(default=None, repr=False)

    async def authenticate(self, *, session: Any) -> bool:
        account = self.config
        if account.password is None:
            return True
        offered = f"{session.username}\0{session.password}".encode()
        expected = f"{account.username}\0{account.password}".encode()
        return session.password is not None and hmac.compare_digest(offered, expected)


def listening_address(settings: BrokerSettings, any_port: bool = False) -> Address:
    """Where the embedded broker can listen, or why it may not."""
    address = settings.address
    username, password = settings.credentials()
    if address.tls:
        raise UserError(f"{address}: the embedded broker has no TLS. Use Mosquitto for that.")
    if bool(username) != bool(password) or not (password or address.is_loopback):
        raise UserError(
            f"{address.host_and_port}: the embedded broker needs both a username and a password "
            "to ask for one, or to listen beyond loopback. Set them under [broker], or "
            "GCVUV_USERNAME and GCVUV_PASSWORD."
        )
    return _bindable(address, any_port)


@asynccontextmanager
async def broker_for(
    settings: BrokerSettings, *, any_port: bool = False
) -> AsyncIterator[BrokerSettings]:
    """Run the embedded broker unless `settings` name another, and give the way to reach it.

    With `any_port`, a port that is taken gives way to one that is free.
    """
    if settings.url:
        yield settings
        return
    address = listening_address(settings, any_port)
    username, password = settings.credentials()
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": address.host_and_port}},
            "plugins": {f"{__name__}.OneAccount": {"username": username, "password": password}},
        }
    )
    try:
        await broker.start()
    except BrokerError as error:
        raise _taken(address, str(error.__cause__)) from None
    try:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address.host, address.host)
        reach = {"listen": replace(address, host=host).host_and_port, "username": username}
        yield settings.model_copy(update=reach)
    finally:
        await broker.shutdown()


def _bindable(address: Address, any_port: bool) -> Address:
    """amqtt asks to reuse the address, which on Windows would share a port that is in use."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        with socket.create_server((address.host, address.port), family=family) as probe:
            return replace(address, port=probe.getsockname()[1])
    except OSError as error:
        if any_port and address.port:
            return _bindable(replace(address, port=0), any_port)
        raise _taken(address, (error.strerror or "").partition(" (")[0]) from None


def _taken(address: Address, cause: str) -> UserError:
    return UserError(
        f"{address.host_and_port}: the embedded broker cannot listen here ({cause}). If a broker "
        f"is there, use it with --broker {address}; or choose another port with --listen."
    )
