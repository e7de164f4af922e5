import json

import numpy as np

from daq.mqtt.message import Message, Topic
from daq.mqtt.outbox import Outbox


def peak(number, revision, final=False):
    return Message(Topic.PEAK, {"run": "r", "id": number, "revision": revision, "final": final})


def drain(outbox):
    messages = []
    while batch := outbox.take(7):
        messages += batch
        outbox.delivered()
    return messages


def test_a_long_outage_is_bounded_and_keeps_every_final_peak_and_the_end():
    outbox = Outbox(capacity=200)
    for step in range(5000):
        outbox.put(Message(Topic.SLICE, {}))
        outbox.put(Message(Topic.TELEMETRY, {}))
        outbox.put(peak(step % 100, step))
        assert len(outbox) <= 200
    finals = [peak(number, 9999, final=True) for number in range(100)]
    end = Message(Topic.RUN, {"outcome": "completed"})
    for message in (*finals, end, *(Message(Topic.REPLY, {}) for _ in range(1000))):
        outbox.put(message)
    assert [each for each in drain(outbox) if each.topic in ("peak", "run")] == [*finals, end]


def test_after_a_break_what_was_in_doubt_comes_again_in_order_with_the_retained():
    outbox, status = Outbox(), Message(Topic.STATUS, {"state": "idle"})
    early, final, unanswered = peak(1, 1), peak(1, 2, True), peak(2, 2, True)
    end = Message(Topic.RUN, {"outcome": "completed"})
    for message in (early, final, unanswered, Message(Topic.TELEMETRY, {}), end):
        outbox.put(message)
    outbox.take(2)
    outbox.delivered()
    outbox.take(2)
    outbox.reconnected([status, end])
    assert drain(outbox) == [final, unanswered, end, status]


def test_a_gap_in_a_trace_is_null():
    trace = np.array([0.1234567, np.nan], np.float32)
    body = json.loads(Message(Topic.SLICE, {"traces": {"mean": trace}}).json())
    assert body["traces"] == {"mean": [0.123457, None]}
