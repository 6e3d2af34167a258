from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from ingest import parse_station
from ingest.mqtt import Access, Group, SessionLog, _consumer, _filters
from ingest.mqtt._subscriber import Subscriber
from ingest.mqtt._wildcards import widen
from ingest.payloads import subscriptions
from tests.support import publish, wait_for
from tests.support.sparkplug import DOUBLE, metric, payload
from tests.support.strict_broker import StrictBroker
from twin import Input

MILL = parse_station('id = "mill"\n[[pumps]]\nid = "p1"\n', "mill.toml")


def fleet(addresses, kind="topic"):
    return {
        f"s{n}": replace(MILL, id=f"s{n}", inputs=(Input(kind=kind, address=each),)) for n, each in enumerate(addresses)
    }


def numbered(pattern, count=60):
    return [pattern.format(n=n) for n in range(count)]


@pytest.mark.parametrize(
    ("topics", "filters"),
    [
        (numbered("plant/{n}/data", 3), ("plant/0/data", "plant/1/data", "plant/2/data")),
        (numbered("plant/{n}/data") + numbered("plant/{n}/gas"), ("plant/+/data", "plant/+/gas")),
        (numbered("tags/{n}/{{signal}}"), ("tags/+/+/#",)),
        (numbered("plant/{n}/rtu{n}/data"), ("plant/+/+/data",)),
        ([*numbered("plant/{n}/data"), "plant/gateway/+"], ("plant/+/+",)),
        (numbered("s{n}/data") + numbered("s{n}/gas"), ("+/data", "+/gas")),
    ],
)
def test_many_filters_become_a_few_that_take_little_else(topics, filters):
    assert widen(subscriptions(fleet(topics))) == ((*filters, "wetwell/#"), ())


LEVELS = st.lists(st.sampled_from(["a", "b", "c", "+"]), max_size=3)
PATTERNS = st.builds(lambda levels, end: "/".join(["x", *levels, *end]), LEVELS, st.sampled_from([[]] * 9 + [["#"]]))
TOPICS = ["/".join(["x", *levels]) for depth in range(4) for levels in product("abd", repeat=depth)]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(PATTERNS, min_size=12, max_size=30, unique=True))
def test_wildcards_lose_no_topic_and_double_none(patterns):
    exact = subscriptions(fleet(patterns))
    wide = widen(exact)
    for topic in TOPICS:
        before, after = (sum(topic_matches_sub(each, topic) for each in form.shared) for form in (exact, wide))
        assert min(before, 1) <= after <= max(before, 1)


def test_a_broker_with_a_cloud_s_limits_takes_a_large_fleet(consume):
    stations = fleet(numbered("plant/{n}/data", 200) + numbered("site{n}/data", 20))
    with StrictBroker() as broker:
        consume(broker.url, stations=lambda: stations)
        assert broker.filters == {"plant/+/data", "wetwell/#", *numbered("site{n}/data", 20)}


def test_old_filters_go_first_when_there_is_no_room_for_both(consume):
    stations = [fleet(numbered("old{n}/data", 45))]
    with StrictBroker() as broker:
        consumer, _ = consume(broker.url, stations=lambda: stations[0])
        stations[0] = fleet(numbered("new{n}/data", 45))
        wait_for(lambda: broker.filters == {"wetwell/#", *numbered("new{n}/data", 45)})
        assert consumer.connections == 1


def test_topics_that_no_wildcard_can_join_are_named_as_the_cause(consume, caplog):
    stations = fleet(numbered("site{n}/{{signal}}"))
    with StrictBroker() as broker:
        consumer, _ = consume(broker.url, stations=lambda: stations, wait=False)
        wait_for(lambda: "need 61 topic filters" in consumer.problem())
    assert "The stations need 61 topic filters" in caplog.text


def test_a_user_who_may_not_have_the_wildcard_gets_each_topic(consume):
    stations = fleet(numbered("plant/{n}/data", 20))
    with StrictBroker(wildcards=False) as broker:
        consume(broker.url, stations=lambda: stations)
        assert broker.filters == {"wetwell/#", *numbered("plant/{n}/data", 20)}


