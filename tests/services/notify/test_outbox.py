import datetime as dt
import json
import logging
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import numpy as np
import pytest

from services.notify import Notifier
from services.store import Store
from tests.support.results import at, finding
from tests.support.shift import Shift
from twin import Pump, Series, Station

pytestmark = pytest.mark.slow

MINUTE = 1 / 60
HOUR = dt.timedelta(hours=1)
DUTY = '[[routes]]\nname = "duty"\n'
everywhere = pytest.mark.parametrize("db_url", ["sqlite", "postgres", "timescale"], indirect=True)


@pytest.fixture
def db_url(request):
    return request.getfixturevalue(f"{getattr(request, 'param', 'sqlite')}_url")


@pytest.fixture
def shift(store):
    return Shift(store)


def notify(shift, routes, minutes=1.0, store=None):
    """Let some minutes pass, and send what is then due."""
    shift.hour += minutes * MINUTE
    for route in routes:
        notifier = Notifier(store or shift.store, route, lambda: shift.stations, shift.now, "https://w.example.org")
        while notifier.step():
            pass


def told(hook):
    return [[alarm["id"] for alarm in json.loads(body)["data"]["alarms"]] for body, _ in hook.posts]


def high(raised=10, cleared=None):
    return finding(raised, cleared, severity="critical")


@everywhere
def test_the_manager_is_woken_only_by_a_critical_alarm_that_nobody_acknowledges(shift, routes, hook, smtp):
    inbox = smtp()
    manager = '[[routes]]\nname = "manager"\nemail = "boss@example.org"\nseverities = "critical"\nafter = "15 min"\n'
    both = routes(f'{inbox.toml}security = "none"\n{DUTY}{hook.toml}{manager}repeat = "30 min"')
    shift.twin_says(high(), station="seen")
    shift.twin_says(high(), finding(10, kind="overcurrent", pump="p1"), station="missed")
    notify(shift, both)
    shift.desk().acknowledge([1])
    notify(shift, both, 13)
    assert (told(hook), inbox.mails) == ([[1, 2, 3]], [])
    notify(shift, both, 2)
    ((to, mail),) = inbox.mails
    assert (to, mail["Subject"]) == ("boss@example.org", "[wetwell] CRITICAL, not acknowledged: missed: high level")
    lines = ["missed: alarm 2, critical", "high_level", "https://w.example.org/#/alarms/2"]
    assert mail.get_content().splitlines() == lines
    notify(shift, both, 29)
    assert len(inbox.mails) == 1
    notify(shift, both, 2)
    shift.desk().acknowledge([2])
    notify(shift, both, 60)
    assert (len(hook.posts), len(inbox.mails)) == (1, 2)


@everywhere
def test_a_webhook_that_is_down_gets_the_same_message_after_a_restart(shift, routes, hook, db_url, caplog):
    caplog.set_level(logging.DEBUG, "services")
    duty, hook.statuses = routes(DUTY + hook.toml), [500, 302]
    shift.twin_says(high())
    notify(shift, duty)
    notify(shift, duty, 0.1)
    assert shift.store.outbox.failing() == {"duty": "the webhook answered HTTP 500"}
    with Store(db_url) as restarted:
        for _ in range(3):
            notify(shift, duty, store=restarted)
    assert len(hook.posts) == 3
    assert len({(body, headers["webhook-id"]) for body, headers in hook.posts}) == 1
    (sent,) = shift.store.outbox.newest()
    assert (sent.state, sent.attempts, shift.store.outbox.failing()) == ("sent", 3, {})
    assert "HTTP 302" in caplog.text
    assert not any(secret in caplog.text + repr(sent) + repr(duty) for secret in ("t0ken", hook.secret, "kkkk"))


@everywhere
def test_four_workers_send_one_message_and_take_over_from_one_that_died(shift, routes, hook, db_url):
    duty = routes(DUTY + hook.toml)
    with ExitStack() as running, ThreadPoolExecutor(4) as pool:
        stores = [running.enter_context(Store(db_url)) for _ in range(4)]

        def race(minutes):
            shift.hour += minutes * MINUTE
            list(pool.map(lambda store: notify(shift, duty, 0, store), stores))

        shift.twin_says(high())
        hook.statuses = [500]
        race(1)
        assert told(hook) == [[1]]
        shift.hour += MINUTE
        assert shift.store.outbox.claim("duty", shift.now(), at(shift.hour + 2 * MINUTE))
        race(1)
        assert told(hook) == [[1]]
        race(2)
        assert told(hook) == [[1], [1]]


