import datetime as dt
import json

import pytest

from ingest.payloads import Decoder, Message
from ingest.recipients import Route
from services.alarms import IntakeWatch
from services.notify._messages import alarm_message
from services.store import Store
from tests.support.results import T0_US, at, finding
from twin import Pump, Station

FLEET = {"mill": Station(id="mill", pumps=(Pump(id="p1"),))}
GOOD, BAD = {"level": 1.0, "p1.current": 0}, {"level": "1 m"}


def send(store, seconds, payload, leaf="telemetry"):
    for second in seconds:
        message = Message(f"wetwell/mill/{leaf}", json.dumps(payload).encode(), T0_US + second * 10**6)
        store.add_batch(Decoder().decode([message], FLEET))


def standing(store, second=None):
    """As a worker that has just started finds them."""
    IntakeWatch(store, lambda: FLEET).check(dt.datetime.now(dt.UTC) if second is None else at(second / 3600))
    return {alarm.finding.kind: alarm.finding.message for alarm in store.alarms.open() if alarm.state != "suppressed"}


class TestOnEveryStore:
    @pytest.fixture
    def db_url(self, any_db_url):
        return any_db_url

    def test_messages_that_are_all_refused_raise_an_alarm_until_one_is_good(self, store, db_url):
        send(store, [0], GOOD)
        send(store, [10, 20], BAD)
        assert standing(store, 29) == {}
        with Store(db_url) as other_worker:
            send(other_worker, [30], [1, 2])
        message = standing(store, 31)["messages_refused"]
        assert message.startswith("Every message since 00:00 on 1 Mar")
        assert "is not an object" in message
        assert message.endswith("/api/v1/rejects?station=mill")
        send(store, [35], 2.0, "rain")
        assert "messages_refused" in standing(store, 36)
        send(store, [40], GOOD)
        send(store, [50], BAD)
        assert standing(store, 80) == {}


@pytest.mark.parametrize(
    ("payload", "leaf"), [(BAD, "telemetry"), (GOOD | {"battery": 12}, "telemetry"), (12, "battery")]
)
def test_bad_messages_among_good_ones_wake_nobody(store, payload, leaf):
    for second in range(0, 100, 20):
        send(store, [second], GOOD)
        send(store, [second + 1, second + 10], payload, leaf)
        assert standing(store, second + 19) == {}


@pytest.mark.parametrize("level", [{"level": -9999}, {"level": "1 m"}, {"levle": 1}])
def test_a_level_that_is_always_refused_raises_it_too(store, level):
    send(store, [0, 10, 20], level | {"p1.current": 0})
    assert standing(store, 21)["messages_refused"].startswith("Every level")
    send(store, [30], GOOD)
    assert standing(store, 31) == {}


def test_a_stray_topic_counts_only_once_nothing_else_is_heard(shift):
    send(shift.store, [0], GOOD)
    send(shift.store, range(10, 1000, 100), GOOD, "telemetery")
    assert standing(shift.store, 911) == {}
    shift.twin_says(finding(0.25, kind="telemetry_silent"), hour=0.26, heard=0)
    assert list(standing(shift.store, 940)) == ["messages_refused"]


def test_a_station_that_stops_sending_is_silent_after_all(shift):
    send(shift.store, [0], GOOD)
    send(shift.store, [10, 20, 30], BAD)
    assert standing(shift.store, 60)
    assert standing(shift.store, 31 + FLEET["mill"].limits.silence_s) == {}


def test_a_notification_links_to_the_rejects(shift):
    send(shift.store, [10, 20, 30], BAD)
    standing(shift.store, 60)
    shift.stations = FLEET
    _, body = alarm_message(Route(name="x"), *shift.queue(), "https://wet.example/", at(1))
    assert json.loads(body)["data"]["alarms"][0]["rejects_url"] == "https://wet.example/#/rejects?station=mill"


def test_a_station_over_the_rate_limit_is_reported_and_a_backlog_is_not(store):
    send(store, [10**5], [{"time": T0_US + n * 10**5, "level": 1} for n in range(3000)])
    assert standing(store) == {}
    send(store, [10**5], [{"time": T0_US + 10**9 + n * 1000, "level": 1} for n in range(601)])
    assert "600 readings a minute of one signal (level)" in standing(store)["too_many_messages"]
    IntakeWatch(store, lambda: FLEET).check(dt.datetime.now(dt.UTC) + dt.timedelta(minutes=3))
    assert store.alarms.open() == []
