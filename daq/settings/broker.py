"""Where the MQTT broker is, and how to prove who we are to it."""

import ipaddress
import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import field_validator

from daq.formats.text import read_text
from daq.runtime.errors import UserError
from daq.settings.toml import RelativePath, Section

DEFAULT_LISTEN = "127.0.0.1:1883"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FROM_ENVIRONMENT = ("username", "password_file", "ca_file", "cert_file", "key_file")


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: bool = False
    username: str | None = None

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.host_and_port}"

    @property
    def host_and_port(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def parse_address(url: str) -> Address:
    """Read `mqtt://HOST:PORT`. An error never repeats the text, which may hold a password."""
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        host = parts.hostname if parts.scheme in _PORTS else None
    except (ValueError, KeyError):
        host = None
    if not host:
        raise ValueError("write the address as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
    if parts.password is not None:
        raise ValueError(
            "a password in the address is visible to other users; "
            "put it in GCVUV_PASSWORD or a password_file"
        )
    return Address(host, port, parts.scheme == "mqtts", unquote(parts.username or "") or None)


class BrokerSettings(Section):
    """The `[broker]` table. Without `url`, the daemon is its own broker, at `listen`."""

    url: str | None = None
    listen: str = DEFAULT_LISTEN
    username: str | None = None
    password_file: RelativePath | None = None
    ca_file: RelativePath | None = None
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None

    @field_validator("url", "listen")
    @classmethod
    def _is_an_address(cls, text: str) -> str:
        parse_address(text)
        return text

    @property
    def address(self) -> Address:
        return parse_address(self.url or self.listen)

    @property
    def has_account(self) -> bool:
        """Whether we prove who we are, so that the broker can tell its clients apart."""
        return bool(self.address.username or self.username or (self.url and self.cert_file))

    def overridden(self, url: str | None = None, listen: str | None = None) -> "BrokerSettings":
        """These settings under the command line's and the environment's, which win."""
        changes: dict[str, object] = {}
        for key in _FROM_ENVIRONMENT:
            if value := os.environ.get(f"GCVUV_{key.upper()}"):
                changes[key] = Path(value) if key.endswith("_file") else value
        if listen:
            changes |= {"listen": _checked("--listen", listen), "url": None}
        if url:
            changes["url"] = _checked("--broker", url)
        return self.model_copy(update=changes)

    def credentials(self) -> tuple[str | None, str | None]:
        """The user's name and password. The password is read anew and is kept nowhere."""
        password = os.environ.get("GCVUV_PASSWORD")
        if not password and self.password_file:
            password = read_text(self.password_file).strip("\n")
        return self.address.username or self.username, password or None


def _checked(option: str, text: str) -> str:
    try:
        parse_address(text)
    except ValueError as error:
        raise UserError(f"{option}: {error}") from None
    return text
