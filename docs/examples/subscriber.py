"""Follow an instrument over MQTT, and print its peak table when a run ends.

python subscriber.py [HOST [PORT [INSTRUMENT]]]
"""

import json
import sys

import paho.mqtt.client as mqtt

defaults = ["127.0.0.1", "1883", "sim"]
host, port, instrument = sys.argv[1:] + defaults[len(sys.argv) - 1 :]
peaks = {}


def on_connect(client, userdata, flags, reason, properties):
    # Subscribing here renews the subscription after a lost connection.
    client.subscribe([(f"gcvuv/{instrument}/{topic}", 1) for topic in ("peak", "run", "status")])


def on_message(client, userdata, message):
    topic, body = message.topic.rpartition("/")[2], json.loads(message.payload)
    if topic == "status":
        print(f"{instrument} is {body['state']}", flush=True)
    elif topic == "peak":
        # A later revision of a peak replaces the earlier ones.
        peaks[body["run"], body["id"]] = body
    elif topic == "run" and "outcome" in body and not message.retain:  # retained: an earlier run
        report(body)
        client.disconnect()


def report(run):
    print(f"{run['sample']}: {run['outcome']}")
    found = [p for p in peaks.values() if p["run"] == run["run"] and not p["withdrawn"]]
    for peak in sorted(found, key=lambda peak: peak["t1_s"]):
        amount = "" if peak["amount_ng"] is None else f"{peak['amount_ng']:.3g} ng"
        print(f"{peak['t1_s']:8.1f} s  {peak['name'] or 'unnamed':30} {amount}")


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect, client.on_message = on_connect, on_message
client.connect(host, int(port))
client.loop_forever()
