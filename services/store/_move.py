"""Copies a SQLite store into PostgreSQL: every table in the schema, all or nothing."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
from sqlalchemy import Connection, Table, delete, func, select, text

from ingest import InputError
from services.store._db import schema
from services.store._db.database import READING
from services.store._db.opening import open_database
from services.store._db.postgres import copy_readings, cursor_of
from services.store._store import DATABASE_ERRORS, Store, describe_error

_READINGS_AT_ONCE = 100_000


def move_store(source_url: str, target_url: str, on_copied: Callable[[str, int], object] = lambda *_: None) -> str:
    """Returns the target's name. The source keeps its data, and the target takes its id, so MQTT sessions carry on."""
    with closing(open_database(source_url)) as source, closing(open_database(target_url)) as target:
        if source.is_postgres or not target.is_postgres:
            raise InputError("A store moves from SQLite to PostgreSQL: give sqlite:///... first, then postgresql://...")
        _require_idle(Path(source.name))
        for url in (source_url, target_url):
            Store(url).close()  # brings both to this release's tables
        try:
            with source.writing() as old, target.exclusive() as new:
                _require_empty(new, target.name)
                for table in schema.metadata.sorted_tables:
                    on_copied(table.name, _copy(old, new, table))
                new.exec_driver_sql(f"ANALYZE {', '.join(schema.metadata.tables)}")
        except DATABASE_ERRORS as error:
            raise InputError(f"Nothing was moved: {describe_error(error)}. Put that right and try again.") from error
        return target.name


def _require_idle(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} does not exist, so there is no store to move.")
    try:
        with closing(sqlite3.connect(path, timeout=0)) as probe:
            probe.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"{path} is in use. Stop wetwell first, or what it stores next would stay behind."
            ) from None
        raise InputError(f"{path} cannot be opened as a store: {error}.") from None


def _require_empty(connection: Connection, name: str) -> None:
    connection.exec_driver_sql(f"LOCK TABLE {', '.join(schema.metadata.tables)} IN EXCLUSIVE MODE")
    for table in schema.metadata.sorted_tables:
        if table is not schema.properties and connection.execute(select(table).limit(1)).first():
            raise InputError(f"{name} already holds {table.name}, and was not changed. Give an empty database.")
    connection.execute(delete(schema.properties))


def _copy(old: Connection, new: Connection, table: Table) -> int:
    with cursor_of(new) as cursor:
        if table is schema.readings:
            with closing(old.connection.cursor()) as rows:
                rows.execute("SELECT series_id, time_us, value FROM readings")
                while part := rows.fetchmany(_READINGS_AT_ONCE):
                    copy_readings(cursor, table.name, np.array(part, READING))
        else:
            columns = ", ".join(f'"{column.name}"' for column in table.columns)
            with cursor.copy(f'COPY "{table.name}" ({columns}) FROM STDIN') as copy:
                for row in old.execute(select(table)):
                    copy.write_row(row)
    had, has = (side.execute(select(func.count()).select_from(table)).scalar_one() for side in (old, new))
    if had != has:
        raise InputError(f"Nothing was moved: {has:,} of the {had:,} rows of {table.name} arrived.")
    _continue_numbering(old, new, table)
    return has


def _continue_numbering(old: Connection, new: Connection, table: Table) -> None:
    """No id is given twice, even if its row has been deleted."""
    if (column := table.autoincrement_column) is None:
        return
    given = old.execute(text("SELECT seq FROM sqlite_sequence WHERE name = :name"), {"name": table.name}).scalar()
    if last := max(given or 0, old.execute(select(func.max(column))).scalar() or 0):
        new.execute(select(func.setval(func.pg_get_serial_sequence(table.name, column.name), last)))
