"""The names of the topics, and how each is delivered."""

from daq.mqtt.message import Topic

COMMAND = "cmd"
DOCTOR = "doctor"
RETAINED = (Topic.STATUS, Topic.RUN, Topic.SEQUENCE, Topic.PEAK_TABLE)
OFFLINE = "offline"


def topic_name(instrument: str, leaf: str) -> str:
    return f"gcvuv/{instrument}/{leaf}"


def qos(topic: Topic) -> int:
    return 0 if topic in (Topic.TELEMETRY, Topic.SLICE) else 1
