"""Carries the hub's messages to the broker, and commands back, however often the broker goes."""

import asyncio
import logging
import secrets
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Protocol

import aiomqtt

from daq.mqtt.client import barrier, body_of, daemon_is_live
from daq.mqtt.connection import connect
from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.mqtt.outbox import Outbox
from daq.mqtt.peak_table import PeakTable
from daq.mqtt.topics import COMMAND, OFFLINE, RETAINED, qos, topic_name
from daq.runtime.errors import UserError
from daq.settings.broker import BrokerSettings

log = logging.getLogger(__name__)
_BATCH = 10
_MOST_COMMANDS = 2000
_RETRY_S = (0.25, 2.0)
_FAREWELL_S = 3.0


class Submit(Protocol):
    def __call__(self, payload: bytes, source: str, *, retained: bool) -> object: ...


class Link:
    """Give `hear` to the hub and keep `run` going. Those who publish never wait for the broker.

    Without `submit` it takes no commands. A `guest` speaks under a name that a live daemon owns,
    so it retains nothing and says nothing of the instrument's state.
    """

    def __init__(
        self,
        settings: BrokerSettings,
        instrument: str,
        hub: Hub,
        submit: Submit | None = None,
        *,
        guest: bool = False,
    ) -> None:
        self.connected = asyncio.Event()
        self._settings = settings
        self._instrument = instrument
        self._hub = hub
        self._submit = submit
        self._guest = guest
        self._vetted = submit is None
        self._leaving = False
        # Unguessable, since amqtt drops a session for its namesake before it checks the password.
        self._identifier = f"gcvuv{secrets.token_hex(8)}"
        self._outbox = Outbox()
        self._peak_table = PeakTable()
        self._loop = asyncio.get_running_loop()
        self._news = asyncio.Event()

    @property
    def backlog(self) -> int:
        return len(self._outbox)

    def hear(self, message: Message) -> None:
        if not self._guest and (table := self._peak_table.hear(message)):
            self._queue(table)
        self._queue(message)

    def _queue(self, message: Message) -> None:
        if not (self._guest and message.topic in (Topic.STATUS, Topic.TELEMETRY)):
            self._outbox.put(message)
            self._loop.call_soon_threadsafe(self._news.set)

    async def vet(self) -> None:
        """Refuse to take the name of a daemon that is live on this broker."""
        if not self._vetted and await daemon_is_live(self._settings, self._instrument):
            raise UserError(
                f"{self._settings.address}: another daemon is serving {self._instrument!r} here. "
                "Stop it, or give this instrument another name."
            )
        self._vetted = True

    async def run(self) -> None:
        """Returns after `leave`, once all is sent."""
        delay_s, complaint = _RETRY_S[0], ""
        while True:
            try:
                await self.vet()
                await self._session()
                return
            except (UserError, OSError) as error:
                if self.connected.is_set():
                    delay_s, complaint = _RETRY_S[0], ""
                self.connected.clear()
                if str(error) != complaint:
                    log.warning("%s Messages are kept, and the daemon tries again.", error)
                complaint = str(error)
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, _RETRY_S[1])

    def leave(self) -> None:
        """A broker sends no will for a client that says goodbye, so say `offline` first."""
        self._leaving = True
        self._queue(self._offline())
        self._news.set()

    async def _session(self) -> None:
        will = aiomqtt.Will(self._name(Topic.STATUS), self._offline().json(), qos=1, retain=True)
        async with connect(
            self._settings, self._identifier, None if self._guest else will, _MOST_COMMANDS
        ) as client:
            if self._submit:
                await client.subscribe([(self._name(COMMAND), 1), (self._name(Topic.STATUS), 1)])
            latest = (
                () if self._guest else (self._peak_table.latest, *map(self._hub.latest, RETAINED))
            )
            self._outbox.reconnected([message for message in latest if message])
            self.connected.set()
            log.info("Connected to %s.", self._settings.address)
            await _until_one_ends(lambda: self._send(client), lambda: self._receive(client))

    async def _send(self, client: aiomqtt.Client) -> None:
        while True:
            self._news.clear()
            if batch := self._outbox.take(_BATCH):
                sent = (self._publish(client, message) for message in batch)
                for error in filter(None, await asyncio.gather(*sent, return_exceptions=True)):
                    raise error
                self._outbox.delivered()
            elif self._leaving:
                return
            else:
                await self._news.wait()

    async def _publish(self, client: aiomqtt.Client, message: Message) -> None:
        try:
            payload = message.json()
        except (TypeError, ValueError):
            log.exception("A %s message is not JSON, and was left out", message.topic)
            return
        retain = message.topic in RETAINED and not (self._guest or message.is_aside)
        await client.publish(self._name(message.topic), payload, qos(message.topic), retain)

    async def _receive(self, client: aiomqtt.Client) -> None:
        arrived: deque[aiomqtt.Message] = deque()
        refused: bytes | None = None
        while True:
            message = arrived.popleft() if arrived else await anext(client.messages)
            if message.topic.value == self._name(Topic.STATUS):
                self._answer_stale_will(message)
            elif message.topic.value == self._name(COMMAND) and self._submit and message.payload:
                payload = bytes(message.payload)
                if message.retain and payload == refused:
                    continue
                retained = message.retain or await self._is_retained(client, payload, arrived)
                refused = payload if retained else refused
                await asyncio.to_thread(self._submit, payload, "mqtt", retained=retained)

    async def _is_retained(
        self, client: aiomqtt.Client, payload: bytes, arrived: deque[aiomqtt.Message]
    ) -> bool:
        """MQTT 3.1.1 clears the retain flag for those already subscribed, so subscribe again."""
        await client.subscribe(self._name(COMMAND), 1)
        fresh = await barrier(client)
        arrived.extend(fresh[: _MOST_COMMANDS - len(arrived)])
        return any(each.retain and each.payload == payload for each in fresh)

    def _answer_stale_will(self, message: aiomqtt.Message) -> None:
        """A broker may notice the death of our last connection only after we are back."""
        status = self._hub.latest(Topic.STATUS)
        stale = not message.retain and body_of(message).get("state") == OFFLINE
        if stale and status and not self._leaving:
            self._queue(status)

    def _offline(self) -> Message:
        return Message(Topic.STATUS, {"state": OFFLINE, "instrument": self._instrument})

    def _name(self, leaf: str) -> str:
        return topic_name(self._instrument, leaf)


@asynccontextmanager
async def carrying(link: Link) -> AsyncIterator[None]:
    """Keep a link running for the block, and then give it a moment to send what is left."""
    task = asyncio.ensure_future(link.run())
    try:
        yield
    finally:
        link.leave()
        backlog = None
        while not task.done() and link.backlog != backlog:
            backlog = link.backlog
            await asyncio.wait([task], timeout=_FAREWELL_S)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def _until_one_ends(*jobs: Callable[[], Awaitable[None]]) -> None:
    tasks = [asyncio.ensure_future(job()) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
