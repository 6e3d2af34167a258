import logging

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest import parse_station
from ingest.mqtt import Access, Consumer, Group, SessionLog, _group
from tests.support import RecordingSink, publish, wait_for
from tests.support.sparkplug import DOUBLE, metric, payload

pytestmark = pytest.mark.slow

MILL = 'id = "mill"\n[[pumps]]\nid = "p1"\n'
PLAIN = {"mill": parse_station(MILL, "mill.toml")}


def with_input(lines):
    return {"mill": parse_station(f"{MILL}[[inputs]]\n{lines}", "mill.toml")}


def levels(numbers, topic="wetwell/mill/telemetry"):
    return [(topic, {"time": 1_700_000_000 + n, "level": n}) for n in numbers]


@pytest.fixture
def member(mosquitto, consume):
    def join(name, leads=lambda: False, share=True, **options):
        return consume(mosquitto.url, client_id=name, group=Group("g", leads), share=share, **options)

    return join


@pytest.fixture
def renewals(caplog):
    """Waits for this many more rounds of the spare sessions."""
    caplog.set_level(logging.DEBUG, "ingest")

    def wait(count):
        wait_for(lambda: caplog.text.count("Renewed") >= count)
        caplog.clear()

    return wait


def test_members_divide_the_messages(mosquitto, member):
    (_, first), (_, second) = member("a"), member("b")
    publish(mosquitto.url, levels(range(100)))
    wait_for(lambda: len(first.values + second.values) >= 100)
    assert sorted(first.values + second.values) == list(range(100))
    assert len(first.values) == 50


def test_what_comes_between_a_broker_restart_and_the_first_member_is_recovered(mosquitto, member, renewals):
    lead, _ = member("a", lambda: True)
    renewals(1)
    lead.stop()
    mosquitto.stop()
    mosquitto.start()
    publish(mosquitto.url, levels(range(2500)))
    _, sink = member("b", lambda: True)
    wait_for(lambda: set(sink.values) == set(range(2500)))


def test_the_spare_copies_are_thrown_away_unread_while_the_broker_stays_up(mosquitto, member, renewals, monkeypatch):
    monkeypatch.setattr(_group, "_RENEW_S", 0.1)
    consumer, sink = member("a", lambda: True)
    renewals(2)
    publish(mosquitto.url, levels(range(20)))
    renewals(2)
    assert sink.values == list(range(20))
    consumer.stop()

    mosquitto.stop()
    mosquitto.start()
    _, sink = member("a", lambda: True)
    renewals(2)
    assert sink.values == []


def test_only_the_lead_takes_sparkplug_and_its_successor_asks_for_a_birth(mosquitto, member):
    stations, lead = with_input('sparkplug = "works/mill"\nrebirth = true'), ["a"]
    (a, first), (_, second) = (member(n, lambda n=n: lead == [n], stations=lambda: stations) for n in "ab")
    birth = payload(1_700_000_000_000, 0, metric("level", alias=1, type=DOUBLE, double=0.0))
    data = [payload(1_700_000_000_000 + n, n, metric(alias=1, double=float(n))) for n in range(1, 12)]
    messages = [("spBv1.0/works/NBIRTH/mill", birth), *(("spBv1.0/works/NDATA/mill", each) for each in data)]
    publish(mosquitto.url, messages[:-1])
    wait_for(lambda: first.values == list(range(11)))
    assert second.offered == []

    lead[:] = []
    wait_for(lambda: not a._lead.unshared.subscribed.is_set())
    publish(mosquitto.url, messages[-1:])
    heard = []
    node = Client(CallbackAPIVersion.VERSION2)
    node.on_subscribe = lambda *_: lead.append("b")
    node.on_message = lambda _client, _data, message: heard.append(message.payload)
    node.connect("127.0.0.1", mosquitto.port)
    node.subscribe("spBv1.0/works/NCMD/mill")
    wait_for(lambda: node.loop(0.05) or heard)
    node.disconnect()
    assert b"Node Control/Rebirth" in heard[0]


@pytest.mark.parametrize("order", [(True, False), (False, True)])
def test_a_session_that_starts_or_stops_sharing_gets_each_message_once(order, mosquitto, member):
    member("a", share=order[0])[0].stop()
    consumer, sink = member("a", share=order[1])
    assert consumer._link.connection.answers()
    publish(mosquitto.url, levels(range(10)))
    wait_for(lambda: 9 in sink.values)
    assert sink.values == list(range(10))


def test_under_mqtt_3_a_member_takes_everything_and_says_so(mosquitto, member, caplog):
    sinks = [member(name, access=Access(version="3.1.1"))[1] for name in "ab"]
    publish(mosquitto.url, levels(range(10)))
    wait_for(lambda: all(sink.values == list(range(10)) for sink in sinks))
    assert "takes every message" in caplog.text


@pytest.mark.parametrize("share", [True, False])
def test_subscriptions_follow_the_stations(share, mosquitto, member):
    fleet, noted = [PLAIN], []
    _, sink = member("a", share=share, stations=lambda: fleet[0], sessions=SessionLog(noted.append))
    for n, topic in enumerate(["plant/old", "plant/new"]):
        fleet[0] = with_input(f'topic = "{topic}"')
        wait_for(lambda topic=topic: any(each.endswith(topic) for each in noted[-1].filters))
        publish(mosquitto.url, levels([n], "plant/old") + levels([n], "plant/new"))
        wait_for(lambda n=n: n in sink.values)
    assert (sink.values, sink.rejects) == ([0, 1], [])


def test_a_retired_member_stores_its_queue_and_is_dealt_no_more(mosquitto, member):
    member("b")[0].stop()
    _, staying = member("a")
    publish(mosquitto.url, levels(range(100)))

    def retire(sink):
        group = Group("g", lambda: False)
        return Consumer(mosquitto.url, client_id="b", stations=lambda: PLAIN, sink=sink, group=group).retire()

    leaving = RecordingSink()
    assert retire(leaving) == 50
    publish(mosquitto.url, levels(range(100, 200)))
    wait_for(lambda: sorted(staying.values + leaving.values) == list(range(200)))
    assert retire(leaving) is None
