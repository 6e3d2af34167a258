"""What each running process says of itself, and what the database can tell of its own condition."""

import datetime as dt
import shutil
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psycopg
from pydantic import TypeAdapter
from sqlalchemy import delete, exc, select, text

from services.store._db import schema
from services.store._db.database import Database

_PREFIX = "process "
_FRESH = dt.timedelta(seconds=20)
_property = schema.properties.c

_LOCK_HOLDER = text("""
    SELECT holder.pid, holder.application_name FROM pg_stat_activity waiter
    JOIN pg_stat_activity holder ON holder.pid = ANY(pg_blocking_pids(waiter.pid))
    WHERE waiter.datname = current_database() AND waiter.application_name = current_setting('application_name')
        AND waiter.wait_event_type = 'Lock' AND waiter.query_start < now() - make_interval(secs => :waited_s)
    ORDER BY holder.wait_event_type IS NOT DISTINCT FROM 'Lock', holder.pid""")


@dataclass(frozen=True, kw_only=True)
class Report:
    """`part` is None for a whole service. `faults` has a sentence for each kind of alarm that the process calls for."""

    part: str | None
    worker: str
    at: dt.datetime
    faults: dict[str, str]

    def runs(self, part: str) -> bool:
        return self.part in (None, part)


class Disk(NamedTuple):
    free_bytes: int
    total_bytes: int
    store_bytes: int


_REPORT = TypeAdapter(Report)


class Processes:
    """A report outlives its process only if that did not stop in good order."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def report(self, report: Report) -> None:
        row = {"name": _key(report.part, report.worker), "value": _REPORT.dump_json(report).decode()}
        upsert = self._database.insert(schema.properties).values(row)
        with self._database.writing() as connection:
            if self._database.is_postgres:
                connection.exec_driver_sql("SET LOCAL lock_timeout = '5s'")
            connection.execute(upsert.on_conflict_do_update(index_elements=["name"], set_={"value": row["value"]}))

    def withdraw(self, part: str | None, worker: str) -> bool:
        """Whether there was a report."""
        with self._database.writing() as connection:
            return bool(connection.execute(delete(schema.properties).filter_by(name=_key(part, worker))).rowcount)

    def running(self, now: dt.datetime) -> list[Report]:
        query = select(_property.value).where(_property.name.startswith(_PREFIX)).order_by(_property.name)
        with self._database.reading() as connection:
            reports = map(_REPORT.validate_json, connection.execute(query).scalars())
            return [report for report in reports if abs(now - report.at) < _FRESH]

    def lock_holder(self, waited_s: float) -> str | None:
        """Who has kept one of wetwell's statements waiting for so long. Only PostgreSQL can tell."""
        if not self._database.is_postgres:
            return None
        with self._database.reading() as connection:
            row = connection.execute(_LOCK_HOLDER, {"waited_s": waited_s}).first()
        return f"PostgreSQL process {row.pid} ({row.application_name or 'unnamed'})" if row else None

    def disk(self) -> Disk | None:
        """None unless the store is a local file."""
        if self._database.is_postgres:
            return None
        path = Path(self._database.name)
        usage = shutil.disk_usage(path)
        return Disk(usage.free, usage.total, path.stat().st_size)


def is_unavailable(error: BaseException | None) -> bool:
    """Whether it comes of a database that is away, locked or full, so that a later try may succeed."""
    passing = exc.OperationalError, exc.TimeoutError, sqlite3.OperationalError, psycopg.OperationalError
    return error is not None and (isinstance(error, passing) or is_unavailable(error.__cause__))


def _key(part: str | None, worker: str) -> str:
    return f"{_PREFIX}{part or 'whole'} {worker}"
