"""Alarms for a broker that may lose readings, or has lost a session."""

import datetime as dt
import re
from contextlib import contextmanager

import pytest

from ingest.mqtt import Access, Session, _consumer
from services.alarms import Desk, broker_losses
from services.store import Store
from services.worker import IngestWorker, _lead
from services.worker._session_watch import SessionWatch
from tests.support import Mosquitto, wait_for
from tests.support.strict_broker import StrictBroker

LIMITS, LOST = "broker_may_lose_readings", "broker_session_lost"
NOON = dt.datetime(2026, 3, 4, 12, tzinfo=dt.UTC)
NO_STATIONS = {}


def now():
    return dt.datetime.now(dt.UTC)


def standing(store):
    return {alarm.finding.kind: alarm for alarm in store.alarms.having(station="") if alarm.active}


def connect(store, worker="a", *, broker="mqtt://one:1883", accept=False, away_s=60, **granted):
    """A start of the worker, at which the broker says this."""
    watch = SessionWatch(store, worker, f"id-{worker}", broker, accept_limits=accept)
    watch.load()
    usual = {"filters": ("wetwell/#",), "qos": 1, "expiry_s": None, "is_new": False, "heard_at": None}
    watch.log.note(Session(client_id=f"id-{worker}", at=NOON + dt.timedelta(seconds=away_s), **usual | granted))
    watch.save()
    store.ingest_sessions.note(worker, NOON)
    return watch


def acknowledge(store, kind):
    Desk(store, now(), "ann").acknowledge([standing(store)[kind].id])


def test_one_worker_does_not_clear_another_s_alarm(store):
    connect(store, "a", qos=0)
    leaving = connect(store, "b", qos=0)
    first = standing(store)[LIMITS]
    assert "ingest workers 'a', 'b'" in first.finding.message
    connect(store, "a")
    assert "only QoS 0 to ingest worker 'b'" in (still := standing(store)[LIMITS]).finding.message
    assert (still.id, still.occurrences) == (first.id, 1)
    leaving.forget()
    assert standing(store) == {}


def test_a_broker_that_offers_no_better_is_told_of_once(store):
    connect(store, qos=0, is_new=True)
    assert len(broker_losses.unacknowledged(store)) == 1
    acknowledge(store, LIMITS)
    connect(store, qos=0, is_new=True)
    assert (list(standing(store)), broker_losses.unacknowledged(store)) == ([LIMITS], [])
    connect(store, qos=0, expiry_s=3600)
    assert "shortens the session" in broker_losses.unacknowledged(store)[1]
    connect(store, qos=0, is_new=True, accept=True)
    assert standing(store) == {}


def test_every_gap_is_told_until_somebody_has_seen_it(store):
    connect(store, "a", is_new=True)
    watch = connect(store, "b", is_new=True)
    assert standing(store) == {}
    connect(store, "a", is_new=True)
    connect(store, "b", is_new=True, away_s=120)
    connect(store, "a")
    (problem,) = broker_losses.unacknowledged(store)
    assert problem.startswith("the broker has lost")
    assert problem.endswith("may be missing, and any alarm in them")
    message = standing(store)[LOST].finding.message
    assert "worker 'a', so readings sent from 2026-03-04 12:00:00 to 2026-03-04 12:01:00 UTC may be missing" in message
    assert "worker 'b', from 2026-03-04 12:00:00 to 2026-03-04 12:02:00 UTC" in message
    acknowledge(store, LOST)
    watch.save()
    assert store.alarms.having(kind=LOST) == []
    connect(store, "a", is_new=True)
    broker_losses.review(store, now() + dt.timedelta(days=2))
    assert [alarm.state for alarm in store.alarms.having(kind=LOST)] == ["returned"]


@pytest.fixture
def lite(tmp_path, monkeypatch):
    monkeypatch.setattr(_lead, "_RENEW_S", 0.05)
    monkeypatch.setattr(_consumer, "_HANG_UP_S", 0.3)
    with Store(f"sqlite:///{tmp_path}/store.db") as store:
        yield store


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        ({"away_s": 7200}, "for only 1 h: raise its session expiry"),
        ({"away_s": 60}, "turn its persistence on"),
        ({"broker": "mqtt://two:1883"}, "moved from mqtt://one:1883"),
    ],
)
def test_a_lost_session_names_its_cause(later, cause, lite):
    connect(lite, expiry_s=3600)
    connect(lite, expiry_s=3600, is_new=True, **later)
    assert cause in standing(lite)[LOST].finding.message


@contextmanager
def working(store, url, **options):
    worker = IngestWorker(store, lambda: NO_STATIONS, url, **options)
    worker.start()
    try:
        assert worker.wait_until_ready(30)
        yield worker
    finally:
        worker.stop()


@pytest.mark.slow
@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_mosquitto_at_qos_0_and_then_mended(version, lite, tmp_path):
    broker = Mosquitto(tmp_path, ["allow_anonymous true", "max_qos 0"])
    with broker, working(lite, broker.url, access=Access(version=version)):
        assert "remove max_qos 0" in standing(lite)[LIMITS].finding.message
        broker.stop()
        broker.settings.pop()
        broker.start()
        wait_for(lambda: not standing(lite))
    assert lite.alarms.having(kind=LOST) == []


@pytest.mark.slow
@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_mosquitto_forgets_the_session_while_the_worker_runs_and_while_it_is_stopped(version, lite, mosquitto):
    def restart():
        began = now()
        mosquitto.kill()
        mosquitto.start()
        return began

    def check_gap_holds(time):
        message = wait_for(lambda: standing(lite).get(LOST)).finding.message
        since, until = re.findall(r"\d{4}-\S+ [\d:]{8}", message)
        assert since <= f"{time:%Y-%m-%d %H:%M:%S}" <= until
        acknowledge(lite, LOST)
        wait_for(lambda: not standing(lite))

    with working(lite, mosquitto.url, access=Access(version=version)):
        assert standing(lite) == {}
        check_gap_holds(restart())
    forgotten_at = restart()
    with working(lite, mosquitto.url, access=Access(version=version)):
        check_gap_holds(forgotten_at)


@pytest.mark.slow
def test_a_retired_worker_and_a_broker_that_keeps_nothing_by_design_raise_no_alarm(lite, mosquitto):
    with working(lite, mosquitto.url):
        pass
    IngestWorker(lite, lambda: NO_STATIONS, mosquitto.url).retire()
    with working(lite, mosquitto.url):
        pass
    with StrictBroker(expiry_s=0) as embedded, working(lite, embedded.url, lasting_session=False):
        assert lite.alarms.having(station="") == []


def test_a_shortened_session(lite):
    with StrictBroker(expiry_s=8 * 3600) as broker, working(lite, broker.url):
        assert "shortens the session of ingest worker 'main' to 8 h" in standing(lite)[LIMITS].finding.message
