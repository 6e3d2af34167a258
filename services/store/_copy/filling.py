"""Makes a store of given contents in an empty database.

It takes many transactions, since a compressed chunk frees its disk only at a commit. Until the last of them the table
that marks a store has another name, so nothing opens a part of one, and another attempt knows what it may clear away.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice

from sqlalchemy import Connection, Table, delete, func, insert, inspect, select, text

from ingest import InputError
from services.store._copy.contents import READINGS, ROWS_AT_ONCE, UNHURRIED, Block, Contents
from services.store._db import columnstore
from services.store._db.database import Database
from services.store._db.postgres import copy_readings, cursor_of
from services.store._db.sqlite import insert_rows
from services.store._db.upgrade import UNFINISHED, VERSION, migrate, revision_of, tables_at
from services.store._store import DATABASE_ERRORS

OnCopied = Callable[[str, int], object]


def fill(database: Database, contents: Contents, on_copied: OnCopied, *, over_unused: bool = False) -> None:
    """The result has this release's tables. `over_unused` allows a target that is a store with nothing in it."""
    tables = tables_at(contents.revision)
    with _alone(database):
        with _step(database) as connection:
            _require_empty(connection, database.name, over_unused)
            migrate(connection, contents.revision)
            connection.exec_driver_sql(f"ALTER TABLE {VERSION} RENAME TO {UNFINISHED}")
        try:
            for table in sorted(tables, key=lambda table: table.name == READINGS):
                if table.name == READINGS:
                    _add_readings(database, contents.readings())
                with _step(database) as connection:
                    if table.name != READINGS:
                        _add_rows(database, connection, table, contents)
                    had = contents.count(table)
                    has = connection.execute(select(func.count()).select_from(table)).scalar_one()
                    if had != has:
                        raise InputError(f"{has:,} of the {had:,} rows of {table.name} arrived, so none were kept.")
                    if database.is_postgres:
                        connection.exec_driver_sql(f'ANALYZE "{table.name}"')
                on_copied(table.name, has)
            with _step(database) as connection:
                connection.exec_driver_sql(f"ALTER TABLE {UNFINISHED} RENAME TO {VERSION}")
                migrate(connection)
        except BaseException:
            with suppress(*DATABASE_ERRORS), _step(database) as connection:
                _clear(connection, UNFINISHED)
            raise


@contextmanager
def _step(database: Database) -> Iterator[Connection]:
    with database.exclusive() as connection:
        if database.is_postgres:
            connection.exec_driver_sql(UNHURRIED)
        yield connection


@contextmanager
def _alone(database: Database) -> Iterator[None]:
    """Keeps out another copy, and the job that compresses. A SQLite store is made under a name that nobody knows."""
    if not database.is_postgres:
        yield
        return
    with database.writing() as guard:
        guard.exec_driver_sql(UNHURRIED)
        if not guard.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({columnstore.CHUNKS_LOCK})").scalar():
            raise InputError(f"{database.name} is being restored, backed up or compressed, and was not changed.")
        yield


def _require_empty(connection: Connection, name: str, over_unused: bool) -> None:
    if inspect(connection).has_table(UNFINISHED):
        _clear(connection, UNFINISHED)
    if (revision := revision_of(connection, name)) is None:
        return
    if not over_unused:
        raise InputError(f"{name} already holds a store, and was not changed. Give an empty database.")
    tables = tables_at(revision)
    connection.exec_driver_sql(f"LOCK TABLE {', '.join(table.name for table in tables)} IN EXCLUSIVE MODE")
    for table in tables:
        if table.name != "properties" and connection.execute(select(table).limit(1)).first():
            raise InputError(f"{name} already holds {table.name}, and was not changed. Give an empty database.")
    _clear(connection, VERSION)


def _clear(connection: Connection, marker: str) -> None:
    revision = connection.exec_driver_sql(f"SELECT version_num FROM {marker}").scalar_one()
    for name in (*(table.name for table in reversed(tables_at(revision))), marker):
        connection.exec_driver_sql(f'DROP TABLE "{name}"')


def _add_rows(database: Database, connection: Connection, table: Table, contents: Contents) -> None:
    connection.execute(delete(table))  # what the migrations put there
    names, rows = table.columns.keys(), contents.rows(table)
    if database.is_postgres:
        columns = ", ".join(f'"{name}"' for name in names)
        with cursor_of(connection) as cursor, cursor.copy(f'COPY "{table.name}" ({columns}) FROM STDIN') as copy:
            for row in rows:
                copy.write_row(row)
    else:
        while part := [dict(zip(names, row, strict=True)) for row in islice(rows, ROWS_AT_ONCE)]:
            connection.execute(insert(table), part)
    # No id is given twice, even if its row has been deleted.
    if (column := table.autoincrement_column) is None or not (last := contents.last_id(table)):
        return
    if database.is_postgres:
        connection.execute(select(func.setval(func.pg_get_serial_sequence(table.name, column.name), last)))
    else:
        given = {"name": table.name, "last": last}
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), given)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), given)


def _add_readings(database: Database, blocks: Iterator[Block]) -> None:
    # SQLite is left without its log, so that all of it is in the one file that is renamed.
    if database.is_postgres:
        database.prepare()  # after the series, whose number decides the chunks' length
    compressed_until_us = None
    for floor_us, rows in blocks:
        with _step(database) as connection:
            if database.has_columnstore and floor_us != compressed_until_us:
                columnstore.compress(connection, compressed_until_us := floor_us)
            if database.is_postgres:
                with cursor_of(connection) as cursor:
                    copy_readings(cursor, READINGS, rows)
            else:
                with closing(connection.connection.cursor()) as target:
                    insert_rows(target, READINGS, rows)
