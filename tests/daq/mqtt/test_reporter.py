import json
from types import SimpleNamespace

from daq.mqtt.hub import Hub
from daq.mqtt.reporter import RunReporter
from processing.peak import Peak
from processing.results import PeakUpdate


def test_a_peak_says_whether_it_is_provisional():
    hub, heard = Hub(), []
    live = PeakUpdate(Peak(1, "n-C13", flags=("gap", "provisional")), 1, 10.0)
    final = PeakUpdate(Peak(1, "1-decanol", flags=("gap",)), 2, 20.0, final=True)
    with hub.subscribe(heard.append):
        RunReporter(hub, SimpleNamespace(run="r")).events([live, final])
    bodies = [json.loads(message.json()) for message in heard]
    assert [(body["provisional"], body["final"], body["flags"]) for body in bodies] == [
        (True, False, "gap provisional"),
        (False, True, "gap"),
    ]
