import json
from dataclasses import replace

import pytest

from services._runtime.replay_rejects import replay_rejects
from services.alarms import Desk
from services.store import Amendment, Store
from tests.support import sparkplug
from tests.support.clocked import DAY, HOUR, MILL, YEAR, Clocked, epoch_ms, time_at
from tests.support.results import T0_US
from twin import Input, Limits
from twin.kinds import sentence

RESET_S = -T0_US / 1e6


@pytest.fixture
def rig(store):
    return Clocked(store)


def aside(rig):
    return rig.store.amendments.make(Amendment(station="mill", place="aside"), "", "", time_at(0), dry_run=True).aside


@pytest.mark.parametrize(
    ("error_s", "messages", "said"),
    [
        (660, 1, "11 min ahead"),
        (2 * HOUR, 1, "2 h ahead"),
        (-2 * HOUR, 3, "2 h behind"),
        (-5 * YEAR, 1, "5 years behind"),
        (RESET_S + 30 * 365 * DAY, 1, "as after a reset"),
    ],
)
@pytest.mark.parametrize("was_live", [True, False])
def test_a_high_level_with_a_wrong_clock_is_critical(rig, error_s, messages, said, was_live):
    if was_live:
        rig.history(-3 * HOUR, 0)
    true = rig.levels()
    for second in range(messages):
        rig.send(second, second + error_s, level=2.5)
    finding = rig.alarm(after_s=5 * (error_s < 0))
    assert said in finding.message and "level is 2.50 m" in finding.message and "8.20 ft" in sentence(finding, "us")
    assert finding.evidence["clock_error_s"] == error_s
    kept_aside = was_live or error_s not in (-2 * HOUR, -5 * YEAR)
    assert (rig.levels() == true, aside(rig)) == (kept_aside, messages * kept_aside)
    rig.send(20 * 60, 20 * 60 + error_s, level=2.5)
    rig.wait_until(40 * 60, twin=True)
    assert rig.calls() == [("wrong_clock", "critical")]


def test_it_worsens_with_the_level_or_a_critical_contact_and_clears_with_the_clock(rig):
    rig.send(0, HOUR, level=1.2)
    assert rig.alarm().severity == "warning" and "level was 1.20 m" in rig.alarm().message
    for second, level_m in enumerate((2.0, 1.99, 2.01, 1.5), 1):
        rig.send(second, HOUR + second, level=level_m)
    rig.send(5, HOUR + 5, power_fail=1)
    assert "In alarm: Power failure." in rig.alarm().message
    rig.send(6, 6)
    assert rig.alarm() is None
    assert rig.calls() == [("wrong_clock", "warning"), *[("wrong_clock", "critical")] * 2]
    assert rig.store.clocks.due(time_at(DAY)) == []


@pytest.mark.parametrize(("error_s", "first_s"), [(-HOUR, 900), (-660, 60)])
def test_a_slow_reporter_needs_two_messages_and_is_not_called_silent(rig, error_s, first_s):
    rig.history(-3 * HOUR, 0, every_s=60)
    rig.send(first_s, first_s + error_s)
    assert rig.alarm(10) is None
    rig.wait_until(1805, twin=True)
    rig.send(1810, 1807 + error_s)
    assert rig.alarm(2).severity == "warning"
    rig.wait_until(2000, twin=True)
    assert rig.calls() == [("wrong_clock", "warning")]


def test_whole_seconds_bursts_and_a_topic_for_each_signal_still_show_the_pace(rig):
    for second in (0.9, 11.1, 20.7):
        rig.now_s = second
        for back, signal in ((9, "level"), (6, "level"), (0, "level"), (0, "p1.current")):
            row = {"time": epoch_ms(int(second) - back - 2 * HOUR), "value": 1}
            rig.publish(rig.message(row, f"wetwell/mill/{signal}"))
    assert "2 h behind" in rig.alarm(2).message


def test_a_stopped_clock_loses_no_reading(rig):
    for second in range(4):
        rig.send(second, -HOUR, level=1 + second / 10)
    assert "stopped" in rig.alarm(2).message
    rig.store.amendments.make(Amendment(station="mill", place="aside", shift="arrival"), "ann", "why", time_at(9))
    assert rig.levels() == {0: 1.0, 1: 1.1, 2: 1.2, 3: 1.3}


