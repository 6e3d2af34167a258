"""TimescaleDB's compression of old readings, and the locks that keep a read whole while it goes on.

Compression moves a chunk's rows where an older snapshot does not look, so a read that spans its commit can miss rows
without an error. A reader therefore locks the chunks that it will read before it takes its snapshot. Locking the whole
table would do too, but would hold up every reader for as long as any chunk takes to compress.
"""

import time

import numpy as np
import psycopg
from numpy.typing import NDArray
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

_DAY_US = 86_400 * 10**6
COMPRESS_AFTER_US = 7 * _DAY_US  # few readings come this late
_PATIENCE_S = 1.0
_CLOCKS_DIFFER_US = _DAY_US
_DAILY_CHUNKS_FROM_SERIES = 2500
# The advisory lock that a backup or a restore holds, to keep compression and retention from the chunks.
CHUNKS_LOCK = int.from_bytes(b"chunks")

# A week of a large fleet is too much to leave uncompressed, or to compress at once. A small one is better off with few
# chunks, since each adds to the cost of planning. An interval that an administrator has set is left alone.
FIT_CHUNKS = f"""
    set_chunk_time_interval('readings', {_DAY_US}::bigint) FROM timescaledb_information.dimensions
    WHERE hypertable_schema = current_schema() AND hypertable_name = 'readings' AND integer_interval = {7 * _DAY_US}
        AND (SELECT count(*) FROM series) >= {_DAILY_CHUNKS_FROM_SERIES}"""

SWITCH_ON = (
    """CREATE OR REPLACE FUNCTION wetwell_now_us() RETURNS bigint LANGUAGE sql STABLE
       AS 'SELECT (extract(epoch FROM now()) * 1000000)::bigint'""",
    "SELECT set_integer_now_func('readings', 'wetwell_now_us', replace_if_exists => true)",
    """ALTER TABLE readings SET (
       timescaledb.enable_columnstore, timescaledb.segmentby = 'series_id', timescaledb.orderby = 'time_us')""",
)
_JOBS = "timescaledb_information.jobs"
# TimescaleDB's own policy waits for a chunk without limit, and whoever else wants that chunk queues behind it. This
# job gives way, sooner than the server would look for a deadlock, and tries again in an hour.
SCHEDULE = (
    f"""
    CREATE OR REPLACE PROCEDURE wetwell_compress(job_id integer, config jsonb) LANGUAGE plpgsql AS $$
    DECLARE
        chunk regclass;
        failure text;
    BEGIN
        PERFORM set_config('search_path', config ->> 'search_path', false);
        IF to_regclass('readings') IS NULL THEN
            RETURN;
        END IF;
        -- Otherwise a recompression and a late correction wait five seconds for each other.
        PERFORM set_config(name, 'on', false) FROM pg_settings
            WHERE name = 'timescaledb.enable_exclusive_locking_recompression';
        PERFORM {FIT_CHUNKS};
        FOR chunk IN SELECT show_chunks('readings', older_than => wetwell_now_us() - {COMPRESS_AFTER_US}) LOOP
            COMMIT;
            EXIT WHEN NOT pg_try_advisory_xact_lock({CHUNKS_LOCK});
            SET LOCAL lock_timeout = '900ms';
            SET LOCAL statement_timeout = 0;
            BEGIN
                PERFORM compress_chunk(chunk, if_not_compressed => true);
            EXCEPTION WHEN OTHERS THEN
                failure := chunk::text || ' was not compressed: ' || SQLERRM;
            END;
        END LOOP;
        COMMIT;
        IF failure IS NOT NULL THEN
            RAISE EXCEPTION USING MESSAGE = failure;
        END IF;
    END $$""",
    f"""SELECT delete_job(job_id) FROM {_JOBS}
        WHERE proc_name = 'policy_compression' AND hypertable_schema = current_schema() AND hypertable_name = 'readings'
    """,
    f"""SELECT add_job(
            'wetwell_compress', '1 hour', jsonb_build_object('search_path', current_setting('search_path')))
        WHERE NOT EXISTS (SELECT FROM {_JOBS} WHERE proc_name = 'wetwell_compress' AND proc_schema = current_schema())
    """,
    f"SELECT {FIT_CHUNKS}",
)

