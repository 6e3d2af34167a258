"""Reads alarms and their journal, and opens the book in which they are changed."""

import datetime as dt
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, get_args

from sqlalchemy import ColumnElement, select

from services.store._alarms.book import AlarmBook, read_hearing
from services.store._alarms.rows import (
    Alarm,
    AlarmState,
    Hearing,
    JournalEntry,
    OutOfService,
    read_alarm,
    read_entry,
    read_out_of_service,
)
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import span_us, to_us

_alarm, _entry = schema.alarms.c, schema.alarm_journal.c
_NOT_CLOSED = _alarm.state.in_([state for state in get_args(AlarmState) if state != "closed"])
_HAS_FALLEN = _alarm.finding.contains('"fell":')  # a key of its evidence: within a text, the quotes would be escaped
_STANDING = select(_alarm.station, _alarm.kind, _alarm.pump, _alarm.seen_us, _HAS_FALLEN).where(
    _NOT_CLOSED, _alarm.cleared_us.is_(None)
)


class Onset(NamedTuple):
    """A live alarm's entry in the journal, as far as counting needs it."""

    time_s: float
    station: str | None
    kind: str
    pump: str | None
    severity: str
    state: str


class Alarms:
    """Alarms come as stored, in order of id: one whose shelf has just run out is still `shelved`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    @contextmanager
    def changing(self, *, alone: bool = False) -> Iterator[AlarmBook]:
        """`alone` is for a change that has no station's row to lock."""
        with self._database.exclusive() if alone else self._database.writing() as connection:
            yield AlarmBook(self._database, connection)

    def open(self) -> list[Alarm]:
        """Those whose fault stands now, in whatever state."""
        return self._read(_NOT_CLOSED, _alarm.cleared_us.is_(None))

    def standing(self) -> list[tuple[str, str, str | None, float, bool]]:
        """The station, kind, pump and `seen_at` on the epoch of each open alarm, and whether its well has fallen back.

        It is far quicker than `open`.
        """
        with self._database.reading() as connection:
            rows = connection.execute(_STANDING).all()
        return [(station, kind, pump or None, seen_us / 1e6, bool(fell)) for station, kind, pump, seen_us, fell in rows]

    def not_closed(self) -> list[Alarm]:
        return self._read(_NOT_CLOSED)

    def subjects(self) -> list[tuple[str, str, bool]]:
        """The station and the kind of those not closed, and whether the fault stands. Quicker than reading them."""
        query = select(_alarm.station, _alarm.kind, _alarm.cleared_us.is_(None)).where(_NOT_CLOSED)
        with self._database.reading() as connection:
            return [(station, kind, active) for station, kind, active in connection.execute(query)]

    def having(self, **columns: str) -> list[Alarm]:
        """Those not closed that have this `station`, `kind` or `state`."""
        return self._read(_NOT_CLOSED, *(_alarm[name] == value for name, value in columns.items()))

    def get(self, id: int) -> Alarm | None:
        return next(iter(self._read(_alarm.id == id)), None)

    def stations_with_expiries(self, now: dt.datetime) -> list[str]:
        """Where a shelf, or a time out of service, has run out."""
        shelves, outs = (
            select(table.c.station).where(table.c.until_us <= to_us(now))
            for table in (schema.alarms, schema.out_of_service)
        )
        with self._database.reading() as connection:
            return list(connection.execute(shelves.union(outs)).scalars())

    def out_of_service(self, now: dt.datetime) -> list[OutOfService]:
        out = schema.out_of_service.c
        query = select(schema.out_of_service).where(out.until_us.is_(None) | (out.until_us > to_us(now)))
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(out.since_us, out.station, out.pump))
            return [read_out_of_service(row) for row in rows]

    def hearing(self) -> Hearing | None:
        with self._database.reading() as connection:
            return read_hearing(connection)

    def journal(
        self,
        start: dt.datetime | None = None,
        end: dt.datetime | None = None,
        *,
        station: str | None = None,
        alarm: int | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[JournalEntry]:
        """Newest first."""
        given = {name: value for name, value in (("station", station), ("alarm", alarm)) if value is not None}
        query = select(schema.alarm_journal).filter_by(**given).where(_entry.time_us.between(*span_us(start, end)))
        query = query.order_by(_entry.time_us.desc(), _entry.id.desc()).limit(limit).offset(offset)
        with self._database.reading() as connection:
            return [read_entry(row) for row in connection.execute(query)]

    def onsets(self, actions: Collection[str], start: dt.datetime, end: dt.datetime) -> list[Onset]:
        """Oldest first."""
        query = (
            select(_entry.time_us, _entry.station, _entry.kind, _entry.pump, _entry.severity, _entry.state)
            .where(_entry.time_us.between(*span_us(start, end)), _entry.action.in_(actions))
            .where(_entry.alarm.is_not(None), ~_entry.historical)
            .order_by(_entry.time_us)
        )
        with self._database.reading() as connection:
            return [Onset(time_us / 1e6, *rest) for time_us, *rest in connection.execute(query)]

    def _read(self, *conditions: ColumnElement[Any]) -> list[Alarm]:
        with self._database.reading() as connection:
            rows = connection.execute(select(schema.alarms).where(*conditions)).all()
        # Sorted here, since ORDER BY would tempt the planner to walk all the closed alarms.
        return sorted(map(read_alarm, rows), key=lambda alarm: alarm.id)