def test_another_devices_right_clock_does_not_clear_it(rig):
    for second in range(3):
        rig.send(second, second - 2 * HOUR, level=2.5)
        rig.send(second, second, **{"p1.current": 9})
    assert rig.alarm(2).severity == "critical"


def test_a_long_silence_limit_allows_a_slow_link_but_not_an_unseen_flood(store):
    rig = Clocked(store, replace(MILL, limits=Limits(silence_s=DAY)))
    for hour in range(3):
        rig.send(hour * HOUR, (hour - 2) * HOUR)
    assert rig.alarm(9) is None
    for hour in (3, 4):
        rig.send(hour * HOUR, (hour - 2) * HOUR, level=2.5)
    assert rig.alarm(9).severity == "critical" and len(rig.levels()) == 5


def test_it_asks_again_when_the_messages_stop(rig):
    for second in (0, 10):
        rig.send(second, second + HOUR)
    rig.alarm(10)
    Desk(rig.store, time_at(20), "ann").acknowledge([1])
    assert rig.alarm(1800).message.startswith("Nothing has come since")
    assert rig.calls() == [("wrong_clock", "warning")] * 2


def test_its_high_level_is_told_even_out_of_service(rig):
    Desk(rig.store, time_at(0), "ann").take_out_of_service("mill", None, "works", None)
    rig.send(0, HOUR)
    rig.send(1, HOUR + 1, level=2.5)
    rig.alarm()
    assert rig.calls() == [("wrong_clock", "critical")]


def test_the_brokers_backlog_of_a_fast_clock_stays_aside_too(rig):
    rig.send(0, 660)
    rig.wait_until(1200)
    rig.publish(*(rig.message({"time": epoch_ms(made_s + 660), "level": 1}) for made_s in (300, 600, 900, 1200)))
    assert "--from 2026-03-01T00:11:00Z --aside --by -660s" in rig.alarm(10).message
    assert (rig.levels(), aside(rig)) == ({}, 5)


@pytest.mark.parametrize("level_m", [2.5, 3.0])
def test_a_flood_retimed_to_just_before_the_live_readings_wakes_nobody_unless_it_returns(rig, level_m):
    for second in (0, 60, 120):
        rig.send(second, second + HOUR, level=level_m)
    rig.send(180, 180)
    shift = time_at(0) - time_at(HOUR)
    rig.store.amendments.make(Amendment(station="mill", place="aside", shift=shift), "ann", "why", time_at(180))
    rig.wait_until(181, twin=True)
    assert rig.store.alarms.having(kind="high_level") and rig.calls() == [("wrong_clock", "critical")]
    rig.send(240, 240, level=level_m)
    rig.wait_until(241, twin=True)
    assert ("high_level", "critical") in rig.calls()


def test_workers_share_the_evidence_and_true_history_is_put_back(any_db_url):
    with Store(any_db_url) as one, Store(any_db_url) as other:
        rig = Clocked(one)
        rig.history(-2 * HOUR - 5, 0, every_s=5)
        true, chart = rig.levels(), one.record("mill").chart("level", None, None, 2)
        for second in range(8):
            rig.send(second, second - 2 * HOUR, store=(one, other)[second % 2], level=2.5)
        assert rig.alarm().severity == "critical"
        assert (rig.levels(), one.record("mill").chart("level", None, None, 2), aside(rig)) == (true, chart, 8)
        rig.send(9, 9, store=other)
        assert rig.alarm() is None


FORMATS = {
    "topic": ("plant/mill", "plant/mill", lambda ms: {"time": ms, "level": 2.5}),
    "chirpstack": (
        "d1",
        "application/a/device/d1/event/up",
        lambda ms: {"deviceInfo": {"devEui": "d1"}, "object": {"time": ms, "level": 2.5}},
    ),
    "sparkplug": (
        "W/N1",
        "spBv1.0/W/NDATA/N1",
        lambda ms, **flags: sparkplug.payload(ms, None, sparkplug.metric("level", double=2.5, time=ms, **flags)),
    ),
}


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("error_s", [2 * HOUR, -2 * HOUR])
def test_every_format(store, kind, error_s):
    address, topic, payload = FORMATS[kind]
    rig = Clocked(store, replace(MILL, inputs=(Input(kind=kind, address=address),)))
    for rig.now_s in range(3):
        rig.publish(rig.message(payload(epoch_ms(rig.now_s + error_s)), topic))
    assert rig.alarm(2).severity == "critical"


