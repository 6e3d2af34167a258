"""The store on TimescaleDB's Community edition, which the tests cannot run. Exits 1 if a bar is missed.

Run from the project's root: python -m tests.bench.columnstore postgresql://postgres@127.0.0.1:5432/postgres [PART...]
The user must be able to create databases. Each part makes its own, and drops it. All readings are simulated.
"""

import datetime as dt
import itertools
import secrets
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from unittest import mock

import psycopg
from sqlalchemy import make_url

from ingest.mqtt import Batch, Reading
from services.store import Store, back_up, restore
from services.store._copy.contents import snapshot
from services.store._db import columnstore
from services.store._db.opening import open_database
from services.worker import TwinWorker
from tests.bench._bars import print_bars
from tests.support import wait_for
from twin.simulator import Scenario, Sensors, example_station, simulate

DAY_US = 86_400 * 10**6
OLD_US = 2900 * 7 * DAY_US  # the start of a chunk in 2025
JOB = """CALL wetwell_compress(0, '{"search_path": "public"}')"""
SUMS = "SELECT count(*), sum(hashtextextended(readings::text, 0)) FROM readings"
COMPRESSED = "SELECT count(*) FILTER (WHERE is_compressed), count(*) FROM timescaledb_information.chunks"


def ask(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchone() if cursor.description else None


@contextmanager
def database(server):
    name = f"wetwell_bench_{secrets.token_hex(4)}"
    ask(server, f"CREATE DATABASE {name}")
    try:
        yield make_url(server).set(database=name).render_as_string(hide_password=False)
    finally:
        ask(server, f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def opened(url):
    """The job runs only when it is called."""
    with Store(url) as store:
        assert store._database.has_columnstore, "this server has no columnstore"
        ask(url, "SELECT alter_job(job_id, scheduled => false) FROM timescaledb_information.jobs WHERE job_id >= 1000")
        yield store


def add(store, time_us, value=1.0, station="s1"):
    store.add_batch(Batch(readings=[Reading(station, "level", time_us, value)], rejects=[]))


def pour(url, stations, first_us, last_us, step_us):
    ask(url, f"INSERT INTO series (station, signal) SELECT 's' || n, 'level' FROM generate_series(1, {stations}) n")
    times = f"generate_series({first_us}, {last_us}, {step_us}) t"
    ask(url, f"INSERT INTO readings SELECT id, t, round(random() * 200) / 100 FROM {times}, series ORDER BY t, id")


def levels(store, first_us, last_us):
    return store.record("s1").window(first_us / 1e6, last_us / 1e6)["level"].value


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


@contextmanager
def repeating(*works):
    """Each runs over and over in a thread. Gives the list of each one's times."""
    done, times = threading.Event(), [[] for _ in works]

    def repeat(work, taken):
        while not done.wait(0.005):
            taken.append(seconds(work))

    with ThreadPoolExecutor(len(works)) as pool:
        running = list(map(pool.submit, itertools.repeat(repeat), works, times))
        try:
            yield times
        finally:
            done.set()
        for each in running:
            each.result()


def life(server):
    """A store as the Apache edition leaves it is compressed, backed up, restored, corrected and pruned."""
    station = example_station()
    record = simulate(station, Scenario(days=28, sensors=Sensors(period_s=10))).readings
    with database(server) as url, database(server) as second, tempfile.TemporaryDirectory() as folder:
        with mock.patch.multiple(columnstore, SWITCH_ON=(), SCHEDULE=()), Store(url) as store:
            store.add_history(station, record)
            TwinWorker(store, lambda: {station.id: station}).run_due()
        before, size = ask(url, SUMS), "SELECT hypertable_size('readings')"
        plain = ask(url, size)[0] / before[0]
        with opened(url) as store:
            ask(url, JOB)
            done, chunks = ask(url, COMPRESSED)
            yield "The upgrade keeps every reading", f"{before[0]:,}", ask(url, SUMS) == before and done == chunks
            small = ask(url, size)[0] / before[0]
            yield "A tenth of the bytes a reading", f"{small:.1f}, from {plain:.1f}", small < plain / 10

            first_us = round(record["level"].time_s[0] * 1e6)
            add(store, first_us + 1, 9.0, station.id)
            add(store, first_us, 8.0, station.id)
            taken_s = seconds(lambda: back_up(url, Path(folder, "backup.zip")))
            restored_s = seconds(lambda: restore(Path(folder, "backup.zip"), second))
            done, _ = ask(second, COMPRESSED)
            measured = f"{taken_s:.1f} s and {restored_s:.1f} s; {done} of {chunks} chunks compressed on the way"
            yield "Backup and restore", measured, ask(second, SUMS) == ask(url, SUMS) and done >= chunks - 1

            span = f"readings WHERE series_id = 1 AND time_us BETWEEN {first_us + DAY_US} AND {first_us + 9 * DAY_US}"
            (within,) = ask(url, f"SELECT count(*) FROM {span}")
            with store._database.writing() as connection:
                store._database.hold_span(connection, first_us + DAY_US, first_us + 9 * DAY_US)
                connection.exec_driver_sql(f"DELETE FROM {span}")
            ask(url, JOB)
            yield (
                "A span is deleted",
                f"{within:,} readings",
                within > 0 and ask(url, SUMS)[0] == before[0] + 1 - within,
            )

            TwinWorker(store, lambda: {station.id: station}).run_due()
            store.retention.prune(dt.datetime.now(dt.UTC))
            _, left = ask(url, COMPRESSED)
            yield "Retention drops chunks", f"{left} of {chunks} left", left < chunks


def short_reads(server, run_s=25):
    """Late readings and corrections keep coming for a chunk that is compressed over and over."""

    def trial(url, locking):
        with opened(url) as store:
            pour(url, 5, OLD_US, OLD_US + 2999 * 10**6, 10**6)
            ask(url, JOB)
            store._database.has_columnstore = locking
            stored, wrong, compressions = [3000], [], []

            def write():
                add(store, OLD_US + stored[0] * 10**6)
                stored[0] += 1
                add(store, OLD_US + stored[0] // 2 * 10**6, stored[0])
                time.sleep(0.05)

            def read():
                least = stored[0]
                wrong.append(not least <= len(levels(store, OLD_US, OLD_US + DAY_US)) <= stored[0] + 1)

            def read_while_writing():
                least = stored[0]
                with store._database.writing() as connection:
                    store._database.hold_span(connection, OLD_US, OLD_US + DAY_US)
                    found = store._database.samples(connection, 1, OLD_US, OLD_US + DAY_US)
                wrong.append(not least <= len(found) <= stored[0] + 1)

            def compress():
                with suppress(psycopg.errors.RaiseException):
                    ask(url, JOB)
                    compressions.append(1)

            with repeating(write, read, read_while_writing, compress) as (writes_s, *_):
                time.sleep(run_s)
            store._database.has_columnstore = True
            whole = len(levels(store, OLD_US, OLD_US + DAY_US)) == stored[0]
            measured = f"{sum(wrong)} of {len(wrong):,}, beside {len(compressions)} runs of the job"
            return sum(wrong) + (not whole), measured, max(writes_s)

    with database(server) as one, database(server) as other:
        (_, without, _), (wrong, measured, write_s) = trial(one, False), trial(other, True)
    yield "No read is short", f"{measured}. Yardstick, without the locks: {without}", not wrong
    yield "No late reading waits 2 s", f"{write_s:.2f} s at worst", write_s < 2


def cost(server):
    """Two years of chunks."""
    now_us = round(time.time() * 1e6)
    for days in (7, 1):
        with database(server) as url, opened(url) as store:
            ask(url, f"SELECT set_chunk_time_interval('readings', {days * DAY_US})")
            pour(url, 2, now_us - 730 * DAY_US, now_us, DAY_US // 24)
            ask(url, JOB)

            def median_ms(first_us, locking, store=store):
                store._database.has_columnstore = locking
                return 1000 * statistics.median(
                    seconds(lambda: levels(store, first_us, first_us + DAY_US)) for _ in range(100)
                )

            def lock_all(store=store):
                with store._database.reading() as connection:
                    connection.exec_driver_sql("LOCK TABLE readings IN ROW SHARE MODE")

            whole_ms = 1000 * statistics.median(seconds(lock_all) for _ in range(100))
            for name, first_us in (("today", now_us - DAY_US), ("an old day", now_us - 300 * DAY_US)):
                locked, bare = median_ms(first_us, True), median_ms(first_us, False)
                measured = f"{locked:.1f} ms. Yardsticks: no lock {bare:.1f} ms; locking every chunk {whole_ms:.1f} ms"
                yield f"Reading {name}, {days}-day chunks", measured, locked < bare + 10


def stalls(server):
    """The longest that ingest and reads wait while a chunk of 4.3 million readings is compressed, or cannot be."""
    with database(server) as url, opened(url) as store:
        pour(url, 500, OLD_US, OLD_US + DAY_US - 1, 10 * 10**6)
        now_us, numbers = round(time.time() * 1e6), itertools.count(1)
        add(store, now_us)
        works = {
            "ingest": lambda: add(store, now_us + next(numbers)),
            "newest": lambda: levels(store, now_us - DAY_US, now_us + DAY_US),
            "that chunk": lambda: levels(store, OLD_US, OLD_US + DAY_US // 24),
        }
        late = {"a late reading": lambda: add(store, OLD_US + next(numbers))}

        def job():
            with suppress(psycopg.errors.RaiseException):
                ask(url, JOB)

        def watched(name, works):
            with repeating(*works.values()) as times:
                time.sleep(0.5)
                job_s = seconds(job)
                time.sleep(0.5)
            worst = ", ".join(f"{each} {max(taken):.2f} s" for each, taken in zip(works, times, strict=True))
            return name, f"{worst}; the job took {job_s:.1f} s", max(map(max, times)) < 2

        @contextmanager
        def backup_under_way():
            with closing(open_database(url)) as other, snapshot(other):
                yield

        def long_read():
            return store._database.reading_span(OLD_US, OLD_US + DAY_US)

        def interrupted():
            """By the server's own worker, as it runs in service."""
            jobs = "FROM timescaledb_information.jobs WHERE job_id >= 1000"
            ask(url, f"SELECT alter_job(job_id, scheduled => true, next_start => now()) {jobs}")
            running = "SELECT 1 FROM pg_locks WHERE mode = 'ExclusiveLock' AND relation::regclass::text LIKE '%chunk'"
            wait_for(lambda: ask(url, running))
            waited_s = seconds(late["a late reading"])
            ask(url, f"SELECT alter_job(job_id, scheduled => false) {jobs}")
            return "A late reading for that chunk", f"{waited_s:.2f} s", waited_s < 2

        with backup_under_way():
            yield watched("During a backup", works | late)
        with long_read():
            yield watched("Behind a long read", works)
        yield interrupted()
        yield "It gave way to all three", "", ask(url, COMPRESSED)[0] == 0
        yield watched("During a compression", works)
        yield "It compressed the chunk", "", ask(url, COMPRESSED)[0] == 1
        with long_read():
            yield watched("Recompression behind a read", works | late)
        yield watched("During a recompression", works | late)


def main(server, *names):
    parts = {part.__name__: part for part in (life, short_reads, cost, stalls)}
    all_met = True
    for name in names or parts:
        for bar in parts[name](server):
            print_bars([bar])
            all_met &= bar[2]
    return all_met


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
