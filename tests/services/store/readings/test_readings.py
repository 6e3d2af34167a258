import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.mqtt import Batch, Reading, Reject
from services.store import DATABASE_ERRORS
from services.store._readings import reject_room, series
from tests.support.results import T0_US, add, at
from twin import Pump, Readings, Station

MILL = Station(id="mill", pumps=(Pump(id="p1"),))


def as_lists(window):
    return {signal: (time_s.tolist(), value.tolist()) for signal, (time_s, value) in window.items()}


def test_a_repeat_changes_nothing_and_another_value_replaces(store):
    assert add(store, (0, 1.0), (1, 2.0)) == 2
    assert add(store, (1, 2.0), (0, 1.0)) == 0
    assert add(store, (1, 9.0), (1, 2.0)) == 0
    assert add(store, (0, 1.0), (1, 2.5)) == 1
    assert store.record("mill").readings("level") == [(at(0), 1.0), (at(1), 2.5)]


def test_stations_and_signals_are_kept_apart(store):
    add(store, (0, 1.0))
    add(store, (0, 2.0), signal="p1.current")
    add(store, (-1, 3.0), station="o'river; --")
    start_s = at(0).timestamp()
    assert as_lists(store.record("mill").window(-math.inf, math.inf)) == {
        "level": ([start_s], [1.0]),
        "p1.current": ([start_s], [2.0]),
    }
    assert store.record("mill").next_reading_s(-math.inf) == start_s
    assert store.record("o'river; --").next_reading_s(-math.inf) == start_s - 3600
    assert store.record("nowhere").next_reading_s(-math.inf) is None


times_us = st.integers(T0_US - 10, T0_US + 9)  # a second with more than ten readings would be thinned
bounds_s = st.sampled_from([-math.inf, math.inf]) | st.floats((T0_US - 15) / 1e6, (T0_US + 15) / 1e6)
rows = st.tuples(st.sampled_from(["level", "flow"]), times_us, st.floats(allow_nan=False, allow_infinity=False))


def test_the_stored_record_equals_one_in_memory_to_the_last_bit(store):
    numbers = itertools.count()

    @settings(max_examples=25)
    @given(batches=st.lists(st.lists(rows, max_size=15), max_size=4), spans=st.lists(st.tuples(bounds_s, bounds_s)))
    def check(batches, spans):
        station, given_in_order = f"s{next(numbers)}", {}
        for batch in batches:
            store.add_batch(Batch(readings=[Reading(station, *row) for row in batch], rejects=[]))
            for signal, time_us, value in batch:
                times, values = given_in_order.setdefault(signal, ([], []))
                times.append(time_us / 1e6)
                values.append(value)
        stored, expected = store.record(station), Readings(given_in_order)
        for start_s, end_s in [(-math.inf, math.inf), *spans]:
            assert as_lists(stored.window(start_s, end_s)) == as_lists(expected.window(start_s, end_s))
            assert stored.next_reading_s(start_s) == expected.next_reading_s(start_s)

    check()


def test_history_arrives_whole_through_many_slices(store, monkeypatch):
    monkeypatch.setattr(series, "_READINGS_PER_SLICE", 700)
    random = np.random.default_rng(1)
    sizes = {"level": 3000, "p1.current": 1001, "rain": 1}
    history = Readings(
        {name: ((T0_US + random.choice(10**11, n, replace=False)) / 1e6, random.random(n)) for name, n in sizes.items()}
    )
    assert store.add_history(MILL, history) == 4002
    assert store.add_history(MILL, history) == 0
    assert store.add_history(MILL, Readings({})) == 0
    assert as_lists(store.record("mill").window(-math.inf, math.inf)) == as_lists(history)


def test_a_batch_that_fails_leaves_nothing_and_can_be_retried(store):
    batch = Batch(readings=[Reading("mill", "level", T0_US, 1.0)], rejects=[reject(0)])
    with store._database.writing() as connection:
        connection.exec_driver_sql("ALTER TABLE stations RENAME TO hidden")
    with pytest.raises(DATABASE_ERRORS, match="stations"):
        store.add_batch(batch)
    assert store.record("mill").readings("level") == store.rejects.newest() == []
    with store._database.writing() as connection:
        connection.exec_driver_sql("ALTER TABLE hidden RENAME TO stations")
    assert store.add_batch(batch) == 1
    assert len(store.rejects.newest()) == 1


def reject(number, **changes):
    fields = {"topic": "wetwell/x/level", "payload": b"?", "reason": f"reason {number}", "station": None}
    return Reject(received_us=T0_US + number, **fields | changes)


@pytest.mark.parametrize(
    ("quiet", "noisy"),
    [
        ({"station": "mill"}, lambda _: {"station": "loud"}),
        ({"topic": "wetwell/mill/level"}, lambda n: {"topic": f"wetwell/loud/{n}"}),
        ({"topic": "wetwell/mill/level"}, lambda n: {"topic": f"wetwell/{n}/level"}),
    ],
    ids=["a station", "an unknown station", "ever new topics"],
)
def test_a_noisy_sender_pushes_out_only_its_own_oldest_rejects(quiet, noisy, store, monkeypatch):
    monkeypatch.setattr(reject_room, "_ROOM_BYTES", {True: 20_000, False: 20_000})
    store.add_batch(Batch(rejects=[reject(number, **quiet) for number in range(20)]))
    for first in range(100, 500, 50):
        store.add_batch(Batch(rejects=[reject(number, **noisy(number)) for number in range(first, first + 50)]))
    assert len(store.rejects.newest(station="mill")) == 20
    reasons = [each.reason for each in store.rejects.newest()][:-20]
    assert 100 < len(reasons) < 150
    assert reasons == [f"reason {499 - number}" for number in range(len(reasons))]


def test_any_reject_can_be_stored(store):
    store.add_batch(Batch(readings=[], rejects=[reject(0, reason="key \ud800\0", payload=b"\xff" * 10**6)]))
    (kept,) = store.rejects.newest()
    assert (kept.reason, len(kept.payload), kept.payload_bytes) == ("key \\ud800\\x00", 8192, 10**6)


@pytest.mark.parametrize("known", [0, 2, 4000], ids=["all new", "a few known", "most known"])
def test_a_backlog_is_stored_once_with_its_rejects_whatever_it_repeats(known, store):
    backlog = [Reading("mill", "level", T0_US + n * 256, float(n)) for n in range(6000)]
    earlier = [backlog[-1]._replace(value=-1.0), *backlog[: known - 1]] if known else []
    store.add_batch(Batch(earlier))
    assert store.add_batch(Batch(backlog, [reject(0)])) == 6000 - max(0, known - 1)
    assert [value for _, value in store.record("mill").readings("level")] == list(range(6000))
    assert len(store.rejects.newest()) == 1
    steps = store.record("mill").chart("level", None, None, 2)
    assert (min(step.low for step in steps), max(step.high for step in steps)) == (0, 5999)
    assert store.add_batch(Batch(backlog)) == 0
