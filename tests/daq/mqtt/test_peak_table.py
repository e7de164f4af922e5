from daq.mqtt.message import Message, Topic
from daq.mqtt.outbox import Outbox
from daq.mqtt.peak_table import PeakTable

BEAT = Message(Topic.TELEMETRY, {})


def peak(id_, name="", run="r", withdrawn=False):
    return Message(Topic.PEAK, {"run": run, "id": id_, "name": name, "withdrawn": withdrawn})


def names(table):
    return [row[table.fields["columns"].index("name")] for row in table.fields["rows"]]


def test_the_table_is_sent_only_when_it_has_changed_and_is_due():
    now_s = [0.0]
    table = PeakTable(lambda: now_s[0])
    assert [table.hear(each) for each in (BEAT, peak(1, "a"), peak(2, "b"))] == [None] * 3
    assert names(table.hear(BEAT)) == ["a", "b"]
    for message in (peak(1, withdrawn=True), peak(2, "c"), BEAT):
        assert table.hear(message) is None
    now_s[0] = 2
    assert names(table.hear(BEAT)) == ["c"]
    now_s[0] = 10
    assert table.hear(BEAT) is None


def test_a_long_table_waits_longer_but_not_at_the_end_of_its_run():
    now_s = [0.0]
    table = PeakTable(lambda: now_s[0])
    for message in (*map(peak, range(1000)), BEAT, peak(0, "last")):
        table.hear(message)
    now_s[0] = 9
    assert table.hear(BEAT) is None
    assert names(table.hear(Message(Topic.RUN, {"outcome": "completed"})))[0] == "last"
    table.hear(peak(5, "new", run="next"))
    assert names(table.hear(BEAT)) == ["new"]


def test_only_the_newest_table_waits_for_the_broker():
    outbox, tables = Outbox(), [Message(Topic.PEAK_TABLE, {}) for _ in range(2)]
    for message in (tables[0], BEAT, tables[1]):
        outbox.put(message)
    assert outbox.take(10) == [BEAT, tables[1]]
