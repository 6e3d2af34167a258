import json

from ingest.payloads import Decoder, Message
from services._runtime.replay_rejects import Replayed, replay_rejects
from services.store._readings import reject_room
from tests.support.sparkplug import FLOAT, metric, payload
from twin import Input, Pump, Station

NOW_US = 1_772_641_190_000_000
FLEET = {"mill": Station(id="mill", pumps=(Pump(id="p1"),), inputs=(Input(kind="sparkplug", address="g/n"),))}


def refuse(store, *messages):
    store.add_batch(Decoder().decode(messages, {}))


def backlog(count):
    rows = [{"time": NOW_US - 10**6 * (n + 1), "level": 1} for n in range(count)]
    return Message("wetwell/mill/telemetry", json.dumps(rows).encode(), NOW_US)


def test_replay(store):
    birth = payload(NOW_US // 1000, 0, metric("flow", alias=1, type=FLOAT, null=True))
    refuse(
        store,
        backlog(1000),
        Message("spBv1.0/g/NBIRTH/n", birth, NOW_US),
        *(Message("wetwell/mill/rain", b"2", NOW_US + n) for n in range(300)),
        Message("spBv1.0/g/NDATA/n", payload(NOW_US // 1000, 1, metric(alias=1, single=3)), NOW_US),
        Message("wetwell/mill/h2s", b"4", NOW_US, retained=True),
        Message("wetwell/mill/h2s", b"NaN", NOW_US),
        Message("wetwell/mill/h2s", b"5" + b" " * 2**22, NOW_US),
        Message("wetwell/other/level", b"1", NOW_US),
    )
    assert max(len(reject.payload) for reject in store.rejects.newest()) == 8192
    assert replay_rejects(store, FLEET) == Replayed(messages=305, stored=1301, still_unknown=1)
    assert replay_rejects(store, FLEET) == Replayed(still_unknown=1)
    assert [value for _, value in store.record("mill").readings("flow")] == [3]
    assert store.record("mill").readings("h2s") == []
    assert [reject.station for reject in store.rejects.newest()] == ["mill", None, None]


def test_large_messages_are_kept_only_while_there_is_room(store, monkeypatch):
    monkeypatch.setattr(reject_room, "_ROOM_BYTES", {False: 60_000})
    for count in (1002, 1001, 1000):
        refuse(store, backlog(count))
    assert replay_rejects(store, FLEET) == Replayed(messages=2, stored=1001)
