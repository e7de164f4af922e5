"""Proves that an account may publish and read: a broker drops what it forbids without a word."""

import asyncio
import secrets
from contextlib import suppress
from typing import Any

import aiomqtt

from daq.mqtt.connection import connect
from daq.mqtt.message import SCHEMA, now, to_json
from daq.mqtt.topics import DOCTOR, topic_name
from daq.runtime.errors import UserError
from daq.settings.broker import BrokerSettings

WAIT_S = 3.0
_NOT_AUTHORISED = 135


async def round_trip(settings: BrokerSettings, instrument: str) -> None:
    """Send one message that is not retained, and hear it back."""
    topic = topic_name(instrument, DOCTOR)
    payload = to_json({"schema": SCHEMA, "time": now(), "id": secrets.token_hex(8)}).encode()
    async with connect(settings) as client:
        if await _comes_back(client, topic, payload):
            return
    lacking = {
        True: "may not read",
        False: "may not publish to",
        None: "may not publish to, or may not read,",
    }[await _may_publish(settings, topic, payload)]
    raise UserError(
        f"{settings.address}: this account {lacking} {topic}. Use the daemon's account, and give "
        f"it `topic readwrite {topic_name(instrument, '#')}` in the broker's access list."
    )


async def _comes_back(client: aiomqtt.Client, topic: str, payload: bytes) -> bool:
    await client.subscribe(topic, 1)
    # Some brokers hang up on a client that publishes what it may not.
    with suppress(TimeoutError, aiomqtt.MqttError):
        async with asyncio.timeout(WAIT_S):
            await client.publish(topic, payload, qos=1)
            async for message in client.messages:
                if message.payload == payload:
                    return True
    return False


async def _may_publish(settings: BrokerSettings, topic: str, payload: bytes) -> bool | None:
    """Only MQTT 5 tells. None if the broker does not speak it."""
    reasons = []
    with suppress(UserError):
        async with connect(settings, protocol=aiomqtt.ProtocolVersion.V5) as client:
            paho: Any = client._client  # aiomqtt does not pass on the reason in an acknowledgement
            acknowledge = paho.on_publish

            def note(client: object, data: object, number: int, reason: Any, more: object) -> None:
                reasons.append(reason.value)
                acknowledge(client, data, number, reason, more)

            paho.on_publish = note
            await client.publish(topic, payload, qos=1)
    return reasons[0] != _NOT_AUTHORISED if reasons else None
