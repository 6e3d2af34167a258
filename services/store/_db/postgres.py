"""The store in PostgreSQL, with or without TimescaleDB. The hot paths speak to the driver directly."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from typing import Any, cast

import numpy as np
import psycopg
from numpy.typing import NDArray
from psycopg.abc import Buffer
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import DBAPIError

from ingest import InputError
from services.store._db import columnstore, timescale
from services.store._db.database import KEY, READING, SAMPLE, Database

_LOCK = int.from_bytes(b"wetwell")
# A server that vanishes without a word must end in an error, not in a wait. The URL can override each.
_CONNECTION = {
    "application_name": "wetwell",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
_SESSION = """
    SET jit = off; SET timescaledb.max_tuples_decompressed_per_dml_transaction = 0;
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"""

# Binary COPY: each row is its number of fields, then the length and bytes of each.
_COPY_HEADER, _COPY_TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_COPY_ROW = np.dtype(
    [
        ("fields", ">i2"),
        *(("series_id_bytes", ">i4"), ("series_id", ">i4")),
        *(("time_us_bytes", ">i4"), ("time_us", ">i8")),
        *(("value_bytes", ">i4"), ("value", ">f8")),
    ]
)

_CREATE_INCOMING = """
    CREATE TEMP TABLE IF NOT EXISTS incoming (series_id integer, time_us bigint, value float8) ON COMMIT DELETE ROWS"""
# A COPY straight into the table costs the server, and its write-ahead log, under half of _ADD_NEW. But one repeat
# undoes it and leaves dead rows.
_ADD_ALL_FROM_ROWS = 20
_MERGES_WARY_AFTER_A_REPEAT = 20
# These return one value for many rows, which numpy reads without a Python object for each.
_MERGE = """
    WITH merged AS (
        INSERT INTO readings (series_id, time_us, value) SELECT * FROM {} ORDER BY 1, 2
        ON CONFLICT (series_id, time_us) {} RETURNING series_id, time_us
    ) SELECT string_agg(int4send(series_id) || int8send(time_us), '') FROM merged"""
_ADD_NEW = _MERGE.format("incoming", "DO NOTHING")
_IF_CHANGED = "DO UPDATE SET value = excluded.value WHERE readings.value <> excluded.value"
_REPLACE_ANY = _MERGE.format("incoming", _IF_CHANGED)
_REPLACE_THESE = _MERGE.format("unnest(%b::integer[], %b::bigint[], %b::float8[])", _IF_CHANGED)
_SAMPLES = """
    SELECT string_agg(int8send(time_us) || float8send(value), '') FROM (
        SELECT time_us, value FROM readings WHERE series_id = %s AND time_us BETWEEN %s AND %s ORDER BY time_us LIMIT %s
    ) AS oldest"""


class Postgres(Database):
    is_postgres = True
    cure = "Check that the server runs, that the database exists, and that the user may create tables in it."

    def __init__(self, url: URL) -> None:
        if "@" in f"{url.host}{url.database}":
            raise InputError("--db: write an @ in the password as %40, or give the password in PGPASSWORD.")
        self.name = URL.create("postgresql", url.username, None, url.host, url.port, url.database).render_as_string()
        self._engine = create_engine(
            url.set(drivername="postgresql+psycopg", query={**_CONNECTION, **url.query}),
            isolation_level="READ COMMITTED",
            client_encoding="utf8",
            use_native_hstore=False,
            pool_pre_ping=True,  # so that a restart of the server fails no later request
            hide_parameters=True,
        )
        event.listen(self._engine, "connect", _configure)
        self._reader = self._engine.execution_options(isolation_level="REPEATABLE READ")
        self._wary_for = 0

    def reading(self) -> AbstractContextManager[Connection]:
        return self._reader.begin()

    @contextmanager
    def reading_span(self, first_us: int, last_us: int) -> Iterator[Connection]:
        with self._reader.connect() as connection:
            # Finding the chunks takes a snapshot, so that transaction is ended first. LOCK takes none.
            while self._may_be_compressed(first_us):
                if _lock_chunks(connection, first_us, last_us, connection.commit):
                    break
                connection.rollback()
            with connection.get_transaction() or connection.begin():
                yield connection

    def hold_span(self, connection: Connection, first_us: int, last_us: int) -> None:
        while self._may_be_compressed(first_us):
            with connection.begin_nested() as savepoint:
                if _lock_chunks(connection, first_us, last_us, lambda: None):
                    return
                savepoint.rollback()

    def _may_be_compressed(self, first_us: int) -> bool:
        return self.has_columnstore and first_us < columnstore.recent_from_us()

    def writing(self) -> AbstractContextManager[Connection]:
        return self._engine.begin()

    @contextmanager
    def exclusive(self) -> Iterator[Connection]:
        with self.writing() as connection:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")
            yield connection

    def prepare(self) -> None:
        with self.exclusive() as connection:
            timescale.prepare(connection)
            self.has_hypertable, self.has_columnstore = timescale.layout(connection)

    def merge(self, connection: Connection, rows: NDArray[np.void]) -> tuple[NDArray[np.void], NDArray[np.void]]:
        if self.has_columnstore:
            columnstore.make_way(connection, rows["time_us"])
        with cursor_of(connection) as cursor:
            cursor.execute(_CREATE_INCOMING)
            copy_readings(cursor, "incoming", rows)
            if len(rows) >= _ADD_ALL_FROM_ROWS and not self._wary_for and _add_all(cursor, rows):
                new = _keys(rows)
            else:
                new = _unpack(cursor.execute(_ADD_NEW, binary=True), KEY)
            if len(new) == len(rows):
                self._wary_for = max(0, self._wary_for - 1)
                return new, new[:0]
            self._wary_for = _MERGES_WARY_AFTER_A_REPEAT
            replaced = _replace(cursor, rows, new)
        return np.concatenate([new, replaced]), replaced

    def samples(
        self, connection: Connection, series_id: int, first_us: int, last_us: int, most: int | None = None
    ) -> NDArray[np.void]:
        with cursor_of(connection) as cursor:
            # Not prepared: a plan for any time would open every chunk.
            rows = _unpack(
                cursor.execute(_SAMPLES, (series_id, first_us, last_us, most), binary=True, prepare=False), SAMPLE
            )
        return rows[rows["time_us"].argsort(kind="stable")]


def cursor_of(connection: Connection) -> psycopg.Cursor[Any]:
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection).cursor()


def copy_readings(cursor: psycopg.Cursor[Any], table: str, rows: NDArray[np.void]) -> None:
    packed = np.empty(len(rows), _COPY_ROW)
    packed["fields"] = 3
    for name in ("series_id", "time_us", "value"):
        packed[name], packed[f"{name}_bytes"] = rows[name], _COPY_ROW[name].itemsize
    with cursor.copy(f"COPY {table} (series_id, time_us, value) FROM STDIN (FORMAT binary)") as copy:
        copy.write(_COPY_HEADER + packed.tobytes() + _COPY_TRAILER)


def readings_between(
    cursor: psycopg.Cursor[Any], first_us: int, last_us: int, at_once: int
) -> Iterator[NDArray[np.void]]:
    """Every series' READINGs in an inclusive span, in no order."""
    query = f"SELECT series_id, time_us, value FROM readings WHERE time_us BETWEEN {first_us} AND {last_us}"
    with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT binary)") as copy:
        messages, skip = iter(copy), len(_COPY_HEADER)  # each is a row, the first with the header
        while data := _gathered(islice(messages, at_once)):
            packed = np.frombuffer(data, _COPY_ROW, (len(data) - skip) // _COPY_ROW.itemsize, skip)
            skip = 0
            if packed.size:
                yield packed[["series_id", "time_us", "value"]].astype(READING)


def _gathered(messages: Iterable[Buffer]) -> bytearray:
    data = bytearray()
    for message in messages:
        data += message
    return data


def _lock_chunks(connection: Connection, first_us: int, last_us: int, once_found: Callable[[], object]) -> bool:
    """False if retention dropped one of them meanwhile, which spoils the transaction."""
    locks = columnstore.locks_for(connection, first_us, last_us)
    once_found()
    try:
        for lock in locks:
            connection.exec_driver_sql(lock)
    except DBAPIError as error:
        if isinstance(error.orig, psycopg.errors.UndefinedTable):
            return False
        raise
    return True


def _add_all(cursor: psycopg.Cursor[Any], rows: NDArray[np.void]) -> bool:
    """Whether all were new. If not, none is added."""
    try:
        with cursor.connection.transaction():
            copy_readings(cursor, "readings", rows)
    except psycopg.errors.UniqueViolation:
        return False
    return True


def _replace(cursor: psycopg.Cursor[Any], rows: NDArray[np.void], new: NDArray[np.void]) -> NDArray[np.void]:
    """The KEYs whose values changed. A few repeats are sent again, so that the rest need no second look."""
    if 2 * len(new) < len(rows):
        return _unpack(cursor.execute(_REPLACE_ANY, binary=True), KEY)
    as_bytes = f"S{KEY.itemsize}"
    known = rows[~np.isin(_keys(rows).view(as_bytes), new.view(as_bytes), assume_unique=True)]
    columns = [known[name].tolist() for name in ("series_id", "time_us", "value")]
    return _unpack(cursor.execute(_REPLACE_THESE, columns, binary=True), KEY)


def _keys(rows: NDArray[np.void]) -> NDArray[np.void]:
    return rows[["series_id", "time_us"]].astype(KEY)


def _unpack(cursor: psycopg.Cursor[Any], row: np.dtype[np.void]) -> NDArray[np.void]:
    ((packed,),) = cursor
    return np.frombuffer(packed or b"", row.newbyteorder(">")).astype(row)


def _configure(connection: psycopg.Connection[Any], _: Any) -> None:
    """Commits must reach the disk, since the broker then forgets; and a dead worker's locks must not linger."""
    connection.execute(_SESSION)
    connection.commit()
