"""The store in one file. The hot paths speak to the driver directly."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.engine.interfaces import DBAPICursor

from ingest import InputError
from services.store._db.database import CURE, KEY, SAMPLE, Database

_BUSY_TIMEOUT_S = 30.0
_CELLS_PER_STATEMENT = 999  # which every build of SQLite allows

_CREATE_INCOMING = "CREATE TEMP TABLE IF NOT EXISTS incoming (series_id INTEGER, time_us INTEGER, value REAL)"
_KNOWN = "SELECT series_id, time_us FROM incoming CROSS JOIN readings USING (series_id, time_us)"
_DROP_REPEATS = """
    DELETE FROM incoming WHERE value =
        (SELECT value FROM readings WHERE series_id = incoming.series_id AND time_us = incoming.time_us)"""
_MERGE = """
    INSERT INTO readings (series_id, time_us, value) SELECT series_id, time_us, value FROM incoming WHERE true
    ON CONFLICT (series_id, time_us) DO UPDATE SET value = excluded.value"""
_SAMPLES = "SELECT time_us, value FROM readings WHERE series_id = ? AND time_us BETWEEN ? AND ? ORDER BY time_us"


class Sqlite(Database):
    is_postgres = False
    cure = "Give --db a wetwell store or a new file, in a folder that you may write to."

    def __init__(self, url: URL) -> None:
        if url.host or url.username or url.port or url.query or url.database in (None, "", ":memory:"):
            raise InputError(f"--db must name a file, after three slashes, and nothing else. {CURE}")
        path = Path(url.database or "").absolute()
        if not path.parent.is_dir():
            raise InputError(f"--db: the folder {path.parent} does not exist. Create it, or choose another.")
        self.name = str(path)
        self._engine = create_engine(
            url,
            # The driver's own BEGIN comes too late for reads and DDL, so transactions are begun below.
            connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
            max_overflow=-1,
            hide_parameters=True,
        )
        event.listen(self._engine, "connect", _configure)
        self._writer = threading.Lock()  # SQLite polls for its lock, which lets a busy thread starve the others

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._writer, self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def exclusive(self) -> AbstractContextManager[Connection]:
        return self.writing()

    def prepare(self) -> None:
        # This one statement does not wait for another process's lock by itself.
        deadline = time.monotonic() + _BUSY_TIMEOUT_S
        with self._engine.connect() as connection:
            while True:
                try:
                    connection.connection.cursor().execute("PRAGMA journal_mode = WAL").fetchall()
                    return
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise
                    time.sleep(0.02)

    def merge(self, connection: Connection, rows: NDArray[np.void]) -> tuple[NDArray[np.void], NDArray[np.void]]:
        with closing(connection.connection.cursor()) as cursor:
            cursor.execute(_CREATE_INCOMING)
            cursor.execute("DELETE FROM incoming")
            insert_rows(cursor, "incoming", rows)
            cursor.execute(_DROP_REPEATS)
            replaced = np.fromiter(cursor.execute(_KNOWN), KEY)
            if cursor.execute("SELECT count(*) FROM incoming").fetchall()[0][0] == len(rows):
                changed = rows[["series_id", "time_us"]].astype(KEY)
            else:
                changed = np.fromiter(cursor.execute("SELECT series_id, time_us FROM incoming"), KEY)
            cursor.execute(_MERGE)
        return changed, replaced

    def samples(
        self, connection: Connection, series_id: int, first_us: int, last_us: int, most: int | None = None
    ) -> NDArray[np.void]:
        with closing(connection.connection.cursor()) as cursor:
            return np.fromiter(islice(cursor.execute(_SAMPLES, (series_id, first_us, last_us)), most), SAMPLE)


def insert_rows(cursor: DBAPICursor, table: str, rows: NDArray[np.void]) -> None:
    cells: list[float] = [0] * (3 * len(rows))
    cells[0::3], cells[1::3], cells[2::3] = (rows[name].tolist() for name in ("series_id", "time_us", "value"))
    for first in range(0, len(cells), _CELLS_PER_STATEMENT):
        part = cells[first : first + _CELLS_PER_STATEMENT]
        cursor.execute(f"INSERT INTO {table} VALUES " + ",".join(["(?,?,?)"] * (len(part) // 3)), part)


def _configure(connection: sqlite3.Connection, _: Any) -> None:
    connection.execute("PRAGMA synchronous = FULL")  # the broker forgets a message once we acknowledge it
    connection.execute("PRAGMA temp_store = MEMORY")
    connection.execute("PRAGMA journal_size_limit = 67108864")
