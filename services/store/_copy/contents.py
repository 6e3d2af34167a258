"""All that a store holds at one moment, as it is read from a database."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Table, func, select, text

from ingest import InputError
from services.store._db import columnstore, timescale
from services.store._db.database import READING, Database
from services.store._db.postgres import cursor_of, readings_between
from services.store._db.time import BEGINNING_US, END_US
from services.store._db.upgrade import revision_of

READINGS = "readings"
READINGS_AT_ONCE = 250_000
ROWS_AT_ONCE = 200  # a pack or a checkpoint can take some hundred kB
# A copy may take hours, whatever limits the server sets for other work.
UNHURRIED = "; ".join(f"SET LOCAL {each}_timeout = 0" for each in ("statement", "lock", "idle_in_transaction_session"))


class Block(NamedTuple):
    """READINGs in order of key. Neither these nor any in a later block are older than `floor_us`."""

    floor_us: int
    rows: NDArray[np.void]


class Contents(Protocol):
    """The tables are those of the schema's `revision`, which may be older than this release's."""

    revision: str

    def count(self, table: Table) -> int: ...

    def last_id(self, table: Table) -> int:
        """The highest id that the table has given, even if that row has been deleted."""

    def rows(self, table: Table) -> Iterator[Sequence[Any]]: ...

    def readings(self) -> Iterator[Block]: ...


class Snapshot:
    """The Contents that one transaction sees."""

    def __init__(self, database: Database, connection: Connection, revision: str) -> None:
        self._is_postgres = database.is_postgres
        self._connection = connection
        self.revision = revision

    def count(self, table: Table) -> int:
        return self._connection.execute(select(func.count()).select_from(table)).scalar_one()

    def last_id(self, table: Table) -> int:
        if (column := table.autoincrement_column) is None:
            return 0
        given = text(
            "SELECT pg_sequence_last_value(pg_get_serial_sequence(:table, :column))"
            if self._is_postgres
            else "SELECT seq FROM sqlite_sequence WHERE name = :table"
        )
        last = self._connection.execute(given, {"table": table.name, "column": column.name}).scalar()
        return max(last or 0, self._connection.execute(select(func.max(column))).scalar() or 0)

    def rows(self, table: Table) -> Iterator[Sequence[Any]]:
        with self._connection.execute(select(table).execution_options(yield_per=ROWS_AT_ONCE)) as rows:
            yield from rows

    def readings(self) -> Iterator[Block]:
        if not self._is_postgres:
            with closing(self._connection.connection.cursor()) as cursor:
                found = iter(cursor.execute("SELECT series_id, time_us, value FROM readings ORDER BY 1, 2"))
                while (rows := np.fromiter(islice(found, READINGS_AT_ONCE), READING)).size:
                    yield Block(BEGINNING_US, rows)
            return
        # Chunk by chunk, so that a restore can compress each as it goes.
        has_chunks, _ = timescale.layout(self._connection)
        for span in columnstore.chunk_spans(self._connection) if has_chunks else [(BEGINNING_US, END_US)]:
            with cursor_of(self._connection) as source:
                for rows in readings_between(source, *span, READINGS_AT_ONCE):
                    yield Block(span[0], rows[np.lexsort((rows["time_us"], rows["series_id"]))])


@contextmanager
def snapshot(database: Database) -> Iterator[Snapshot]:
    """Holds up no writer, and does not upgrade the store."""
    if not database.is_postgres and not Path(database.name).is_file():
        raise InputError(f"{database.name} does not exist. Name the store with --db.")
    with database.reading() as connection:
        if revision_of(connection, database.name) is None:
            raise InputError(f"{database.name} is empty. Name the store with --db.")
    with ExitStack() as stack:
        if database.is_postgres:
            # On a connection of its own, since asking for it would take the snapshot.
            guard = stack.enter_context(database.writing())
            guard.exec_driver_sql(f"{UNHURRIED}; SELECT pg_advisory_xact_lock_shared({columnstore.CHUNKS_LOCK})")
        connection = stack.enter_context(database.reading())
        if database.is_postgres:
            connection.exec_driver_sql(f"{UNHURRIED}; LOCK TABLE readings IN ROW SHARE MODE")
        revision = revision_of(connection, database.name)
        assert revision is not None
        yield Snapshot(database, connection, revision)
