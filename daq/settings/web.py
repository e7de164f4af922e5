"""Where the page is served, and who may open it."""

import os

from pydantic import field_validator

from daq.formats.text import read_text
from daq.runtime.errors import UserError
from daq.settings.broker import Address, BrokerSettings, parse_address
from daq.settings.toml import RelativePath, Section

OFF = "off"
USUAL_ADDRESS = Address("127.0.0.1", 8750)
TOKEN_VARIABLE = "GCVUV_WEB_TOKEN"
SHORTEST_TOKEN = 16


class WebSettings(Section):
    """The `[web]` table."""

    listen: str | None = None
    """HOST:PORT, or `off`. Left out, it is the usual address, or any free port if that is taken."""
    token_file: RelativePath | None = None

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, text: str) -> str:
        if text != OFF:
            _address(text)
        return text

    @property
    def address(self) -> Address:
        return _address(self.listen) if self.listen else USUAL_ADDRESS

    def overridden(self, listen: str | None) -> "WebSettings":
        """These settings under `--web`."""
        try:
            checked = self._is_an_address(listen) if listen else self.listen
        except ValueError as error:
            raise UserError(f"--web: {error}") from None
        return self.model_copy(update={"listen": checked})

    @property
    def token_source(self) -> str | None:
        """The variable or the file that has the token."""
        if os.environ.get(TOKEN_VARIABLE):
            return TOKEN_VARIABLE
        return str(self.token_file) if self.token_file else None

    def warning_beside(self, broker: BrokerSettings) -> str | None:
        """What to tell the user if the page lets in those whom the broker keeps out."""
        if self.listen == OFF or self.token_source or not broker.has_account:
            return None
        return (
            "the broker has accounts, but the page has no token, so any user of this computer "
            f'can start and abort runs there. Under [web], set token_file, or listen = "{OFF}".'
        )

    def token(self) -> str | None:
        """What a visitor must know. Beyond loopback there has to be one."""
        token, source = os.environ.get(TOKEN_VARIABLE) or None, self.token_source
        if token is None and self.token_file:
            token = read_text(self.token_file)
        if token is not None and len(token := token.strip()) < SHORTEST_TOKEN:
            raise UserError(f"{source}: a token needs at least {SHORTEST_TOKEN} characters")
        if token is None and not self.address.is_loopback:
            raise UserError(
                f"the page at {self.address.host_and_port} could be opened from other computers, "
                f"so it needs a token: set {TOKEN_VARIABLE}, or token_file under [web]"
            )
        return token


def _address(text: str) -> Address:
    place = text.strip().removeprefix("http://").rstrip("/")
    place = f"{USUAL_ADDRESS.host}:{place}" if place.isdecimal() else place
    try:
        if "/" not in place and place.rpartition(":")[2].isdecimal():
            return parse_address(place)
    except ValueError:
        pass
    raise ValueError(f"write HOST:PORT, such as {USUAL_ADDRESS.host_and_port}, or {OFF}")
