import gzip
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest import parse_station
from ingest.payloads import Batch, Decoder, Message, subscriptions
from ingest.payloads._sparkplug import host
from tests.support import sparkplug as sp
from tests.support.sparkplug import metric, payload

T = 1_772_641_190_000
FILE = """
id = "mill"
[[pumps]]
id = "p1"
[[inputs]]
sparkplug = "{address}"
rebirth = {rebirth}
[signals]
level = "Well/Level"
"p1.running" = "P1/Run"
"""
LEVEL = metric("Well/Level", alias=1, type=sp.FLOAT, single=1.55)
# Encoded by protoc's classes for Eclipse Tahu's schema, with fields that we skip: metadata, template_ref.
TAHU_BIRTH = bytes.fromhex(
    "08f08098cdcb33120b0a05626453657120045803123c0a0a57656c6c2f4c6576656c1001200942034201784a200a07656e67556e69740a"
    "075175616c6974791205080c42016d1205080318c001656666c63f12170a0b74656d70657261747572651002200250feffffff0f121a0a"
    "025031201392011112090a0352756e200b7001220450756d701800220175"
)


class Node:
    def __init__(self, address="Water/N1", rebirth="false"):
        self.stations = {"mill": parse_station(FILE.format(address=address, rebirth=rebirth), "mill.toml")}
        self.decoder = Decoder()

    def send(self, kind, seq, *metrics, device="", after_s=0, body=None, retained=False):
        topic = f"spBv1.0/Water/{kind}/N1/{device}".rstrip("/")
        message = Message(topic, body or payload(T, seq, *metrics), (T + after_s * 1000) * 1000, retained)
        return self.decoder.decode([message], self.stations)


def values(batch):
    assert batch.rejects == []
    return [reading.value for reading in batch.readings]


def reason(batch):
    (reject,) = batch.rejects
    return reject.reason


@pytest.fixture
def node():
    node = Node()
    assert values(node.send("NBIRTH", 0, metric("bdSeq", type=sp.INT64, long=3), LEVEL)) == [1.55]
    return node


def test_a_birth_from_another_encoder():
    batch = Node().send("NBIRTH", 0, body=TAHU_BIRTH)
    assert values(batch) == [1.55, -2, 1]
    assert [reading[1:3] for reading in batch.readings] == [
        (s, T * 1000) for s in ("level", "temperature", "p1.running")
    ]


def test_a_new_birth_replaces_the_aliases(node):
    assert node.send("NDATA", 1, metric(alias=1, single=2)).readings[0].signal == "level"
    node.send("NBIRTH", 7, metric("flow", alias=1, type=sp.DOUBLE, null=True))
    assert node.send("NDATA", 8, metric(alias=1, double=2)).readings[0].signal == "flow"


@pytest.mark.parametrize(
    ("datatype", "held", "value"),
    [
        (sp.INT8, {"int": 254}, -2),
        (sp.INT16, {"int": 65534}, -2),
        (sp.INT16, {"int": 2**32 - 2}, -2),
        (sp.INT32, {"int": 2**32 - 2}, -2),
        (sp.INT32, {"long": 2**64 - 2}, -2),
        (sp.INT64, {"long": 2**64 - 2}, -2),
        (sp.UINT16, {"int": 254}, 254),
        (sp.UINT64, {"long": 254}, 254),
        (sp.STRING, {"text": "2.5"}, 2.5),
    ],
)
def test_the_birth_gives_the_type(datatype, held, value):
    node = Node()
    node.send("NBIRTH", 0, metric("flow", alias=0, type=datatype, null=True))
    assert values(node.send("NDATA", 1, metric(alias=0, **held))) == [value]


def test_without_a_birth_only_what_is_sure_is_read():
    batch = Node().send("NDATA", 9, metric("rain", double=1), metric("flow", int=254), metric(alias=1, single=2))
    assert [reading.signal for reading in batch.readings] == ["rain"]
    assert "alias 1 is unknown" in reason(batch) and "unknown type and sign" in reason(batch)
    assert batch.publish == []


def test_historical_null_transient_and_quality(node):
    old = node.send("NDATA", 1, metric(alias=1, single=1, historical=True, time=T - 5000, quality=192))
    assert [reading[2:] for reading in old.readings] == [((T - 5000) * 1000, 1)]
    assert node.send("NDATA", 2, metric(alias=1, null=True), metric(alias=1, single=1, transient=True)) == Batch()
    cases = {
        "no time": {"historical": True},
        "(bad)": {"quality": 0},
        "(stale)": {"quality": 500},
        "never set": {"time": 0},
    }
    for seq, (told, flags) in enumerate(cases.items(), 3):
        batch = node.send("NDATA", seq, metric(alias=1, single=1, **flags), metric("flow", single=3))
        assert told in reason(batch)
        assert [reading.signal for reading in batch.readings] == ["flow"]


def test_a_gap_is_told_once_but_not_a_wrap_a_repeat_or_a_swap(node):
    data = metric(alias=1, single=2)
    for count, seq in enumerate([*range(1, 256), 0, 1, 1]):
        assert values(node.send("NDATA", seq, data, after_s=count)) == [2]
    for seq, after_s in [(3, 300), (2, 301), (4, 310), (7, 320)]:
        assert values(node.send("NDATA", seq, data, after_s=after_s)) == [2]
    late = node.send("NDATA", 8, data, after_s=330)
    assert "sequence gap: 2 of" in reason(late) and len(late.readings) == 1
    assert values(node.send("NDATA", 9, data, after_s=340)) == [2]


