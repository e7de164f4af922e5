"""One connection to a broker, with its credentials, and its failures in plain words."""

import asyncio
import logging
import socket
import ssl
import sys
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import aiomqtt

from daq.runtime.errors import UserError
from daq.settings.broker import BrokerSettings

TIMEOUT_S = 5.0
_KEEPALIVE_S = 10
_MOST_QUEUED = 20_000
_CREDENTIALS_REFUSED = (134, 135)
_QUIET = logging.getLogger(f"{__name__}.library")
_QUIET.setLevel(logging.CRITICAL)
Result = TypeVar("Result")


class Unreachable(UserError):
    """The broker is not there, or has stopped answering. It may come back."""


class Refused(UserError):
    """The broker is there, and one of us does not accept the other."""


def run_loop(main: Coroutine[Any, Any, Result]) -> Result:
    """Like `asyncio.run`, on the kind of loop that paho needs, which Windows does not choose."""
    factory = asyncio.SelectorEventLoop if sys.platform == "win32" else None
    with asyncio.Runner(loop_factory=factory) as runner:
        return runner.run(main)


@asynccontextmanager
async def connect(
    settings: BrokerSettings,
    identifier: str | None = None,
    will: aiomqtt.Will | None = None,
    most_queued: int = _MOST_QUEUED,
    protocol: aiomqtt.ProtocolVersion = aiomqtt.ProtocolVersion.V311,
) -> AsyncIterator[aiomqtt.Client]:
    """A clean session, so that no command waits at the broker for a daemon to come back."""
    address = settings.address
    username, password = settings.credentials()
    client = aiomqtt.Client(
        address.host,
        address.port,
        username=username,
        password=password,
        identifier=identifier,
        will=will,
        protocol=protocol,
        timeout=TIMEOUT_S,
        keepalive=_KEEPALIVE_S,
        max_queued_incoming_messages=most_queued,
        tls_context=_tls_context(settings),
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_QUIET,
    )
    try:
        async with client:
            yield client
    except aiomqtt.MqttError as error:
        raise _explained(error, settings) from None
    finally:
        _drop_socket(client)


def _drop_socket(client: aiomqtt.Client) -> None:
    """aiomqtt leaves the socket open, and in the loop, if the broker never answered."""
    paho = client._client
    with suppress(OSError):
        paho._sock_close()
    for future in (client._connected, client._disconnected):
        if future.done() and not future.cancelled():
            future.exception()


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext | None:
    if not settings.address.tls:
        if settings.url and (settings.ca_file or settings.cert_file):
            raise UserError(f"{settings.address}: certificates are set, so use mqtts://")
        return None
    path = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=path)
        if path := settings.cert_file:
            # With no password given, OpenSSL would wait for one at a service's absent terminal.
            context.load_cert_chain(path, settings.key_file, password="")
    except OSError as error:
        raise UserError(
            f"{path}: cannot be loaded ({error.strerror}). "
            "Certificates and keys must be PEM files, and a key must not be encrypted."
        ) from None
    return context


def _explained(error: aiomqtt.MqttError, settings: BrokerSettings) -> UserError:
    address, text = settings.address, str(error)
    if isinstance(error, aiomqtt.MqttCodeError) and error.rc in _CREDENTIALS_REFUSED:
        return Refused(
            f"{address}: the broker refused the user name or password. "
            "Check username and password_file, or GCVUV_USERNAME and GCVUV_PASSWORD."
        )
    if "CERTIFICATE_VERIFY_FAILED" in text:
        cause = text.partition("verify failed: ")[2].partition(" (_ssl")[0].rstrip(".")
        return Refused(
            f"{address}: the broker's certificate is not trusted ({cause}). "
            "Check the host name, and ca_file or GCVUV_CA_FILE."
        )
    remedy = "Is it running?" + (" Does it accept our certificate?" if address.tls else "")
    return Unreachable(f"{address}: no answer from the broker ({text}). {remedy}")
