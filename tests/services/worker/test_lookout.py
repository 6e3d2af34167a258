"""The short path: alarms from the newest readings, with the twin away, failing or overtaken."""

import datetime as dt
from dataclasses import replace

import pytest

import twin
from ingest.mqtt import Batch, Reading
from services.alarms import Desk
from services.worker import Lookout, TwinWorker
from twin.simulator import Scenario, Sensors, example_station, simulate

STATION = example_station()
SCENARIO = Scenario(days=0.2, sensors=Sensors(period_s=60))
RECORD = simulate(STATION, SCENARIO).readings
RISE = (1.6, 1.8, 2.0, 2.2)


class Site:
    def __init__(self, store):
        self.store, self.now = store, SCENARIO.start + dt.timedelta(days=SCENARIO.days)
        self.stations = {STATION.id: STATION}
        self.twin = TwinWorker(store, lambda: self.stations, clock=lambda: self.now)
        self.restart()

    def restart(self):
        self.lookout = Lookout(self.store, lambda: self.stations, clock=lambda: self.now)

    def report(self, *values, signal="level", age_s=0):
        for value in values:
            self.now += dt.timedelta(minutes=1)
            batch = Batch(readings=[Reading(STATION.id, signal, int(self.now.timestamp() - age_s) * 10**6, value)])
            self.store.add_batch(batch)
            self.lookout.note(batch)
            self.lookout.run_due()

    def open(self):
        return {alarm.finding.kind: alarm for alarm in self.store.alarms.open()}

    def journal(self, kind):
        return [entry.action for entry in reversed(self.store.alarms.journal()) if entry.kind == kind]


@pytest.fixture
def db_url(request):
    return request.getfixturevalue(f"{getattr(request, 'param', 'sqlite')}_url")


ON_BOTH = pytest.mark.parametrize("db_url", ["sqlite", pytest.param("postgres", marks=pytest.mark.slow)], indirect=True)


@pytest.fixture
def site(store):
    site = Site(store)
    store.add_history(STATION, RECORD)
    site.twin.run_due()
    return site


@pytest.mark.parametrize(
    ("signal", "values", "kind"),
    [
        ("level", RISE, "high_level"),
        ("level", (*RISE, 2.5, 2.8, 3.1, 3.4, 3.7), "overflow"),
        ("p1.tripped", (0, 1), "pump_tripped"),
        ("high_float", (1,), "high_level"),
        ("h2s", (900, 900), "high_h2s"),
    ],
)
def test_the_twin_agrees_later_and_the_alarm_keeps_its_identity(site, signal, values, kind):
    site.report(*values[:-1], signal=signal)
    assert kind not in site.open()
    site.report(values[-1], signal=signal)
    first = site.open()[kind]
    assert (first.live, first.finding.raised_at) == (True, site.now)
    assert [due.urgent for due in site.store.passes.due(site.now)] == [True]
    Desk(site.store, site.now, "ann").acknowledge([first.id])
    site.twin.run_due()
    later = site.open()[kind]
    assert (later.id, later.state, later.finding.raised_at) == (first.id, "acknowledged", first.finding.raised_at)
    assert site.journal(kind) == ["raise", "acknowledge"]


@ON_BOTH
def test_with_no_twin_at_all_an_alarm_comes_goes_and_comes_again_through_a_restart(store):
    site = Site(store)
    site.report(1.0, 1.2, 1.4, *RISE)
    site.report(1, 0, 1, signal="power_fail")
    site.restart()
    site.report(1.95, 1.8, 1.6, *[1.4] * 12)
    assert site.open().keys() == {"power_failure"}
    site.report(*RISE)
    assert site.journal("high_level") == site.journal("power_failure") == ["raise", "clear", "raise"]


def test_a_twin_that_fails_on_the_station_holds_up_no_alarm(site, monkeypatch):
    monkeypatch.setattr(twin, "replay", lambda *_, **__: 1 / 0)
    site.report(1.5)
    site.twin.run_due()
    assert site.store.passes.progress()[STATION.id].error
    site.report(*RISE)
    assert "high_level" in site.open()


@ON_BOTH
def test_a_pass_that_began_before_the_flood_does_not_withdraw_its_alarm(site, monkeypatch):
    real = twin.replay

    def replay(*args, **kwargs):
        yield from list(real(*args, **kwargs))
        monkeypatch.undo()
        site.report(*RISE)

    site.report(1.5)
    monkeypatch.setattr(twin, "replay", replay)
    site.twin.run_due()
    assert site.journal("high_level") == ["raise"]
    assert site.twin.run_due() == 1
    assert site.journal("high_level") == ["raise"]


def test_an_edited_alarm_level_holds_from_the_next_reading(site):
    site.stations = {STATION.id: replace(STATION, wet_well=replace(STATION.wet_well, high_level_m=1.75))}
    site.report(1.6, 1.8)
    assert site.open()["high_level"].finding.expected == 1.75


def test_backfill_is_left_to_the_twin(site):
    site.now += dt.timedelta(hours=3)
    site.report(*RISE, age_s=7200)
    assert site.open() == {}


def test_a_look_that_the_store_refused_is_made_again(site, monkeypatch):
    site.report(*RISE[:-1])
    with monkeypatch.context() as patch, pytest.raises(OSError, match="away"):
        patch.setattr(site.store.vigils, "of", lambda _: (_ for _ in ()).throw(OSError("away")))
        site.report(RISE[-1])
    site.lookout.run_due()
    assert "high_level" in site.open()


@pytest.mark.parametrize(
    ("levels_m", "kinds"),
    [((3.7,), {"high_level", "overflow"}), ((4.6, 4.62, 4.61), {"high_level"}), ((5.0, 5.0, 5.0), {"high_level"})],
)
def test_a_leap_to_the_overflow_or_far_past_it_alarms(site, levels_m, kinds):
    site.report(1.0, *levels_m[:-1])
    assert not site.open()
    site.report(levels_m[-1])
    ids = {kind: alarm.id for kind, alarm in site.open().items()}
    assert ids.keys() == kinds
    site.twin.run_due()
    assert {kind: site.open()[kind].id for kind in kinds} == ids
    assert ("sensor has failed" in site.open()["high_level"].finding.message) == (levels_m[0] > 4)


def test_an_old_flood_that_comes_among_live_messages_wakes_nobody(site):
    site.now += dt.timedelta(hours=4)
    for level_m in RISE:
        site.report(level_m, age_s=7200)
        site.report(0.0, signal="p1.current")
        site.twin.run_due()
    assert not site.open()["high_level"].live
    site.report(2.2)
    site.twin.run_due()
    assert all(alarm.live for alarm in site.open().values() if alarm.finding.kind == "high_level")


def test_the_first_message_of_a_new_station_says_which_pumps_run(store):
    site = Site(store)
    at_us = int(site.now.timestamp()) * 10**6
    values = {"level": 2.5, "p1.current": 19.0, "p2.current": 19.0}
    store.add_batch(Batch(readings=[Reading(STATION.id, name, at_us, value) for name, value in values.items()]))
    site.twin.run_due()
    assert "Every pump is running" in site.open()["high_level"].finding.message
