"""Simulated wells that fill and fall back, as the queue and the notifications tell of them."""

import datetime as dt
import json
from dataclasses import replace

import pytest

from ingest.mqtt import Batch, Reading
from ingest.recipients import Route
from services.alarms import Desk, read_queue
from services.api._alarms.queue import row
from services.notify import Notifier
from services.worker import Lookout, TwinWorker
from twin.simulator import example_station

STATION = example_station()
START = dt.datetime(2025, 6, 2, 10, tzinfo=dt.UTC)
CYCLE = [(level, 0) for level in (0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4)] + [(1.2, 1), (0.9, 1)]
RISE = (1.2, 1.5, 1.8, 2.1, 2.4)
FALL = (2.1, 1.8, 1.5, 1.2)


class Site:
    """Each well is read once a minute. The short path always runs, and the twin only when it is asked."""

    def __init__(self, store, *ids, station=STATION):
        self.store, self.now = store, START
        self.stations = {id: replace(station, id=id, name=id) for id in ids}
        self.twin = TwinWorker(store, lambda: self.stations, clock=lambda: self.now)
        self.lookout = Lookout(store, lambda: self.stations, clock=lambda: self.now)
        for level, pumps in CYCLE * 2:
            self.send(look=False, **dict.fromkeys(ids, (level, pumps)))
        self.twin.run_due()

    def send(self, more=(), *, look=True, **wells):
        """Each well is its level, if that is sent, and how many pumps run."""
        self.now += dt.timedelta(minutes=1)
        readings = [
            Reading(id, signal, int(self.now.timestamp()) * 10**6, float(value))
            for id, (level, pumps) in wells.items()
            for signal, value in {
                "level": level,
                "p1.running": pumps > 0,
                "p2.running": pumps > 1,
                **dict(more),
            }.items()
            if value is not None
        ]
        self.store.add_batch(batch := Batch(readings=readings))
        if look:
            self.lookout.note(batch)
            self.lookout.run_due()

    def levels(self, *levels, pumps=0):
        for level in levels:
            self.send(mill=(level, pumps))

    def queue(self):
        return read_queue(self.store, self.stations, self.now)

    def alarm(self, kind="high_level"):
        return next(row(each, self.now) for each in self.queue().alarms if each.alarm.finding.kind == kind)

    def acknowledge(self):
        Desk(self.store, self.now, "ann").acknowledge([each.alarm.id for each in self.queue().alarms])

    def told(self):
        """The alarms of each message so far, oldest first."""
        later = self.now + dt.timedelta(seconds=6)
        route = Route(name="duty", webhook="http://127.0.0.1/never-sent")
        Notifier(self.store, route, lambda: self.stations, lambda: later)._compose(later)
        return [json.loads(each.body)["data"]["alarms"] for each in reversed(self.store.outbox.newest())]


@pytest.fixture
def site(store):
    return Site(store, "mill")


@pytest.mark.parametrize("analysed", [False, True])
def test_the_queue_the_sentence_and_the_notification_give_one_time_with_its_range(site, analysed):
    site.levels(1.4, 1.8, 2.2, 2.6)
    if analysed:
        site.twin.run_due()
    alarm, ((told,),) = site.alarm(), site.told()
    assert alarm.time_to_overflow_min == pytest.approx(2.75, abs=0.2)
    assert alarm.time_to_overflow_low_min < 2.75 < alarm.time_to_overflow_high_min
    assert "overflows in 3 min (likely 2 min to " in alarm.message
    assert told["message"].count("overflows in 3 min (likely") == 1
    assert told["time_to_overflow_low_min"] < told["time_to_overflow_min"] < told["time_to_overflow_high_min"]


