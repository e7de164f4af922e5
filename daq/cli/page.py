"""What the commands that serve the page share."""

import threading
from typing import Annotated

import typer

WebFlag = Annotated[
    str | None,
    typer.Option(
        "--web", metavar="HOST:PORT", help="The address of the web page, or off for none."
    ),
]


def open_in_browser(url: str) -> None:
    """In a thread, since some browsers return only when they are closed."""
    import webbrowser

    threading.Thread(target=webbrowser.open, args=(url,), name="browser", daemon=True).start()
