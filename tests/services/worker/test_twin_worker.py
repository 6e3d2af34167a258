import datetime as dt
import random
import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

import twin
from ingest.mqtt import Batch, Reading
from services.worker import TwinWorker
from tests.support import wait_for
from twin.simulator import Fault, Scenario, Sensors, example_station, simulate

pytestmark = pytest.mark.slow

STATION = example_station(timezone="America/New_York")
SCENARIO = Scenario(
    days=7,
    sensors=Sensors(period_s=60, gaps=((1.2, 2.6),)),
    faults=(Fault("blockage", pump="p2", start_day=5, size=0.4),),
)
END = SCENARIO.start + dt.timedelta(days=SCENARIO.days)


@pytest.fixture(scope="module")
def record():
    return simulate(STATION, SCENARIO).readings


@pytest.fixture
def world():
    return SimpleNamespace(now=END, stations={STATION.id: STATION})


@pytest.fixture
def worker(store, world):
    return TwinWorker(store, lambda: world.stations, clock=lambda: world.now)


@pytest.fixture
def replayed(monkeypatch):
    """The dates of the steps that the real twin is asked for."""
    dates, real = [], twin.replay

    def replay(*args, **kwargs):
        for step in real(*args, **kwargs):
            dates.append(step.day.date)
            yield step

    monkeypatch.setattr(twin, "replay", replay)
    return dates


def in_order(record):
    readings = [
        Reading(STATION.id, signal, round(time_s * 1e6), value)
        for signal, series in record.items()
        for time_s, value in zip(series.time_s.tolist(), series.value.tolist(), strict=True)
    ]
    return sorted(readings, key=lambda reading: reading.time_us)


def stored(store, id=STATION.id):
    results = store.results
    return twin.Results(
        station=id,
        runs=results.runs(id),
        days=results.days(id),
        findings=results.findings(id),
        status=store.passes.progress()[id].status,
    )


@pytest.mark.parametrize("seed", range(4))
def test_results_equal_analyze_whatever_the_batching_order_or_repeats(store, worker, record, seed):
    chance, readings = random.Random(seed), in_order(record)
    cuts = sorted(chance.sample(range(len(readings)), 11))
    batches = [readings[first:last] for first, last in zip([0, *cuts], [*cuts, None], strict=True)]
    if seed:
        batches += chance.sample(batches, 2)
        chance.shuffle(batches)
        batches.insert(0, [each._replace(value=each.value + 1) for each in chance.sample(readings, 50)])
    for batch in batches:
        store.add_batch(Batch(readings=batch, rejects=[]))
        worker.run_due()
    expected = twin.analyze(STATION, record, now=END)
    assert len(expected.runs) > 100
    assert stored(store) == expected
    assert [(alarm.finding.kind, alarm.finding.pump) for alarm in store.alarms.open()] == [("blockage", "p2")]


def test_a_pass_costs_only_what_is_new(store, worker, record, replayed):
    *history, newest = in_order(record)
    store.add_batch(Batch(readings=history, rejects=[]))
    worker.run_due()
    assert len(replayed) >= 7
    replayed.clear()
    store.add_batch(Batch(readings=history, rejects=[]))
    assert worker.run_due() == 0
    store.add_batch(Batch(readings=[newest], rejects=[]))
    worker.run_due()
    assert 1 <= len(replayed) <= 2


def test_a_changed_station_or_twin_recomputes_everything_and_a_restart_nothing(store, record, replayed, monkeypatch):
    def restart(station):
        replayed.clear()
        TwinWorker(store, lambda: {station.id: station}, clock=lambda: END).run_due()
        return len(replayed)

    store.add_history(STATION, record)
    days = restart(STATION)
    assert restart(STATION) == 0
    wider = replace(STATION, wet_well=replace(STATION.wet_well, area_m2=6.0))
    assert restart(wider) == days > 0
    assert stored(store) == twin.analyze(wider, record, now=END)
    monkeypatch.setattr(twin, "TWIN_VERSION", twin.TWIN_VERSION + 1)
    assert restart(wider) == days


def test_silence_raises_an_alarm_with_no_reading_to_prompt_it(store, worker, record, world):
    def is_silent():
        worker.run_due()
        return "telemetry_silent" in {alarm.finding.kind for alarm in store.alarms.open()}

    store.add_history(STATION, record)
    assert not is_silent()
    world.now = stored(store).status.silent_at + dt.timedelta(seconds=1)
    assert is_silent()
    assert worker.run_due() == 0
    store.add_history(STATION, twin.Readings({"level": ([world.now.timestamp()], [1.0])}))
    assert not is_silent()


def test_one_stations_failure_is_shown_stops_no_other_and_is_retried(store, worker, record, world, caplog):
    world.stations["broken"] = replace(STATION, id="broken", timezone="Nowhere/Land")
    for id in ("broken", STATION.id):
        store.add_history(world.stations[id], record)
    assert worker.run_due() == 2
    assert "Nowhere/Land" in store.passes.progress()["broken"].error
    assert "failed on station broken" in caplog.text
    assert stored(store) == twin.analyze(STATION, record, now=END)
    assert worker.run_due() == 0
    world.now += dt.timedelta(minutes=1)
    assert worker.run_due() == 1
    world.stations["broken"] = replace(STATION, id="broken")
    worker.run_due()
    assert store.passes.progress()["broken"].error is None
    assert stored(store, "broken").runs == stored(store).runs


def test_two_workers_racing_a_writer_lose_nothing(store, record):
    readings = in_order(record)
    batches = [readings[first : first + 500] for first in range(0, len(readings), 500)]
    random.Random(0).shuffle(batches)
    written = threading.Event()

    def work(name):
        worker = TwinWorker(store, lambda: {STATION.id: STATION}, name=name, clock=lambda: END)
        while not written.wait(0.005):
            worker.run_due()
        worker.run_due()

    threads = [threading.Thread(target=work, args=(name,), daemon=True) for name in "ab"]
    for thread in threads:
        thread.start()
    for batch in batches:
        store.add_batch(Batch(readings=batch, rejects=[]))
    written.set()
    wait_for(lambda: not any(thread.is_alive() for thread in threads))
    assert stored(store) == twin.analyze(STATION, record, now=END)


def test_a_stop_abandons_the_pass_and_another_worker_takes_it_at_once(store, worker, record, world, monkeypatch):
    real, began = twin.replay, threading.Event()

    def endless_replay(*args, **kwargs):
        first = next(real(*args, **kwargs))
        began.set()
        while True:
            yield replace(first, runs=[])

    store.add_history(STATION, record)
    with monkeypatch.context() as patch:
        patch.setattr(twin, "replay", endless_replay)
        worker.start()
        wait_for(began.is_set)
        worker.stop()
    assert store.results.days(STATION.id) == []
    assert TwinWorker(store, lambda: world.stations, name="other", clock=lambda: END).run_due() == 1
    assert stored(store) == twin.analyze(STATION, record, now=END)