# When each message came, and its date. All but the live ones show a high level.
BACKFILL = {
    "one late reading": [(1, -2 * HOUR)],
    "in a burst": [(1 + n / 100, 10 * n - 2 * HOUR) for n in range(20)],
    "years old": [(1 + n / 100, 10 * n - 5 * YEAR) for n in range(9)],
    "years old, slowly": [(1 + n, 60 * n - 5 * YEAR) for n in range(9)],
    "slowly": [(60 * n, 75 * n - 3 * HOUR) for n in range(9)],
    "at twice the pace": [(n / 2, n - 2 * HOUR) for n in range(20)],
    "slower than it was made": [(2 * n, n - 2 * HOUR) for n in range(9)],
    "newest first": [(n, -n - 2 * HOUR) for n in range(9)],
    "the same again": [(10 * n, -2 * HOUR) for n in range(9)],
    "at pace, between live readings": [(60 * n, 60 * n - late) for n in range(5) for late in (0, 2 * HOUR)],
    "the live one is stored last": [(0, -2 * HOUR), (60, 60 - 2 * HOUR), (59.9, 59.9)],
    "from before the clock was set": [(1, RESET_S + 5), (1.5, 1.5)],
}


@pytest.mark.parametrize("case", BACKFILL)
def test_backfill_wakes_nobody_and_stays_in_the_record(rig, case):
    rig.history(-HOUR, 0)
    for at_s, dated_s in BACKFILL[case]:
        rig.send(at_s, dated_s, level=1.0 if at_s == dated_s else 2.5)
    rig.wait_until(rig.now_s + 60, twin=True)
    assert (rig.calls(), aside(rig)) == ([], case == "from before the clock was set")


def test_a_steady_modest_delay_is_no_wrong_clock(rig):
    for minute in range(6):
        rig.send(60 * minute, 60 * (minute - 20))
    assert (rig.alarm(9), len(rig.levels())) == (None, 6)


def test_messages_that_say_they_are_old_prove_nothing(store):
    rig = Clocked(store, replace(MILL, inputs=(Input(kind="sparkplug", address="W/N1"),)))
    _, topic, payload = FORMATS["sparkplug"]
    for rig.now_s in (0, 30, 60):
        rig.publish(rig.message(payload(epoch_ms(rig.now_s - 2 * HOUR), historical=True), topic))
        rig.publish(rig.message({"time": epoch_ms(YEAR), "level": 2.5}, retained=True))
    assert (rig.alarm(9), aside(rig)) == (None, 1)


def test_replayed_rejects_prove_nothing_and_are_kept(rig):
    stations, rig.stations = rig.stations, {}
    for second in range(3):
        rig.send(second, second + HOUR, level=2.5)
    replay_rejects(rig.store, stations)
    assert (rig.alarm(9), aside(rig)) == (None, 3)


def test_a_backlog_that_drains_no_faster_than_it_grows_blames_no_station(rig):
    rig.stations = {f"s{n}": replace(MILL, id=f"s{n}") for n in range(100)}
    for rig.now_s in (0, 30, 60):
        row = json.dumps({"time": epoch_ms(rig.now_s - 2 * HOUR), "level": 2.5}).encode()
        rig.publish(*(rig.message(row, f"wetwell/{id}/telemetry") for id in rig.stations))
    assert rig.alarm(9) is None


def test_a_further_danger_asks_again_but_one_that_comes_and_goes_does_not(rig):
    def state_after(second, **values):
        rig.send(second, second + 2 * HOUR, **values)
        rig.wait_until(second + 30)
        (alarm,) = rig.store.alarms.having(kind="wrong_clock")
        Desk(rig.store, time_at(second + 30), "ann").acknowledge([alarm.id])
        return alarm.state

    assert state_after(0, level=1.0, power_fail=1) == state_after(60, level=2.5) == "unacknowledged"
    assert state_after(120, level=3.7) == state_after(180, level=3.7, h2s=900) == "unacknowledged"
    assert state_after(240, level=3.5) == state_after(300, level=3.7) == "acknowledged"