_CHUNKS = """
    FROM timescaledb_information.chunks, concat(quote_ident(chunk_schema), '.', quote_ident(chunk_name)) AS name
    WHERE hypertable_schema = current_schema() AND hypertable_name = 'readings'"""
# A first compression ends by truncating the chunk, which the weakest lock holds off, so nobody waits while it runs.
# Compressing late readings into a chunk is brief, and takes only EXCLUSIVE.
_LOCKS = text(f"""
    SELECT concat(
        'LOCK TABLE ', string_agg(name, ', '),
        CASE WHEN is_compressed THEN ' IN ROW SHARE MODE' ELSE ' IN ACCESS SHARE MODE' END
    ) {_CHUNKS} AND range_end_integer > :first_us AND range_start_integer <= :last_us GROUP BY is_compressed""")
_LOCK_TO_WRITE = text(f"""
    SELECT 'LOCK TABLE ' || string_agg(name, ', ') || ' IN ROW EXCLUSIVE MODE NOWAIT' {_CHUNKS} AND EXISTS (
        SELECT FROM unnest(CAST(:days_us AS bigint[])) AS day_us
        WHERE range_end_integer > day_us AND range_start_integer < day_us + {_DAY_US})""")
_INTERRUPT = text("""
    SELECT pg_cancel_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND state = 'active'
        AND query ~ '^CALL \\S*wetwell_compress'""")
_COMPRESS = text(f"""
    SELECT compress_chunk(name::regclass) {_CHUNKS} AND NOT is_compressed
        AND range_end_integer <= least(:before_us, wetwell_now_us() - {COMPRESS_AFTER_US})""")
_EDGES = text(f"SELECT range_start_integer, range_end_integer {_CHUNKS} ORDER BY 1")


def recent_from_us() -> int:
    """No reading from this time on is compressed, or about to be."""
    return round(time.time() * 1e6) - COMPRESS_AFTER_US + _CLOCKS_DIFFER_US


def locks_for(connection: Connection, first_us: int, last_us: int) -> list[str]:
    """The statements that lock the chunks of an inclusive span."""
    span = {"first_us": first_us, "last_us": min(last_us, recent_from_us())}
    return list(connection.execute(_LOCKS, span).scalars())


def make_way(connection: Connection, times_us: NDArray[np.int64]) -> None:
    """Interrupt the job if it is compressing a chunk that these readings go in. It tries again later.

    A large chunk takes minutes, and one late reading would hold up its whole batch and all that follow.
    """
    old_us = times_us[times_us < recent_from_us()]
    if not old_us.size:
        return
    lock = connection.execute(_LOCK_TO_WRITE, {"days_us": np.unique(old_us - old_us % _DAY_US).tolist()}).scalar()
    give_up_s = time.monotonic() + _PATIENCE_S
    while lock and time.monotonic() < give_up_s:
        try:
            with connection.begin_nested():
                connection.exec_driver_sql(lock)
            return
        except DBAPIError as error:
            if isinstance(error.orig, psycopg.errors.UndefinedTable):
                make_way(connection, old_us)  # retention has just dropped one
                return
            if not isinstance(error.orig, psycopg.errors.LockNotAvailable):
                raise
        time.sleep(0.05)
    if lock:
        connection.execute(_INTERRUPT)


def compress(connection: Connection, before_us: int) -> None:
    """Compress now those chunks before a time that the job would."""
    connection.execute(_COMPRESS, {"before_us": before_us})


def chunk_spans(connection: Connection) -> list[tuple[int, int]]:
    """Each chunk's first and last microsecond, oldest first."""
    return [(start_us, end_us - 1) for start_us, end_us in connection.execute(_EDGES)]
