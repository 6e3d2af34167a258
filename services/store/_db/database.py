"""Connections and transactions: what every back end offers."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Engine, Table
from sqlalchemy.dialects import postgresql, sqlite

CURE = "Give --db sqlite:///wetwell.db, sqlite:////absolute/path/wetwell.db or postgresql://user@host/database."

READING = np.dtype([("series_id", np.int32), ("time_us", np.int64), ("value", np.float64)])
SAMPLE = np.dtype([("time_us", np.int64), ("value", np.float64)])
KEY = np.dtype([("series_id", np.int32), ("time_us", np.int64)])


class Database(ABC):
    name: str  # never holds a password
    is_postgres: bool
    has_hypertable = False
    has_columnstore = False
    cure: str  # for a database that cannot be opened
    _engine: Engine

    @abstractmethod
    def reading(self) -> AbstractContextManager[Connection]:
        """One consistent view, which holds up no writer. To read the table `readings`, use `reading_span`."""

    def reading_span(self, first_us: int, last_us: int) -> AbstractContextManager[Connection]:
        """As `reading`, and none of the readings in this inclusive span can be missed while they are compressed."""
        return self.reading()

    def hold_span(self, connection: Connection, first_us: int, last_us: int) -> None:  # noqa: B027 (most need not)
        """Within `writing`, call this before reading or deleting the readings in an inclusive span."""

    @abstractmethod
    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that is on disk when the block ends.

        In PostgreSQL writers interleave: lock what you read in order to change it, and lock rows in order of key.
        """

    @abstractmethod
    def exclusive(self) -> AbstractContextManager[Connection]:
        """As `writing`, but never beside another of its kind in any process."""

    @abstractmethod
    def prepare(self) -> None:
        """Make the most of this back end. Called at each opening, once the tables are there."""

    @abstractmethod
    def merge(self, connection: Connection, rows: NDArray[np.void]) -> tuple[NDArray[np.void], NDArray[np.void]]:
        """Store READINGs, sorted and with no key twice. Returns the KEYs of the new or changed, and of the changed.

        The temporary table `incoming` then holds at least those that were new or changed, until the next merge.
        """

    @abstractmethod
    def samples(
        self, connection: Connection, series_id: int, first_us: int, last_us: int, most: int | None = None
    ) -> NDArray[np.void]:
        """One series' SAMPLEs, oldest first. With `most`, only so many of the oldest."""

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that can take ON CONFLICT."""
        return postgresql.insert(table) if self.is_postgres else sqlite.insert(table)

    def close(self) -> None:
        self._engine.dispose()