@pytest.mark.parametrize("others_go_on", [False, True])
def test_the_countdown_runs_on_without_a_level_and_is_then_past_due(site, others_go_on):
    def wait(minutes, every=1):
        for _ in range(minutes // every):
            site.now += dt.timedelta(minutes=every - 1)
            site.send(look=False, **({"mill": (None, 0)} if others_go_on else {}))
        site.twin.run_due()
        return site.alarm()

    site.levels(*(1 + step / 10 for step in range(13)))
    first = wait(0).time_to_overflow_min
    assert first == pytest.approx(14, abs=1)
    assert (later := wait(9)).time_to_overflow_min == pytest.approx(first - 9, abs=0.2)
    assert f"overflows in {later.time_to_overflow_min:.0f} min" in later.message
    for alarm in wait(20), wait(2 * 1440, every=240):
        assert (alarm.time_to_overflow_min, alarm.overflow_past_due) == (0, True)
        assert "has run out" in alarm.message
        assert "overflows in" not in alarm.message


def test_a_well_that_stands_under_its_overflow_ranks_above_one_with_hours_left(store):
    site = Site(store, "slow", "brim")
    for minute in range(24):
        site.send(look=False, slow=(min(1 + minute / 5, 2.16 + minute / 250), 2), brim=(min(1 + minute / 4, 3.6), 0))
    site.twin.run_due()
    brim, slow = site.queue().situations
    assert (brim.station, slow.station) == ("brim", "slow")
    assert brim.time_to_overflow_min < 5 < 120 < slow.time_to_overflow_min


@pytest.mark.parametrize("by_float", [False, True])
def test_an_alarm_that_the_twin_has_yet_to_see_does_not_rank_last(store, by_float):
    site = Site(store, "slow", "new")
    for minute in range(24):
        site.send(look=False, slow=(min(1 + minute / 5, 2.16 + minute / 250), 2), new=(1.0 + minute / 50, 0))
    site.twin.run_due()
    for level in (1.5,) if by_float else (1.8, 2.15):
        site.send({"high_float": 1} if by_float else {}, new=(level, 0))
    assert [each.station for each in site.queue().situations] == ["new", "slow"]


@pytest.mark.parametrize("analysed", [False, True])
def test_a_well_that_falls_back_has_recovered_and_asks_again_if_it_fails_again(site, analysed):
    def report(*levels, pumps=0):
        for level in levels:
            site.send(look=not analysed, mill=(level, pumps))
        if analysed:
            site.twin.run_due()
        return site.alarm()

    first = report(*RISE)
    assert "Likely a power or controller failure" in first.message
    assert len(site.told()) == 1
    site.acknowledge()
    report(*FALL, pumps=2)
    back = report(1.0)
    assert (back.active, back.recovered, back.time_to_overflow_min) == (True, True, None)
    assert "Likely" not in back.message
    assert site.queue().situations[0].title == "mill: high level (fallen back)"
    again = report(*RISE[:-1])
    assert (again.id, again.state, again.recovered) == (first.id, "unacknowledged", False)
    assert "risen again" in site.told()[1][0]["message"]
    site.acknowledge()
    site.twin.run_due()
    assert report(2.4).state == "acknowledged"


def test_a_well_that_has_spilled_and_fallen_back_ranks_below_a_warning(store):
    site = Site(store, "mill", "other")
    site.levels(*RISE, 2.8, 3.2, 3.6, 3.7, 3.7)
    assert site.alarm("overflow").time_to_overflow_min == 0
    site.levels(3.3, 2.8, 2.4, *FALL, pumps=2)
    site.send({"p1.seal_leak": 1}, other=(1.0, 0))
    site.twin.run_due()
    found = [(each.station, each.recovered, each.time_to_overflow_min) for each in site.queue().situations]
    assert found == [("other", False, None), ("mill", True, None)]


@pytest.mark.parametrize(
    ("alarm_m", "course"),
    [(2.1, [(2.15, 2), (1.95, 2), (2.2, 2), (1.9, 2)]), (1.35, CYCLE)],
    ids=["waves", "cycles"],
)
def test_what_is_usual_around_the_alarm_level_asks_nobody_again(store, alarm_m, course):
    site = Site(store, "mill", station=example_station(high_level_m=alarm_m))
    for turn in range(3):
        for well in [(1.3, 0), (1.6, 1), (1.9, 2)] * (turn == 0 and alarm_m > 2) + course:
            site.send(mill=well)
        site.twin.run_due()
        if turn == 0:
            site.acknowledge()
    assert (site.alarm().state, site.told()) == ("acknowledged", [])


def test_a_storm_counts_only_the_wells_that_are_still_high(store):
    site = Site(store, *"abcd")
    for level in RISE:
        site.send(look=False, **dict.fromkeys("abcd", (level, 2)))
    titles = []
    for falling, high in ("", "abcd"), ("d", "abc"), ("c", "ab"):
        for level in FALL:
            site.send(look=False, **dict.fromkeys(falling, (level, 2)), **dict.fromkeys(high, (2.4, 2)))
        site.twin.run_due()
        titles.append([each.title for each in site.queue().situations if each.kind == "storm"])
    assert titles == [[f"Likely a storm: high levels at {count} stations"] for count in (4, 3)] + [[]]


@pytest.mark.parametrize(
    ("contacts", "counts_down"),
    [
        ({"power_fail": 1}, True),
        ({"p1.tripped": 1, "p2.tripped": 1}, True),
        ({"p1.tripped": 1}, False),
        ({"power_fail": 1, "generator_running": 1}, False),
    ],
)
def test_a_low_well_whose_pumps_cannot_start_counts_down_its_holding_time(site, contacts, counts_down):
    for level in (0.8, 0.9, 1.0):
        site.send(contacts, look=False, mill=(level, 0))
    site.twin.run_due()
    holds_min = site.store.passes.progress()["mill"].status.holding_time_min
    assert 15 < holds_min < 40
    assert site.queue().situations[0].time_to_overflow_min == (holds_min if counts_down else None)