def test_a_message_is_dropped_once_its_alarm_is_attended_to_and_given_up_after_a_day(shift, routes, hook):
    duty, hook.statuses = routes(DUTY + hook.toml), [500] * 9
    for station in ("a", "b"):
        shift.twin_says(high(), station=station)
        notify(shift, duty, 2)
    shift.desk().acknowledge([1])
    notify(shift, duty, 5)
    assert shift.store.outbox.give_up(at(9), at(33)) == 0
    assert shift.store.outbox.give_up(at(11), at(35)) == 1
    assert [each.state for each in shift.store.outbox.newest()] == ["failed", "cancelled"]


def test_one_full_mailbox_neither_holds_up_nor_repeats_the_others(shift, routes, smtp):
    inbox = smtp()
    duty = routes(f'{inbox.toml}security = "none"\n{DUTY}email = ["a@example.org", "b@example.org"]')
    inbox.full = {"b@example.org"}
    shift.twin_says(high())
    notify(shift, duty)
    inbox.full = set()
    notify(shift, duty)
    assert [to for to, _ in inbox.mails] == ["a@example.org", "b@example.org"]


def test_the_subject_names_the_new_alarm_and_not_the_stations_worst(shift, routes, hook):
    shift.twin_says(high())
    shift.desk().acknowledge([1])
    shift.twin_says(high(), finding(10, kind="high_h2s"))
    notify(shift, routes(DUTY + hook.toml))
    assert json.loads(hook.posts[0][0])["data"]["subject"] == "[wetwell] Warning: mill: high H2S"


def test_a_storm_is_three_messages_a_minute(shift, routes, hook):
    duty = routes(DUTY + hook.toml)
    for number in range(12):
        shift.twin_says(high(), station=f"s{number}", running=["p1"])
        notify(shift, duty, 0.11)
    notify(shift, duty)
    assert [len(ids) for ids in told(hook)] == [1, 1, 4, 4, 2]
    subject = json.loads(hook.posts[3][0])["data"]["subject"]
    assert subject == "[wetwell] CRITICAL: Likely a storm: high levels at 10 stations"


@everywhere
def test_a_critical_alarm_does_not_wait_behind_a_warning_but_a_warning_does(shift, routes, hook):
    duty = routes(DUTY + hook.toml)
    for station in ("a", "b"):
        shift.twin_says(finding(10, kind="high_h2s"), station=station)
        notify(shift, duty, 0.1)
    assert told(hook) == [[1]]
    shift.twin_says(high(), station="c")
    notify(shift, duty, 0.06)
    assert told(hook) == [[1], [3, 2]]


def test_a_reminder_waits_its_minute(shift, routes, hook):
    duty = routes(f'{DUTY}{hook.toml}repeat = "1 min"')
    shift.twin_says(high(), station="a")
    notify(shift, duty, 0.1)
    shift.twin_says(high(), station="b")
    notify(shift, duty, 0.5)
    notify(shift, duty, 0.6)
    assert told(hook) == [[1], [2]]


def test_an_alarm_calls_again_when_it_worsens_or_leaves_the_shelf_but_not_when_it_flickers(shift, routes, hook):
    def blocked(*times, **more):
        return finding(*times, kind="blockage", **more)

    duty = routes(DUTY + hook.toml)
    for findings, hour, messages in [
        ([blocked(10)], 10, 1),
        ([blocked(10, 10.2)], 10.2, 1),
        ([blocked(10, 10.2), blocked(10.4)], 10.4, 1),
        ([blocked(10, 10.2), blocked(10.4, severity="critical")], 10.6, 2),
    ]:
        shift.twin_says(*findings, hour=hour)
        notify(shift, duty)
        assert len(hook.posts) == messages
    shift.desk().shelve(1, "crew there", HOUR)
    notify(shift, duty, 61)
    shift.desk(by=None).store_expiries()
    notify(shift, duty)
    assert len(hook.posts) == 3