@pytest.mark.slow
@pytest.mark.parametrize(("version", "share"), [("5", False), ("5", True), ("3.1.1", False)])
def test_a_session_with_a_filter_for_each_station_is_taken_over_whole(version, share, mosquitto, consume, monkeypatch):
    topics = numbered("plant/{n}/data", 20)
    stations = fleet(topics)
    options = {"access": Access(version=version), "group": Group("g", lambda: False), "share": share}
    with monkeypatch.context() as released:
        released.setattr(_filters, "widen", lambda exact: exact)
        consume(mosquitto.url, stations=lambda: stations, **options)[0].stop()
    publish(mosquitto.url, [(topic, {"level": 1}) for topic in topics])
    _, sink = consume(mosquitto.url, stations=lambda: stations, **options)
    publish(mosquitto.url, [(topic, {"level": 2}) for topic in ["plant/nobody/data", *topics]])
    publish(mosquitto.url, [("wetwell/s0/level", 3)])
    wait_for(lambda: 3 in sink.values)
    assert (sink.values, sink.rejects) == ([1] * 20 + [2] * 20 + [3], [])


@pytest.mark.slow
def test_a_wildcard_that_is_no_longer_needed_goes_at_the_next_start(mosquitto, consume):
    noted = {}
    log = SessionLog(lambda session: noted.update({session.client_id: session.filters}), noted.get)
    many, few = (fleet(numbered("plant/{n}/data", count)) for count in (20, 2))
    consume(mosquitto.url, stations=lambda: many, sessions=log)[0].stop()
    _, sink = consume(mosquitto.url, stations=lambda: few, sessions=log)
    publish(mosquitto.url, [(f"plant/{n}/data", {"level": n}) for n in (0, 9, 1)])
    wait_for(lambda: 1 in sink.values)
    assert (sink.values, sink.rejects) == ([0, 1], [])


@pytest.mark.slow
def test_many_sparkplug_groups_take_one_filter_and_other_groups_are_passed_over(mosquitto, consume, monkeypatch):
    monkeypatch.setattr(_consumer, "_ENOUGH_READINGS", 1)
    stations, noted = fleet(numbered("g{n}/node"), "sparkplug"), []
    _, sink = consume(mosquitto.url, stations=lambda: stations, sessions=SessionLog(noted.append))
    birth = payload(1_700_000_000_000, 0, metric("level", type=DOUBLE, double=1.0))
    publish(mosquitto.url, [(f"spBv1.0/{group}/NBIRTH/node", birth) for group in ("g1", "other", "g2", "g3")])
    wait_for(lambda: len(sink.readings) == 3)
    assert (noted[0].filters, sink.rejects) == (("spBv1.0/+/#", "wetwell/#"), [])
    assert [len(batch.readings) for batch in sink.offered] == [1, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("share", [False, True])
def test_what_is_published_while_both_filters_stand_is_read_once(share, mosquitto, consume, monkeypatch):
    stations, noted, unsubscribe = [fleet(numbered("plant/{n}/data", 2))], [], Subscriber._unsubscribe
    options = {"group": Group("g", lambda: False), "share": share, "sessions": SessionLog(noted.append)}
    _, sink = consume(mosquitto.url, stations=lambda: stations[0], **options)

    def publish_first(subscriber):
        publish(mosquitto.url, [("plant/0/data", {"level": level}) for level in (1, 1, 2)])
        unsubscribe(subscriber)

    monkeypatch.setattr(Subscriber, "_unsubscribe", publish_first)
    stations[0] = fleet(numbered("plant/{n}/data", 20))
    wait_for(lambda: len(noted) == 2)
    publish(mosquitto.url, [("plant/0/data", {"level": level}) for level in (3, 3, 4)])
    wait_for(lambda: 4 in sink.values)
    assert sink.values == [1, 1, 2, 3, 3, 4]
