"""The HTTP server. It has a thread and a loop of its own, so no visitor can hold up the daemon."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import uvicorn
from starlette.types import ASGIApp

from daq.runtime.errors import UserError
from daq.runtime.threads import Worker
from daq.settings.broker import Address
from daq.settings.web import WebSettings
from daq.web.guard import Guard

_MOST_CONNECTIONS = 200
_PARTING_S = 2


@dataclass(frozen=True)
class Port:
    """An address that is ours. Visitors wait there until something is served."""

    listener: socket.socket
    address: Address
    token: str | None = field(repr=False)

    @property
    def url(self) -> str:
        everywhere = self.address.host in ("0.0.0.0", "::")
        address = replace(self.address, host=socket.gethostname()) if everywhere else self.address
        return f"http://{address.host_and_port}/"


@contextmanager
def claiming(settings: WebSettings) -> Iterator[Port]:
    """Take the port, so that a mistake in the settings shows before anything else begins."""
    token, address = settings.token(), settings.address
    try:
        listener = _listen(address)
    except OSError as error:
        if settings.listen:
            raise UserError(
                f"the page cannot be served at {address.host_and_port} ({error.strerror}). "
                "Choose another address with --web."
            ) from None
        listener = _listen(replace(address, port=0))
    with listener:
        yield Port(listener, replace(address, port=listener.getsockname()[1]), token)


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    listener = socket.create_server((address.host, address.port), family=family)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


@contextmanager
def serving_app(app: ASGIApp, port: Port) -> Iterator[None]:
    logging.getLogger("uvicorn").setLevel(logging.ERROR)
    config = uvicorn.Config(
        Guard(app, port.token, port.address.port),
        loop="asyncio",
        http="h11",
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_graceful_shutdown=_PARTING_S,
    )
    server = uvicorn.Server(config)
    worker = Worker("web", lambda: server.run([port.listener]))
    worker.start()
    try:
        yield
    finally:
        server.should_exit = True
        worker.join(5 * _PARTING_S)
    worker.check()
