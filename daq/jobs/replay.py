"""Plays a recorded run to a broker."""

import asyncio

from daq.analysis.replay import Replay
from daq.mqtt.broker import broker_for
from daq.mqtt.client import daemon_is_live
from daq.mqtt.hub import Hub
from daq.mqtt.link import Link, carrying
from daq.runtime.signals import stop_signals
from daq.settings.broker import BrokerSettings
from daq.storage.run.reader import RecordedRun
from processing.results import RunResult


async def replay_to_broker(
    run: RecordedRun, broker: BrokerSettings, speed: float | None
) -> RunResult | None:
    """Under the run's own instrument name; beside a live daemon of that name, as its guest."""
    hub, name = Hub(), run.header.instrument
    replay = Replay(run, hub, speed)
    with stop_signals(replay.cancelled.set):
        async with broker_for(broker) as reach:
            link = Link(reach, name, hub, guest=await daemon_is_live(reach, name))
            with hub.subscribe(link.hear):
                async with carrying(link):
                    await link.connected.wait()
                    return await asyncio.to_thread(replay.play)
