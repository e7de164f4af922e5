"""Ctrl-C, and the operating system's requests to end."""

import asyncio
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def stop_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Signals only call `stop`, so that a second Ctrl-C cannot cut short the making safe."""
    loop = asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    before = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop))
        for number in numbers
        # nohup has us ignore the closing of the terminal
        if not (number.name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN)
    }

    async def stay_wakeful() -> None:
        """A handler runs only in this thread, which a signal to another does not wake."""
        while True:
            await asyncio.sleep(0.25)

    wakeful = loop.create_task(stay_wakeful())
    try:
        yield
    finally:
        wakeful.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)
