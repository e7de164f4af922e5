"""Real daemons, brokers and subscribers, all on loopback."""

import getpass
import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import paho.mqtt.client as paho

from tests.daq.rig import PATIENCE_S, Heard, until, write_config
from tests.outside import program

ROOT = Path(__file__).resolve().parents[2]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=5):
        return True
    return False


def launch(*arguments, real=False, env=None, **options):
    """Start `gcvuv`, with the cheap analysis unless `real`."""
    clean = {key: value for key, value in os.environ.items() if not key.startswith("GCVUV_")}
    module = "daq" if real else "tests.daq.quick"
    return subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=ROOT,
        env=clean | {"PYTHONUTF8": "1"} | {key: str(value) for key, value in (env or {}).items()},
        encoding="utf-8",
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
    )


@contextmanager
def ending(process):
    with process:
        try:
            yield process
        finally:
            process.kill()


def gcvuv(*arguments, status=0, **options):
    """Run `gcvuv` to its end. Gives its output, or its one line of error if it is to fail."""
    with ending(launch(*arguments, **options)) as process:
        out, error = process.communicate(timeout=2 * PATIENCE_S)
    assert process.returncode == status, out + error
    assert "Traceback" not in error
    if status == 1:
        assert len(error.splitlines()) == 1, error
    return error if status else out


class Mosquitto:
    def __init__(self, folder, config=None):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self._file = folder / "mosquitto.conf"
        config = config or "listener 8883 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        config = config.replace("listener 8883", f"listener {self.port}")
        self._file.write_text(f"user {getpass.getuser()}\nlog_dest none\n{config}")

    def start(self):
        self.process = subprocess.Popen([program("mosquitto"), "-c", self._file])
        until(lambda: listens(self.port) or self.process.poll() is not None, "Mosquitto")
        assert self.process.poll() is None

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Subscriber(Heard):
    """A client that shares no code with the product. It comes back if the broker does."""

    def __init__(self, port, login=None, **tls):
        super().__init__()
        self.subscriptions = 0
        self.deliveries = {}
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("gcvuv/sim/#", 1)
        client.on_subscribe = self._subscribed
        client.on_message = self._hear
        client.reconnect_delay_set(0.05, 0.05)
        if login:
            client.username_pw_set(*login)
        if tls:
            client.tls_set(**tls)
        client.connect("127.0.0.1", port)
        client.loop_start()
        until(lambda: self.subscriptions, "the subscription")

    def _subscribed(self, *_):
        self.subscriptions += 1

    def _hear(self, client, userdata, message):
        topic = message.topic.removeprefix("gcvuv/sim/")
        if topic != "cmd":
            self.deliveries[topic] = (message.qos, bool(message.retain))
            self.messages.append((topic, json.loads(message.payload)))

    def publish(self, payload, topic="cmd", retain=False):
        sent = self.client.publish(f"gcvuv/sim/{topic}", payload, 1, retain)
        sent.wait_for_publish(PATIENCE_S)

    def send(self, payload, retain=False):
        since = len(self.messages)
        self.publish(payload, retain=retain)
        return self.wait("reply", since, id=json.loads(payload)["id"])

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
        # paho's wake-up sockets are otherwise left to the garbage collector, which warns.
        self.client._reset_sockets()


class Lab(ExitStack):
    """Everything that one test starts, which ends with it."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.data = folder / "data"
        self.config = write_config(folder)
        self.output = folder / "output.txt"

    def mosquitto(self, config=None, start=True):
        broker = Mosquitto(self.folder, config)
        self.callback(broker.kill)
        if start:
            broker.start()
        return broker

    def subscriber(self, port, login=None, **tls):
        subscriber = Subscriber(port, login, **tls)
        self.callback(subscriber.close)
        return subscriber

    def serve(self, *arguments, speed=50, **options):
        config = ("--config", self.config) if self.config else ()
        command = ("serve", *config, "--data", self.data, "--speed", speed, "--web", "off")
        command += arguments
        with self.output.open("a") as output:
            process = launch(*command, stdout=output, stderr=output, **options)
        return self.enter_context(ending(process))

    def serve_until_idle(self, broker, subscriber, **options):
        launched = datetime.now(UTC)
        process = self.serve("--broker", broker.url, **options)

        def idle():
            assert process.poll() is None, self.output.read_text("utf-8")
            times = (body["time"] for body in subscriber.on("status", state="idle"))
            return any(datetime.fromisoformat(time) > launched for time in times)

        until(idle, "idle")
        return process
