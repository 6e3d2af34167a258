"""The verdicts on stations' clocks that await their alarm, and readings that were stored with a time yet to come."""

import datetime as dt
import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from sqlalchemy import Connection, select, text

from services.store._alarms.book import AlarmBook
from services.store._alarms.rows import JournalEntry
from services.store._clocks.aside import AsideRow, put_aside
from services.store._clocks.evidence import Clock
from services.store._clocks.rewrite import rewrite, series_of, unsee_the_future
from services.store._clocks.rows import lock_clocks, save_clocks
from services.store._db import schema
from services.store._db.database import READING, Database
from services.store._db.time import BEGINNING_US, END_US, from_us, to_us
from services.store._queue.stale import mark_stale
from services.store._readings.series import horizon_us

_DUE_AT_ONCE = 200
_HOUR_US = 3_600_000_000
_clock = schema.clocks.c

_WITH_A_FUTURE = text("""
    SELECT DISTINCT station FROM series
    WHERE (SELECT time_us FROM readings WHERE series_id = series.id AND time_us > :horizon_us ORDER BY time_us LIMIT 1)
        IS NOT NULL""")
_EARLIEST = text("""
    SELECT min((
        SELECT time_us FROM readings WHERE series_id = series.id AND time_us > :after_us ORDER BY time_us LIMIT 1
    )) FROM series WHERE station = :station""")

_log = logging.getLogger(__name__)


class Clocks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def due(self, now: dt.datetime) -> list[str]:
        """Stations whose alarm is to be looked at, the longest waiting first."""
        query = select(_clock.station).where(_clock.due_us <= to_us(now)).order_by(_clock.due_us).limit(_DUE_AT_ONCE)
        with self._database.reading() as connection:
            return list(connection.execute(query).scalars())

    @contextmanager
    def telling(self, station: str, now: dt.datetime) -> Iterator[tuple[AlarmBook, Clock, bool] | None]:
        """The station's book and clock, and whether it has fallen silent. None if it is no longer due.

        A verdict stands from here on, and what its first messages wrote over true history is undone.
        """
        now_us = to_us(now)
        with self._database.writing() as connection:
            clock = lock_clocks(self._database, connection, [station])[station]
            if clock.due_us is None or clock.due_us > now_us:
                yield None
            else:
                if (verdict := clock.verdict) and not verdict.stands:
                    verdict.stands = True
                    if clock.takes_aside:
                        self._undo(connection, station, clock)
                silent = verdict is not None and now_us >= clock.silent_us
                book = AlarmBook(self._database, connection)
                book.lock_station(station)
                yield book, clock, silent
                clock.due_us, clock.told_silent = clock.silent_us if verdict and not silent else None, silent
            save_clocks(connection, {station: clock})

    def _undo(self, connection: Connection, station: str, clock: Clock) -> None:
        assert clock.verdict is not None
        before: dict[tuple[int, int], float | None] = {}
        aside: list[AsideRow] = []
        for seen in clock.sightings:
            if seen.time_us < clock.verdict.first_us:
                continue
            for id, time_us, value, held in seen.writes:
                before.setdefault((id, time_us), held)
                aside.append((id, time_us, value, seen.received_us, seen.error_us))
            seen.writes = []
        put_aside(self._database, connection, aside)
        restored = np.array([(*key, held) for key, held in before.items() if held is not None], READING)
        rewrite(self._database, connection, station, [(id, time_us, time_us) for id, time_us in before], restored)

    def set_future_aside(self, now: dt.datetime) -> None:
        """Free each station from stored readings that are dated in the future, and say so in the journal."""
        with self._database.reading() as connection:
            stations = connection.execute(_WITH_A_FUTURE, {"horizon_us": horizon_us(now)}).scalars().all()
        for station in stations:
            with self._database.writing() as connection:
                self._set_future_aside(connection, station, now)

    def _set_future_aside(self, connection: Connection, station: str, now: dt.datetime) -> None:
        now_us, last_us = to_us(now), horizon_us(now)
        self._database.hold_span(connection, BEGINNING_US, END_US)
        oldest_us, first_us = (
            connection.execute(_EARLIEST, {"station": station, "after_us": after_us}).scalar()
            for after_us in (BEGINNING_US, last_us)
        )
        if oldest_us is None or first_us is None:
            return
        book = AlarmBook(self._database, connection)
        since = f"{from_us(first_us):%Y-%m-%dT%H:%M:%SZ}"
        # A record that runs on through the present, or lies wholly after it, may only show that our own clock is slow.
        if oldest_us <= last_us and first_us > last_us + _HOUR_US:
            aside: list[AsideRow] = []
            ids = series_of(connection, station).values()
            for id in ids:
                samples = self._database.samples(connection, id, first_us, END_US).tolist()
                aside += [(id, time_us, value, now_us, None) for time_us, value in samples]
            put_aside(self._database, connection, aside)
            rewrite(self._database, connection, station, [(id, first_us, END_US) for id in ids], np.empty(0, READING))
            action = "set_aside"
            note = f"Readings dated in the future, from {since}, were moved aside from the record: {len(aside):,}."
            cure = f"wetwell readings delete {station} --aside --from {since}"
        else:
            action = "ignore"
            note = f"The record has readings dated in the future, from {since}. Each is ignored until its time comes."
            cure = f"wetwell readings delete {station} --from {since}"
        mark_stale(self._database, connection, {station: now_us}, {})
        unsee_the_future(connection, station, now_us, last_us)
        note += f" Unless this server's clock is slow, re-time them, or delete them with: {cure} --reason WHY"
        entries = schema.alarm_journal.c
        last_note = select(entries.note).where(entries.station == station, entries.action == action)
        if (
            action == "set_aside"
            or not connection.execute(last_note.where(entries.time_us > now_us - 24 * _HOUR_US)).first()
        ):
            _log.warning("Station %s: %s", station, note)
            book.record(JournalEntry(time=now, station=station, pump=None, action=action, by=None, note=note))
