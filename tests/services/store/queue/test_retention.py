import dataclasses
import datetime as dt
import math

import pytest

import twin
from services.store import Store
from services.worker import TwinWorker
from tests.support.results import add, at
from twin.simulator import Scenario, example_station, simulate

pytestmark = pytest.mark.slow

STATION = example_station()
DAY = dt.timedelta(days=1)


@pytest.fixture(scope="module")
def readings():
    return simulate(STATION, Scenario(days=22)).readings


@pytest.fixture
def end(readings):
    return dt.datetime.fromtimestamp(readings["level"].time_s[-1], dt.UTC)


def analyse(store, end, station=STATION):
    TwinWorker(store, lambda: {station.id: station}, clock=lambda: end).run_due()
    assert store.passes.progress()[station.id].error is None


def results(store):
    return [read(STATION.id) for read in (store.results.days, store.results.runs, store.results.findings)]


def oldest(store, station=STATION.id):
    return dt.datetime.fromtimestamp(store.record(station).next_reading_s(-math.inf), dt.UTC)


def test_results_and_charts_outlive_the_readings(store, readings, end, monkeypatch):
    store.add_history(STATION, readings)
    record, first = store.record(STATION.id), oldest(store)
    store.retention.prune(end)
    assert oldest(store) == first, "readings went before the twin had seen them"

    analyse(store, end)
    before, chart = results(store), record.chart("level", None, None, 600)
    recent = record.readings("level", end - 3 * DAY)
    store.retention.prune(end - 3 * DAY)
    assert oldest(store) > first + 9 * DAY
    assert record.readings("level", end - 3 * DAY) == recent
    assert (results(store), record.chart("level", None, None, 600)) == (before, chart)
    assert record.chart("level", first, first + DAY / 2, 600)[:3] == chart[:3]

    # A straggler from the frozen time, and its correction, must not shrink an hour to what is left of it.
    for value in (99.0, chart[0].low):
        store.add_history(STATION, twin.Readings({"level": ([first.timestamp() + 1], [value])}))
    analyse(store, end)
    assert results(store) == before
    assert record.chart("level", None, None, 600)[0][2:] == (chart[0].low, 99.0)

    frozen = sum(day.date <= store.retention.frozen_until(STATION.id) for day in before[0])
    monkeypatch.setattr(twin, "TWIN_VERSION", twin.TWIN_VERSION + 1)
    for changed in (STATION, dataclasses.replace(STATION, timezone="America/Denver", pumps=STATION.pumps[:1])):
        analyse(store, end, changed)
        days, runs, _ = results(store)
        assert days[:frozen] == before[0][:frozen]
        assert runs[:500] == before[1][:500]
        assert len(days) > frozen + 1
    assert days[frozen] != before[0][frozen]


def test_chunks_go_whole_unless_another_station_needs_them(timescale, timescale_url, readings, end):
    def chunks():
        return len(timescale.execute("SELECT show_chunks('readings')", timescale_url))

    with Store(timescale_url) as store:
        store.add_history(STATION, readings)
        first, had = oldest(store), chunks()
        add(store, ((first - at(0)) / dt.timedelta(hours=1), 1.0), station="unwatched")
        analyse(store, end)
        store.retention.prune(end - 2 * DAY)
        assert 1 < chunks() < had
        assert oldest(store, "unwatched") == first < oldest(store) - 9 * DAY
