"""The whole daemon under seeded, random commands and faults."""

import random
import time
from itertools import pairwise

import pytest

from daq.instrument.control.states import FOLLOWS
from tests.daq.rig import method_text, rig_in, stored, until

pytestmark = pytest.mark.slow
FAULTS = [
    ("oven", "sensor_break"),
    ("second_oven", "silent"),
    ("modulator", "silent"),
    ("detector", "silent"),
    ("detector", "lamp"),
]
COMMANDS = (
    ["start"] * 4 + ["reset"] * 3 + ["stop", "abort", "sequence", "pause", "resume", "cancel"]
)


def mend(rig):
    for device, _ in FAULTS:
        getattr(rig.sim, device).fault = None


def step(rig, chance, number):
    kind = chance.choices(["command", "fault", "mend", "inject", "wait"], [8, 1, 3, 3, 5])[0]
    if kind == "command":
        name = chance.choice(COMMANDS)
        rows = [{"sample": f"{number}-{row}", "method": "tiny"} for row in range(2)]
        fields = {"start": {"method": "tiny", "sample": str(number)}, "sequence": {"rows": rows}}
        reply = rig.command(name, **fields.get(name, {}))
        assert "the daemon failed" not in reply.get("error", "")
    elif kind == "fault":
        device, fault = chance.choice(FAULTS)
        getattr(rig.sim, device).fault = fault
    elif kind == "mend":
        mend(rig)
    elif kind == "inject":
        rig.sim.start_line.inject()
    else:
        time.sleep(chance.uniform(0, 0.15))


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_commands_and_faults_loses_a_run_or_leaves_a_heater_on(tmp_path, seed):
    chance = random.Random(seed)
    config = f'[run]\nstart = "{("daemon", "autosampler")[seed % 2]}"\n[safety]\nlamp_s = 2\n'
    with rig_in(tmp_path, config, speed=100, tiny=method_text(hold_s=8)) as rig:
        for number in range(200):
            step(rig, chance, number)
        mend(rig)
        rig.command("cancel")
        rig.command("abort")
        until(lambda: rig.command("reset")["ok"] and rig.wait("telemetry", len(rig.messages)))
        until(lambda: rig.command("reset")["ok"])
        assert rig.is_safe()
        run = rig.start("tiny", sample="last")
        until(lambda: rig.sim.start_line.inject() or rig.on("run", run=run))
        assert rig.end(run)["outcome"] == "completed"

    assert all(new == "fault" or new in FOLLOWS[old] for old, new in pairwise(rig.states()))
    assert not rig.on("alarm", kind="internal")
    starts, ends = rig.on("run")[::2], rig.on("run")[1::2]
    assert [body["run"] for body in starts] == [body["run"] for body in ends]
    assert len({body["sample"] for body in starts}) == len(starts)
    assert sorted(map(str, (rig.data / "runs").glob("*.h5"))) == sorted(e["file"] for e in ends)
    for end in ends:
        assert stored(end["file"], "outcome") == end["outcome"]
        assert (len(stored(end["file"])), end["missing_spectra"]) == (end["spectra"], 0)
    assert not rig.daemon.folder.open_runs()
