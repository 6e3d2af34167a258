import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from ingest.mqtt import Batch, Reading
from services.store import Store
from tests.support.results import T0_US, add, at


def extremes(store, start=None, end=None, points=1000, station="mill"):
    return store.record(station).chart("level", start, end, points)


def assert_charts_the_readings(store, points, station="mill"):
    readings, rows = store.record(station).readings("level"), extremes(store, points=points, station=station)
    assert 0 < len(rows) <= points
    within = [[value for time, value in readings if row.start <= time < row.end] for row in rows]
    assert sum(map(len, within)) == len(readings)
    assert [(row.low, row.high) for row in rows] == [(min(values), max(values)) for values in within]


@pytest.mark.parametrize("first_h", [0, -56.2 * 8766], ids=["2026", "across 1970"])
def test_charts_equal_the_readings_however_they_came(store, first_h):
    chance = random.Random(1)
    for _ in range(8):
        add(store, *((round(first_h) + chance.randrange(-300, 300) / 4, chance.uniform(-5, 5)) for _ in range(150)))
    for points in (2, 7, 40, 200, 1000, 10_000):
        assert_charts_the_readings(store, points)


def test_a_late_peak_shows_and_its_correction_takes_it_away(store):
    add(store, (0, 1.0), (0.5, 2.0), (9000, 1.5))
    add(store, (0.25, 9.0))
    assert extremes(store)[0][2:] == (1.0, 9.0)
    add(store, (0.25, 0.5))
    assert extremes(store)[0][2:] == (0.5, 2.0)


def test_a_range_is_covered_by_whole_steps(store):
    add(store, *((hours / 2, hours) for hours in range(100)))
    assert extremes(store, at(1.5), at(3), points=3) == [(at(h), at(h + 1), 2 * h, 2 * h + 1) for h in (1, 2, 3)]
    assert extremes(store, at(0.1), at(0.2)) == extremes(store, at(90)) == extremes(store, station="nowhere") == []


def test_writers_that_overlap_store_each_reading_once(db_url):
    def write(seed):
        chance = random.Random(seed)
        with Store(db_url) as own:
            for number in range(8):
                keys = [(station, number * 40 + minute) for station in "abc" for minute in range(40)]
                rows = [Reading(id, "level", T0_US + minute * 60 * 10**6, minute % 97) for id, minute in keys]
                chance.shuffle(rows)
                yield own.add_batch(Batch(readings=rows, rejects=[]))

    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(lambda seed: sum(write(seed)), range(3))) == 8 * 3 * 40
    with Store(db_url) as store:
        assert_charts_the_readings(store, 10, "b")
