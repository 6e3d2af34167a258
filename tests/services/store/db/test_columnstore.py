"""The locks that keep reads whole. The Apache edition cannot compress, so the store is only told that it does here.

tests/bench/columnstore.py runs the same reads beside real compression.
"""

import datetime as dt
import re
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psycopg
import pytest

from ingest.mqtt import Batch, Reading
from services.store import Store
from services.store._db import columnstore
from services.store._readings.following import read_following
from tests.support import wait_for
from tests.support.results import T0, add, at, recompute, status, step


@pytest.fixture
def store(timescale_url):
    with Store(timescale_url) as store:
        store._database.has_columnstore = True
        yield store


@pytest.fixture
def statements(monkeypatch):
    """What the driver is asked to do, with None where a transaction ends."""
    seen = []

    def watch(owner, name, note):
        real = getattr(owner, name)

        def watched(self, *arguments, **options):
            seen.append(note(*arguments))
            return real(self, *arguments, **options)

        monkeypatch.setattr(owner, name, watched)

    watch(psycopg.Cursor, "execute", lambda query, *_: str(query))
    watch(psycopg.Connection, "commit", lambda: None)
    watch(psycopg.Connection, "rollback", lambda: None)
    return seen


def before_each_read(statements):
    """For each statement that reads the readings, those before it in its transaction."""
    found, earlier = [], []
    for statement in statements:
        if statement and re.search(r"(FROM|JOIN) readings\b", statement):
            found.append(list(earlier))
        earlier = [] if statement is None else [*earlier, statement]
    statements.clear()
    return found


def is_lock(statement):
    return statement.startswith("LOCK TABLE _timescaledb_internal.")


def move_clock(monkeypatch, to):
    monkeypatch.setattr(columnstore, "time", SimpleNamespace(**vars(time) | {"time": to.timestamp}))


def test_every_read_of_old_readings_locks_their_chunks_first(store, statements, monkeypatch):
    move_clock(monkeypatch, at(24 * 400))
    add(store, *((hours, 1.0) for hours in range(0, 24 * 40, 6)))
    store.passes.enrol({"mill": "first"}, "test", T0)
    claim, record = store.passes.claim("mill", "first", "test", T0), store.record("mill")
    statements.clear()
    for read in (
        lambda: record.window(T0.timestamp(), at(24).timestamp()),
        lambda: record.next_reading_s(at(1).timestamp()),
        lambda: record.readings("level"),
        lambda: record.chart("level", at(0), at(12), 1000),
        lambda: store.passes.upstream_runs(claim, ["above"]),
    ):
        assert read()
        reads = before_each_read(statements)
        assert reads
        assert all(earlier and is_lock(earlier[0]) for earlier in reads)  # any query would have taken the snapshot

    recompute(store, [*map(step, range(38)), step(38, status=status(24 * 39))])
    statements.clear()
    store.retention.prune(at(24 * 36))
    *drops, last_look = before_each_read(statements)  # which finds that no chunk is left that far back
    assert drops
    assert all(any(map(is_lock, earlier)) for earlier in drops)
    assert not last_look
    assert record.readings("level")[0][0] > at(24 * 7)


def test_a_pass_locks_what_follows_its_pack(store, statements, monkeypatch):
    move_clock(monkeypatch, at(24 * 400))
    add(store, (0, 1.0))
    statements.clear()
    with store._database.writing() as connection:
        signals, _ = read_following(store._database, connection, "mill", 0, 2**55)
    assert signals["level"].value.tolist() == [1.0]
    (earlier,) = before_each_read(statements)
    assert any(map(is_lock, earlier))


def test_only_the_old_chunks_that_are_read_are_locked(store, statements, monkeypatch):
    move_clock(monkeypatch, now := at(24 * 100))
    add(store, (0, 1.0), (24 * 30, 1.0), (24 * 100, 1.0))
    record = store.record("mill")

    def locked(start, end):
        statements.clear()
        assert len(record.readings("level", start, end)) >= 1
        return sum(each.count("_timescaledb_internal.") for each in filter(None, statements) if is_lock(each))

    assert locked(at(0), at(1)) == 1
    assert locked(at(0), at(24 * 31)) == 2
    assert locked(now - dt.timedelta(days=5), None) == 0
    assert len([each for each in statements if each]) <= 2  # the pool's ping, and the read
    store._database.has_columnstore = False
    assert locked(at(0), None) == 0


def test_a_chunk_that_is_dropped_before_it_is_locked_is_done_without(store, timescale, timescale_url, monkeypatch):
    move_clock(monkeypatch, at(24 * 400))
    find = columnstore.locks_for

    def find_then_drop(connection, *span):
        locks = find(connection, *span)
        timescale.execute("SELECT drop_chunks('readings', older_than => 1e15::bigint)", timescale_url)
        return locks

    monkeypatch.setattr(columnstore, "locks_for", find_then_drop)
    add(store, (0, 1.0))
    ancient = Batch(readings=[Reading("mill", "level", 10**14, 5.0)], rejects=[])
    store.add_batch(ancient)
    assert store.record("mill").readings("level") == [(at(0), 1.0)]
    store.add_batch(ancient)
    with store._database.writing() as connection:
        store._database.hold_span(connection, 0, 2**55)
        assert connection.exec_driver_sql("SELECT value FROM readings").all() == [(1.0,)]


def test_a_late_reading_interrupts_the_compression_of_its_own_chunk(store, timescale, timescale_url, monkeypatch):
    move_clock(monkeypatch, at(24 * 400))
    monkeypatch.setattr(columnstore, "_PATIENCE_S", 0.1)
    add(store, (24 * 30, 1.0))
    ((chunk,),) = timescale.execute("SELECT show_chunks('readings')::text", timescale_url)
    slow = f"LOCK TABLE {chunk} IN EXCLUSIVE MODE; SELECT pg_sleep(20)"
    timescale.execute(f"CREATE PROCEDURE wetwell_compress() LANGUAGE sql AS '{slow}'", timescale_url)
    sleeping = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    with ThreadPoolExecutor() as pool:
        job = pool.submit(timescale.execute, "CALL public.wetwell_compress()", timescale_url)
        wait_for(lambda: timescale.execute(sleeping))
        assert add(store, (0, 1.0), (24 * 60, 1.0), (24 * 400, 1.0)) == 3
        assert timescale.execute(sleeping)
        assert add(store, (24 * 30 + 1, 1.0)) == 1
        assert isinstance(job.exception(), psycopg.errors.QueryCanceled)