def test_only_the_death_of_this_session_ends_its_aliases(node):
    assert node.send("NDEATH", None, metric("bdSeq", long=2)) == Batch()
    assert values(node.send("NDATA", 1, metric(alias=1, single=2))) == [2]
    assert node.send("NDEATH", None, metric("bdSeq", long=3)) == Batch()
    assert "alias 1 is unknown" in reason(node.send("NDATA", 2, metric(alias=1, single=2)))


def test_devices_share_their_nodes_sequence_and_die_alone():
    node = Node("Water/N1/D1")
    assert node.send("NBIRTH", 0) == Batch()
    assert values(node.send("DBIRTH", 1, LEVEL, device="D1")) == [1.55]
    assert "sparkplug = 'Water/N1/D2'" in reason(node.send("DBIRTH", 2, LEVEL, device="D2"))
    node.send("DDEATH", 3, device="D2", after_s=10)
    assert values(node.send("DDATA", 4, metric(alias=1, single=2), device="D1", after_s=20)) == [2]
    node.send("DDEATH", 5, device="D1")
    assert "alias 1" in reason(node.send("DDATA", 6, metric(alias=1, single=2), device="D1"))
    assert subscriptions(node.stations) == (("wetwell/#",), ("spBv1.0/Water/#",))


def test_rebirth_is_asked_for_at_most_once_a_minute():
    node, data = Node(rebirth="true"), metric(alias=1, single=2)
    request = payload(T, None, metric("Node Control/Rebirth", time=T, type=sp.BOOLEAN, bool=True))
    assert node.send("NDATA", 1, data).publish == [("spBv1.0/Water/NCMD/N1", request)]
    assert node.send("NDATA", 2, data, after_s=59).publish == []
    assert node.send("NBIRTH", 0, LEVEL, after_s=70).publish == []
    assert node.send("NDATA", 5, data, after_s=80).publish == []
    assert len(node.send("NDATA", 6, data, after_s=90).publish) == 1


def test_what_is_passed_over_and_what_is_refused(node):
    assert node.send("NCMD", None, LEVEL) == node.send("NBIRTH", 0, LEVEL, retained=True) == Batch()
    assert node.decoder.decode([Message("spBv1.0/STATE/host", b"{}", T * 1000)], node.stations) == Batch()
    assert values(node.send("NDATA", 1, metric(b"\xff", int=1), LEVEL)) == [1.55]
    assert "not Sparkplug B" in reason(node.send("NDATA", 2, body=payload(T, 2, LEVEL)[:-5]))
    assert "100,000 values" in reason(node.send("NDATA", 3, metric() * 100_001))
    deep = LEVEL
    for _ in range(17):
        deep = metric("t", members=[deep])
    assert "nested too deeply" in reason(node.send("NDATA", 4, deep))
    assert "no signal of the station (it has 'Other')" in reason(node.send("NBIRTH", 0, metric("Other", int=1)))


def test_the_memory_of_births_is_bounded(node, monkeypatch):
    monkeypatch.setattr(host, "_MAX_REMEMBERED", 100)
    births = [Message(f"spBv1.0/Water/NBIRTH/other{n}", payload(T, 0, LEVEL), T * 1000) for n in range(10)]
    node.decoder.decode(births, node.stations)
    assert "alias 1 is unknown" in reason(node.send("NDATA", 1, metric(alias=1, single=2)))


@settings(max_examples=300)
@given(st.integers(0, len(TAHU_BIRTH) - 1), st.binary(max_size=3), st.sampled_from(["NBIRTH", "NDATA", "NDEATH"]))
def test_damaged_payloads_are_read_or_refused(at, damage, kind):
    for reject in Node().send(kind, 0, body=TAHU_BIRTH[:at] + damage + TAHU_BIRTH[at + 1 :]).rejects:
        assert "internal error" not in reject.reason and reject.reason.isprintable()


@pytest.mark.parametrize(
    ("algorithm", "pack"),
    [
        ("GZIP", gzip.compress),
        ("DEFLATE", zlib.compress),
        (None, zlib.compress),
        ("deflate", lambda data: zlib.compress(data, wbits=-15)),
    ],
)
def test_compressed_births_and_data_are_read(algorithm, pack):
    node = Node()

    def send(kind, seq, content, **options):
        return node.send(kind, seq, body=sp.compressed(pack(payload(T, None, content)), algorithm, seq), **options)

    assert values(send("NBIRTH", 0, LEVEL)) == [1.55]
    assert values(send("NDATA", 2, metric(alias=1, single=2))) == [2]
    assert "sequence gap: 1 " in reason(send("NDATA", 3, metric(alias=1, single=2), after_s=5))


@pytest.mark.parametrize(
    ("body", "algorithm", "says"),
    [
        (zlib.compress(bytes(5 * 2**20)), "DEFLATE", "inflates to over 4 MiB"),
        (gzip.compress(payload(T, 0, LEVEL))[:-4], "GZIP", "not one whole GZIP"),
        (gzip.compress(payload(T, 0, LEVEL)) * 2, "GZIP", "not one whole GZIP"),
        (b"", "DEFLATE", "not one whole DEFLATE"),
        (b"x", "LZ4", "'LZ4': use GZIP or DEFLATE"),
        (zlib.compress(sp.compressed(zlib.compress(payload(T, 0, LEVEL)))), None, "compressed twice"),
    ],
    ids=["too large", "cut", "two streams", "empty", "unknown", "nested"],
)
def test_a_bad_compressed_payload_is_refused_with_its_cause(body, algorithm, says):
    assert says in reason(Node().send("NBIRTH", 0, body=sp.compressed(body, algorithm)))
