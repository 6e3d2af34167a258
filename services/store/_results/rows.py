"""The twin's runs, days, findings and checkpoints."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
    Select,
    Table,
    Text,
    bindparam,
    delete,
    func,
    insert,
    literal,
    select,
    union_all,
    update,
)

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import END_US, span_us, to_us
from services.store._results import day_totals
from twin import Checkpoint, Day, Finding, Run, Step

Row = TypeVar("Row")
# Ingest waits while a station's results are written, so a long pass writes them in parts of about so many rows.
_ROWS_IN_A_PART = 1500
_ROWS_LIKE_A_DAY = 10

_Bodies = dict[tuple[dt.date, int], str]

FINDING = TypeAdapter(Finding)
RUN = TypeAdapter(Run)
_DAY = TypeAdapter(Day)


class _Statements:
    """What a pass runs on one table of results. Built once: building a statement costs more than running it."""

    def __init__(self, table: Table, adapter: TypeAdapter[Any]) -> None:
        self.name, self.adapter = table.name, adapter
        position = table.c.get("position", literal(0))
        at = (table.c.station == _mine, table.c.date == bindparam("on"), position == bindparam("at"))
        self.read: Select[Any] = _later(table, position, table.c.body)
        self.insert, self.update, self.delete = insert(table), update(table).where(*at), delete(table).where(*at)


def _later(table: Table, *columns: ColumnElement[Any]) -> Select[Any]:
    query = select(literal(table.name), table.c.date, *columns)
    if table in (schema.days, schema.runs):
        return query.where(
            table.c.station == _mine, table.c.date > bindparam("written"), table.c.date <= bindparam("until")
        )
    return query.where(table.c.station == _mine, table.c.date > bindparam("after"))


_mine = bindparam("mine", type_=Text)
_DAYS = _Statements(schema.days, _DAY)
_RUNS = _Statements(schema.runs, RUN)
_FINDINGS = _Statements(schema.findings, FINDING)
_STORED = union_all(_DAYS.read, _RUNS.read, _FINDINGS.read, _later(schema.checkpoints, literal(0), literal("")))
_STORED_BULK = union_all(_DAYS.read, _RUNS.read)
_kept = schema.checkpoints.c
_DELETE_CHECKPOINTS = delete(schema.checkpoints).where(
    _kept.station == bindparam("mine"), _kept.date > bindparam("after")
)


class Results:
    """Reads results in the order of `twin.analyze`. Both ends of a range are inclusive, and None is open."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def runs(
        self,
        station: str,
        start: dt.datetime | None = None,
        end: dt.datetime | None = None,
        *,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[Run]:
        """The runs that began in the range."""
        return list(self.each_run(station, start, end, limit, offset))

    def each_run(
        self, station: str, start: dt.datetime | None, end: dt.datetime | None, limit: int | None, offset: int
    ) -> Iterator[Run]:
        """As `runs`, parsing each only when it is wanted."""
        run = schema.runs.c
        query = select(run.body).where(run.station == station, run.start_us.between(*span_us(start, end)))
        return self._each(RUN, query.order_by(run.start_us, run.pump).limit(limit).offset(offset))

    def last_runs_before(self, station: str, pumps: Sequence[str], time: dt.datetime) -> list[Run]:
        """Each pump's last run to begin before then, however long ago: a variable-speed pump may run for weeks."""
        run = schema.runs.c
        earlier = select(run.body).where(run.station == station, run.start_us < to_us(time))
        queries = (earlier.where(run.pump == pump).order_by(run.start_us.desc()).limit(1) for pump in pumps)
        return [found for query in queries for found in self._read(RUN, query)]

    def days(
        self,
        station: str,
        first: dt.date | None = None,
        last: dt.date | None = None,
        *,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[Day]:
        return list(self.each_day(station, first, last, limit, offset))

    def each_day(
        self, station: str, first: dt.date | None, last: dt.date | None, limit: int | None = None, offset: int = 0
    ) -> Iterator[Day]:
        day = schema.days.c
        query = select(day.body).where(
            day.station == station, day.date.between(first or dt.date.min, last or dt.date.max)
        )
        return self._each(_DAY, query.order_by(day.date).limit(limit).offset(offset))

    def findings(
        self,
        station: str,
        start: dt.datetime | None = None,
        end: dt.datetime | None = None,
        *,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[Finding]:
        """The findings that were open at some time in the range."""
        finding = schema.findings.c
        start_us, end_us = span_us(start, end)
        query = (
            select(finding.body)
            .where(finding.station == station, finding.raised_us <= end_us)
            .where(func.coalesce(finding.cleared_us, END_US) >= start_us)
            .order_by(finding.raised_us, finding.kind, finding.pump, finding.date, finding.position)
        )
        return self._read(FINDING, query.limit(limit).offset(offset))

    def _read(self, adapter: TypeAdapter[Row], query: Select[Any]) -> list[Row]:
        return list(self._each(adapter, query))

    def _each(self, adapter: TypeAdapter[Row], query: Select[Any]) -> Iterator[Row]:
        with self._database.reading() as connection:
            bodies = connection.execute(query).scalars().all()
        return map(adapter.validate_json, bodies)


class Replacement:
    """The rows of some steps, made ready outside the transaction that stores them.

    `written` is the date up to which the days and runs are stored, and `runs` are those that follow it.
    """

    def __init__(self, station: str, after: dt.date | None) -> None:
        self._station = station
        self._after = self.written = after
        self.runs: list[Run] = []
        self._days: list[dict[str, object]] = []
        self._closed_days: list[Day] = []
        self._runs: list[dict[str, object]] = []
        self._findings: list[dict[str, object]] = []
        self._checkpoints: dict[dt.date, Checkpoint] = {}

    def add(self, step: Step) -> None:
        if self._after is not None and step.day.date <= self._after:
            return  # a frozen day, met again because the station's time zone has changed
        key = {"station": self._station, "date": step.day.date}
        self._days.append(key | {"body": _body(_DAY, step.day)})
        if step.status is None:
            self._closed_days.append(step.day)
        self.runs += step.runs
        for position, run in enumerate(step.runs):
            self._runs.append(
                key
                | {"position": position, "pump": run.pump or "", "start_us": to_us(run.start), "body": _body(RUN, run)}
            )
        for position, finding in enumerate(step.findings):
            self._findings.append(
                key
                | {
                    "position": position,
                    "kind": finding.kind,
                    "pump": finding.pump or "",
                    "raised_us": to_us(finding.raised_at),
                    "cleared_us": None if finding.cleared_at is None else to_us(finding.cleared_at),
                    "body": _body(FINDING, finding),
                }
            )
        if step.checkpoint is not None:
            self._checkpoints[step.checkpoint.date] = step.checkpoint
            for date in _spare(list(self._checkpoints)):
                del self._checkpoints[date]

    def part_before(self, step: Step) -> dt.date | None:
        """The last day added, if a part should end there. The pass's last part is left a closed day to begin with."""
        days = self._closed_days
        is_full = len(self._runs) + _ROWS_LIKE_A_DAY * len(days) >= _ROWS_IN_A_PART
        return days[-1].date if days and is_full and step.status is None and step.day.date > days[-1].date else None

    def write_part(self, connection: Connection, until: dt.date) -> None:
        """Store the days and runs so far. The findings and checkpoints wait for `write`, which makes the pass count."""
        self._write_bulk(connection, self._stored(connection, _STORED_BULK, until), until)
        self.written, self.runs, self._runs, self._days, self._closed_days = until, [], [], [], []

    def write(self, connection: Connection) -> None:
        """Replace every step after the date given at the start, touching only the rows that differ."""
        later = {"mine": self._station, "after": self._after or dt.date.min}
        stored = self._stored(connection, _STORED, dt.date.max)
        self._write_bulk(connection, stored, dt.date.max)
        self._write(connection, _FINDINGS, self._findings, stored[_FINDINGS.name])
        if stored[schema.checkpoints.name]:
            connection.execute(_DELETE_CHECKPOINTS, later)
        if self._checkpoints:
            rows = [{"station": self._station} | asdict(each) for each in self._checkpoints.values()]
            connection.execute(insert(schema.checkpoints), rows)
            mine, date = schema.checkpoints.c.station == self._station, schema.checkpoints.c.date
            dates = connection.execute(select(date).where(mine)).scalars().all()
            connection.execute(delete(schema.checkpoints).where(mine, date.in_(_spare(dates))))

    def _stored(self, connection: Connection, query: Executable, until: dt.date) -> defaultdict[str, _Bodies]:
        span = {"after": self._after or dt.date.min, "written": self.written or dt.date.min, "until": until}
        stored: defaultdict[str, _Bodies] = defaultdict(dict)
        for table, date, position, body in connection.execute(query, span | {"mine": self._station}).all():
            stored[table][date, position] = body
        return stored

    def _write_bulk(self, connection: Connection, stored: defaultdict[str, _Bodies], until: dt.date) -> None:
        for statements, rows in ((_DAYS, self._days), (_RUNS, self._runs)):
            self._write(connection, statements, rows, stored[statements.name])
        day_totals.replace(connection, self._station, self.written, self._closed_days, until)

    def _write(self, connection: Connection, table: _Statements, rows: list[dict[str, Any]], stored: _Bodies) -> None:
        new, changed = [], []
        for row in rows:
            date, position = row["date"], row.get("position", 0)
            body = stored.pop((date, position), None)
            if body == row["body"]:
                continue
            # A row that cannot be read back fails its own station now, not every reader later.
            table.adapter.validate_json(row["body"])
            if body is None:
                new.append(row)
            else:
                values = {name: row[name] for name in row.keys() - {"station", "date", "position"}}
                changed.append(values | {"mine": self._station, "on": date, "at": position})
        gone = [{"mine": self._station, "on": date, "at": position} for date, position in stored]
        for statement, parameters in ((table.delete, gone), (table.update, changed), (table.insert, new)):
            if parameters:
                connection.execute(statement, parameters)


def _spare(dates: Sequence[dt.date]) -> list[dt.date]:
    """Checkpoints to drop, leaving one a day for a week, then fewer with age: 40 or so after twenty years."""
    newest = max(dates)
    kept = {}
    for date in sorted(dates):
        age_days = (newest - date).days
        spacing_days = 1 if age_days < 7 else 7 if age_days < 63 else 28 if age_days < 392 else 28 * 16
        kept[spacing_days, date.toordinal() // spacing_days] = date
    return sorted(set(dates) - set(kept.values()))


def _body(adapter: TypeAdapter[Row], row: Row) -> str:
    return adapter.dump_json(row).decode()
