"""A client of a running daemon."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt

from daq.mqtt.connection import connect
from daq.mqtt.message import Topic
from daq.mqtt.topics import COMMAND, OFFLINE, topic_name
from daq.runtime.errors import UserError
from daq.settings.broker import BrokerSettings

Body = dict[str, Any]
HEARTBEAT_WAIT_S = 3.0
_REPLY_WAIT_S = 30.0


def body_of(message: aiomqtt.Message) -> Body:
    """Empty for what is not a JSON object: others may publish here too."""
    with suppress(ValueError, RecursionError):
        if isinstance(body := json.loads(message.payload), dict):
            return body
    return {}


async def barrier(client: aiomqtt.Client) -> list[aiomqtt.Message]:
    """The messages that have come, with those retained for the subscriptions made so far.

    A broker answers in order, so they have all been sent once a later request is answered.
    """
    await client.unsubscribe("gcvuv/barrier")
    return [await anext(client.messages) for _ in range(len(client.messages))]


class Remote:
    """One instrument on a broker."""

    def __init__(self, client: aiomqtt.Client, instrument: str, status: Body) -> None:
        self.instrument = instrument
        self.status = status
        self._client = client

    @property
    def offline(self) -> bool:
        return self.status.get("state") == OFFLINE

    async def subscribe(self, *topics: Topic) -> None:
        await self._client.subscribe([(topic_name(self.instrument, each), 1) for each in topics])

    async def messages(self) -> AsyncIterator[tuple[str, Body]]:
        """The topic's last part and the body. amqtt may send what was not asked for."""
        prefix = topic_name(self.instrument, "")
        async for message in self._client.messages:
            if message.topic.value.startswith(prefix) and (body := body_of(message)):
                yield message.topic.value.removeprefix(prefix), body

    async def retained(self, topic: Topic) -> Body:
        await self.subscribe(topic)
        name = topic_name(self.instrument, topic)
        found = [each for each in await barrier(self._client) if each.topic.value == name]
        return body_of(found[-1]) if found else {}

    async def heartbeat(self) -> Body | None:
        """The next telemetry of a live daemon; None if none comes."""
        await self.subscribe(Topic.TELEMETRY)
        with suppress(TimeoutError):
            async with asyncio.timeout(HEARTBEAT_WAIT_S):
                async for topic, body in self.messages():
                    if topic == Topic.TELEMETRY and not body.get("replay"):
                        return body
        return None

    async def command(self, command: str, **fields: Any) -> Body:
        """Send a command and give its reply; a refusal is a `UserError`."""
        if self.offline:
            raise UserError(f"{self.instrument} is offline. Start it with `gcvuv serve`.")
        sent = secrets.token_hex(8)
        await self.subscribe(Topic.REPLY)
        payload = json.dumps({"id": sent, "command": command, **fields})
        await self._client.publish(topic_name(self.instrument, COMMAND), payload, qos=1)
        with suppress(TimeoutError):
            async with asyncio.timeout(_REPLY_WAIT_S):
                async for topic, reply in self.messages():
                    if topic == Topic.REPLY and reply.get("id") == sent:
                        if str(reply.get("error")) == f"operator: {command} takes no such field.":
                            # A daemon of an earlier release must still obey an abort.
                            rest = {key: fields[key] for key in fields if key != "operator"}
                            return await self.command(command, **rest)
                        if not reply.get("ok"):
                            raise UserError(f"{command} was refused: {reply.get('error')}")
                        return reply
        raise UserError(
            f"{self.instrument} has not answered {command}. Look at `gcvuv status`, and check "
            "that this user may write to its cmd topic."
        )

    async def end_of(self, run: str) -> Body:
        """Wait for the `run` message with which a run ends."""
        await self.subscribe(Topic.RUN, Topic.STATUS)
        injected = False
        async for topic, body in self.messages():
            if topic == Topic.RUN and body.get("run") == run:
                injected = True
                if "outcome" in body:
                    return body
            elif topic == Topic.STATUS and body.get("state") == OFFLINE:
                break
            elif topic == Topic.STATUS and body.get("run") != run and not injected:
                # The run may have come and gone before we subscribed.
                if (last := await self.retained(Topic.RUN)).get("run") != run:
                    break
                if "outcome" in last:
                    return last
        raise UserError(f"run {run} has not been recorded to its end. Look at `gcvuv status`.")


@asynccontextmanager
async def remote(settings: BrokerSettings, instrument: str | None) -> AsyncIterator[Remote]:
    """Connect to the named instrument, or else to the only one on the broker."""
    async with connect(settings) as client:
        found = await _statuses(client, instrument)
        live = {name: status for name, status in found.items() if status.get("state") != OFFLINE}
        choice = live or found
        if not choice:
            raise UserError(
                f"{settings.address}: no daemon has reported here"
                + (f" as {instrument!r}" if instrument else "")
                + ". Start one with `gcvuv serve`."
            )
        if len(choice) > 1:
            raise UserError(
                f"{settings.address} has several instruments ({', '.join(sorted(choice))}). "
                "Choose one with --instrument."
            )
        yield Remote(client, *choice.popitem())


async def daemon_is_live(settings: BrokerSettings, instrument: str) -> bool:
    """A retained status may outlive its daemon, so only a heartbeat counts."""
    async with connect(settings) as client:
        status = (await _statuses(client, instrument)).get(instrument)
        if status is None or status.get("state") == OFFLINE:
            return False
        return await Remote(client, instrument, status).heartbeat() is not None


async def _statuses(client: aiomqtt.Client, instrument: str | None) -> dict[str, Body]:
    if instrument is not None and (not instrument or set(instrument) & set("/+#")):
        raise UserError(f"--instrument: {instrument!r} is not the name of an instrument")
    pattern = topic_name(instrument or "+", Topic.STATUS)
    await client.subscribe(pattern, 1)
    return {
        message.topic.value.split("/")[1]: body_of(message)
        for message in await barrier(client)
        if message.topic.matches(pattern) and message.payload
    }