@everywhere
def test_history_notifies_nobody_until_a_live_reading_shows_that_the_fault_stands(shift, routes, hook):
    duty = routes(DUTY + hook.toml)
    shift.twin_says(high(1), finding(3.5, kind="telemetry_silent"), station="backfilled", heard=3)
    shift.twin_says(high(1), station="catching up", heard=9.2)
    shift.twin_says(high(1, 9.5), station="catching up")
    levels = {"level": Series(np.array([at(10).timestamp()]), np.array([3.0]))}
    shift.store.add_history(Station(id="imported", pumps=(Pump(id="p1"),)), levels)
    shift.twin_says(high(9), finding(9.8, 9.9, kind="overflow"), station="imported")
    notify(shift, duty, 30)
    shift.twin_says(high(9), finding(10.5, kind="telemetry_silent"), station="imported", heard=10)
    shift.twin_says(high(1, 4), station="backfilled")
    notify(shift, duty)
    assert hook.posts == []
    assert {row.alarm.station for row in shift.queue().alarms} == {"imported"}
    shift.twin_says(high(9), station="imported")
    notify(shift, duty)
    assert told(hook) == [[4]]


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("Mill\r\nBcc: x@example.org\u2028\x85Lane", "Mill Bcc: x@example.org Lane"),
        ("=?utf-8?q?a=0D=0ABcc:_x@example.org?=", "=?utf-8?q?a=0D=0ABcc:_x@example.org?="),
        ("Mühle " * 15 + "泵站", "Mühle " * 15 + "泵站"),
    ],
)
def test_a_name_stays_text_in_the_subject(shift, routes, smtp, name, shown):
    inbox = smtp()
    shift.stations["mill"] = Station(id="mill", name=name, pumps=(Pump(id="p1"),))
    shift.twin_says(high())
    notify(shift, routes(f'{inbox.toml}security = "none"\n{DUTY}email = "a@example.org"'))
    ((_, mail),) = inbox.mails
    assert (mail["Subject"], mail["Bcc"]) == (f"[wetwell] CRITICAL: {shown}: high level", None)


def test_an_import_dated_in_the_future_does_not_mute_the_station(shift, routes, hook):
    levels = {"level": Series(np.array([at(10**6).timestamp()]), np.array([1.0]))}
    shift.store.add_history(Station(id="mill", pumps=(Pump(id="p1"),)), levels)
    tomorrow = (dt.datetime.now(dt.UTC) - at(0)) / HOUR + 24
    shift.twin_says(high(tomorrow), hour=tomorrow)
    notify(shift, routes(DUTY + hook.toml))
    assert told(hook) == [[1]]


def test_a_restored_store_gives_a_new_message_a_new_id_and_a_waiting_one_its_own(tmp_path, routes, hook):
    duty, hook.statuses = routes(DUTY + hook.toml), [500]
    with Store(f"sqlite:///{tmp_path}/a.db") as store:
        shift = Shift(store)
        shift.twin_says(high())
        notify(shift, duty)
    shutil.copy(tmp_path / "a.db", tmp_path / "b.db")
    for name in "ab":
        with Store(f"sqlite:///{tmp_path}/{name}.db") as store:
            shift = Shift(store)
            shift.twin_says(high())
            notify(shift, duty, 2)
            shift.twin_says(high(), station=name)
            notify(shift, duty, 2)
    first, retry, new, restored_retry, restored_new = (headers["webhook-id"] for _, headers in hook.posts)
    assert first == retry == restored_retry
    assert len({first, new, restored_new}) == 3


def test_a_message_that_waits_across_the_upgrade_keeps_its_id(tmp_path, shift, routes, hook):
    duty, hook.statuses = routes(DUTY + hook.toml), [500]
    shift.twin_says(high())
    notify(shift, duty)
    with closing(sqlite3.connect(tmp_path / "wetwell.db")) as database, database:
        database.execute("UPDATE outbox SET message_id = NULL")
    notify(shift, duty)
    assert hook.posts[1][1]["webhook-id"] == f"wetwell_{shift.store.id}_1"
