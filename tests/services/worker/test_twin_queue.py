"""Which station the twin takes next."""

import datetime as dt
from dataclasses import replace
from types import SimpleNamespace

import pytest

import twin
from ingest.mqtt import Batch, Reading
from services.worker import TwinWorker, _twin
from twin.simulator import Scenario, Sensors, example_station, simulate

STATIONS = {id: replace(example_station(), id=id) for id in "abc"}
SCENARIO = Scenario(days=0.2, sensors=Sensors(period_s=60))
END = SCENARIO.start + dt.timedelta(days=SCENARIO.days)


@pytest.fixture
def fleet(store):
    worker, record = TwinWorker(store, lambda: STATIONS, clock=lambda: END), simulate(STATIONS["a"], SCENARIO).readings
    for station in STATIONS.values():
        store.add_history(station, record)
    worker.run_due()
    times_us = iter(range(int(END.timestamp() + 60) * 10**6, 2**62, 60 * 10**6))

    def report(id, *values, signal="level"):
        store.add_batch(Batch(readings=[Reading(id, signal, next(times_us), each) for each in values], rejects=[]))

    def queue():
        return [(due.station, due.urgent) for due in store.passes.due(END)]

    return SimpleNamespace(worker=worker, report=report, queue=queue)


@pytest.fixture(params=["sqlite", "postgres"])
def db_url(request):
    return request.getfixturevalue(f"{request.param}_url")


def test_a_level_that_may_raise_an_alarm_goes_first_even_if_a_lower_one_follows(fleet):
    fleet.report("b", 2.09)
    fleet.report("a", 1.0)
    fleet.report("c", 2.1, 1.0)
    fleet.report("c", 1.0)
    assert fleet.queue() == [("c", True), ("b", False), ("a", False)]
    fleet.worker.run_due()
    fleet.report("c", 1.0)
    assert fleet.queue() == [("c", False)]


def test_a_station_in_alarm_has_a_start_and_is_urgent_again_only_at_the_overflow(fleet, store):
    fleet.report("c", 1.6, 1.8, 2.0, 2.2, 2.3, 2.4)
    fleet.worker.run_due()
    assert "high_level" in {alarm.finding.kind for alarm in store.alarms.open()}
    fleet.report("a", 1.0)
    fleet.report("c", 2.5)
    assert fleet.queue() == [("c", False), ("a", False)]
    fleet.report("b", 2.2)
    assert fleet.queue() == [("b", True), ("c", False), ("a", False)]
    fleet.report("c", 3.66)
    assert ("c", True) in fleet.queue()


def test_a_long_pass_makes_way_for_the_short_ones(fleet, store, monkeypatch):
    real, alarmed = twin.replay, []

    def replay(station, *args, **kwargs):
        if station.id == "a":
            fleet.report("c", 1.6, 1.8, 2.0, 2.2, 2.3, 2.4)
        yield from real(station, *args, **kwargs)
        if station.id == "a":
            alarmed.extend(alarm.station for alarm in store.alarms.open() if alarm.finding.kind == "high_level")

    monkeypatch.setattr(_twin, "_LONG_TURN_ALONE_S", 0.0)
    monkeypatch.setattr(twin, "replay", replay)
    store.add_batch(Batch(readings=[Reading("a", "level", int(END.timestamp() - 9 * 86400) * 10**6, 1.0)]))
    fleet.worker._take_turn()
    assert alarmed == ["c"]


@pytest.mark.parametrize(("level_m", "order"), [(1.0, "acb"), (2.2, "abc")])
def test_a_worker_that_meets_another_moves_down_the_queue_unless_it_is_urgent(
    fleet, store, monkeypatch, level_m, order
):
    real, tried = store.passes.claim, []

    def claim(station, fingerprint, worker, now, **how):
        if not tried:
            assert real(station, fingerprint, "another", now)
        tried.append(station)
        return real(station, fingerprint, worker, now, **how)

    for id in "abc":
        fleet.report(id, level_m)
    monkeypatch.setattr(_twin, "_LEFT_TO_ANOTHER", 1)
    monkeypatch.setattr(_twin, "_SHORT_TURN_S", 600.0)
    monkeypatch.setattr(_twin, "_LONGEST_PACE_S", 1e-9)
    monkeypatch.setattr(store.passes, "claim", claim)
    fleet.worker._take_turn()
    assert "".join(tried) == order
    assert fleet.queue() == []


def test_readings_wait_for_one_another_unless_urgent_and_half_as_long_in_alarm(fleet, store, monkeypatch):
    def short(pace_s):
        return [due.station for due in store.passes.due_short(END, pace_s, 10)]

    fleet.report("c", 1.6, 1.8, 2.0, 2.2, 2.3, 2.4)
    fleet.worker.run_due()
    for id, level_m in (("a", 1.0), ("b", 2.2), ("c", 2.5)):
        fleet.report(id, level_m)
    with store._database.writing() as connection:
        connection.exec_driver_sql("UPDATE stations SET waiting_since_us = waiting_since_us - 3600000000")
    assert (short(9000), short(5000), short(3000)) == (["b"], ["b", "c"], ["b", "c", "a"])
