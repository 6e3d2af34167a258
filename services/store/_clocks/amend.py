"""Deletes or re-times a span of a station's readings, in one transaction with its entry in the journal."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, delete, func, select

from ingest import InputError
from ingest.payloads import EARLIEST_US
from services.store._alarms.book import AlarmBook
from services.store._alarms.rows import JournalEntry
from services.store._clocks.rewrite import Cut, frozen_until_us, rewrite, series_of, unsee_the_future
from services.store._clocks.rows import lock_clocks, save_clocks
from services.store._db import schema
from services.store._db.database import READING, Database
from services.store._db.time import BEGINNING_US, END_US, from_us, span_us, to_us
from services.store._readings.series import horizon_us

MOST_READINGS = 1_000_000  # in one change, since ingest may have to wait for it
_MICROSECOND = dt.timedelta(microseconds=1)
_aside, _reading = schema.readings_aside.c, schema.readings.c

Place = Literal["all", "record", "aside"]


@dataclass(frozen=True, kw_only=True)
class Amendment:
    """The readings from `start` to `end` inclusive, by the times that they have now.

    `shift` is added to their times. With "arrival", those kept aside from live messages move to when they came. With
    None they are deleted. `replace` lets one take the place of another reading of the same time.
    """

    station: str
    start: dt.datetime | None = None
    end: dt.datetime | None = None
    signal: str | None = None
    place: Place = "all"
    shift: dt.timedelta | Literal["arrival"] | None = None
    replace: bool = False


@dataclass(frozen=True, kw_only=True)
class Amended:
    """How many readings were found in the record and aside, their first and last time, and how many they replace."""

    in_record: int
    aside: int
    first: dt.datetime | None
    last: dt.datetime | None
    replaced: int
    summary: str


class Amendments:
    def __init__(self, database: Database) -> None:
        self._database = database

    def make(self, wanted: Amendment, by: str, reason: str, now: dt.datetime, *, dry_run: bool = False) -> Amended:
        """Raises InputError, and changes nothing, if it cannot be done whole."""
        if wanted.start and wanted.end and wanted.start > wanted.end:
            raise InputError("The span ends before it begins.")
        if "\0" in by + reason + wanted.station or not (dry_run or reason.strip()):
            raise InputError("Give a reason for the journal, in plain text.")
        if not (dry_run or wanted.start or wanted.end or wanted.place == "aside"):
            raise InputError("Give the time at which the span begins or ends, or choose only the readings kept aside.")
        if dry_run:
            with self._database.reading_span(BEGINNING_US, END_US) as connection:
                return _Change(self._database, connection, wanted, now).outcome("Would")
        with self._database.writing() as connection:
            clocks = lock_clocks(self._database, connection, [wanted.station])
            change = _Change(self._database, connection, wanted, now)
            outcome = change.outcome("Did")
            if outcome.first is not None:
                change.apply(by, f"{outcome.summary} Reason: {reason.strip()}")
                for seen in clocks[wanted.station].sightings:
                    seen.writes = []
            save_clocks(connection, clocks)
        return outcome


class _Change:
    def __init__(self, database: Database, connection: Connection, wanted: Amendment, now: dt.datetime) -> None:
        self._database, self._connection, self._wanted, self._now = database, connection, wanted, now
        self._span = span_us(wanted.start, wanted.end)
        ids = self._series_ids()
        self._is_aside: list[ColumnElement[bool]] = [_aside.series_id.in_(ids), _aside.time_us.between(*self._span)]
        if wanted.shift == "arrival":
            if wanted.place != "aside":
                raise InputError("Only readings that were kept aside have a time of arrival. Choose only those.")
            self._is_aside.append(_aside.error_us.is_not(None))
        self._recorded = self._read_record(ids if wanted.place != "aside" else [])
        query = select(_aside.series_id, _aside.time_us, _aside.value, _aside.error_us).where(*self._is_aside)
        self._aside = connection.execute(query.order_by(_aside.received_us)).all() if wanted.place != "record" else []
        self._found = np.concatenate([self._recorded, np.array([tuple(row[:3]) for row in self._aside], READING)])
        self._moved = self._move()
        self._check_times()
        self._replaced = self._count_replaced()

    def outcome(self, mood: Literal["Would", "Did"]) -> Amended:
        wanted, times_us = self._wanted, self._found["time_us"]
        first = last = None
        summary = f"{wanted.station} has no such readings."
        if times_us.size:
            first, last = from_us(int(times_us.min())), from_us(int(times_us.max()))
            verbs = ("Would delete", "Deleted") if wanted.shift is None else ("Would re-time", "Re-timed")
            summary = (
                f"{verbs[mood == 'Did']} {times_us.size:,} reading{'s' * (times_us.size > 1)} of "
                f"{wanted.signal + ' at ' if wanted.signal else ''}{wanted.station} ({self._recorded.size:,} in the "
                f"record, {len(self._aside):,} kept aside), dated {_written(first)} to {_written(last)}"
            )
            if self._moved.size:
                new = (_written(from_us(int(pick(self._moved["time_us"])))) for pick in (np.min, np.max))
                summary += f". New times: {' to '.join(new)}"
            summary += f". Readings replaced: {self._replaced:,}." if self._replaced else "."
        return Amended(
            in_record=self._recorded.size,
            aside=len(self._aside),
            first=first,
            last=last,
            replaced=self._replaced,
            summary=summary,
        )

    def apply(self, by: str, note: str) -> None:
        connection, station, recorded = self._connection, self._wanted.station, self._recorded
        cuts: list[Cut] = []
        for id in np.unique(recorded["series_id"]).tolist():
            times_us = recorded["time_us"][recorded["series_id"] == id]
            cuts.append((id, int(times_us[0]), int(times_us[-1])))
        if self._aside:
            connection.execute(delete(schema.readings_aside).where(*self._is_aside))
        rewrite(self._database, connection, station, cuts, self._moved)
        book = AlarmBook(self._database, connection)
        unsee_the_future(connection, station, to_us(self._now), horizon_us(self._now))
        if self._moved.size:  # history, like a file's, which must wake nobody
            book.note_import(station, min(int(self._moved["time_us"].max()), to_us(self._now)))
        action = "delete_readings" if self._wanted.shift is None else "retime_readings"
        book.record(JournalEntry(time=self._now, station=station, pump=None, action=action, by=by, note=note))

    def _series_ids(self) -> list[int]:
        station, signal = self._wanted.station, self._wanted.signal
        if not (series := series_of(self._connection, station)):
            raise InputError(f"The store has no readings of a station {station[:100]!r}.")
        if signal is not None and signal not in series:
            raise InputError(f"{station} has no readings of {signal[:100]!r}. Give one of {', '.join(sorted(series))}.")
        return sorted(series.values()) if signal is None else [series[signal]]

    def _read_record(self, ids: list[int]) -> NDArray[np.void]:
        within = select(_reading.time_us).where(_reading.series_id.in_(ids), _reading.time_us.between(*self._span))
        counted = select(func.count()).select_from(within.limit(MOST_READINGS + 1).subquery())
        if self._connection.execute(counted).scalar_one() > MOST_READINGS:
            raise InputError(
                f"The span holds over {MOST_READINGS:,} readings. Take a part of it, or one signal, at a time."
            )
        return self._read(dict.fromkeys(ids, self._span))

    def _read(self, spans: dict[int, tuple[int, int]]) -> NDArray[np.void]:
        parts = [np.empty(0, READING)]
        for id, span in spans.items():
            self._database.hold_span(self._connection, *span)
            samples = self._database.samples(self._connection, id, *span)
            parts.append(part := np.empty(samples.size, READING))
            part["series_id"], part["time_us"], part["value"] = id, samples["time_us"], samples["value"]
        return np.concatenate(parts)

    def _move(self) -> NDArray[np.void]:
        shift, moved = self._wanted.shift, self._found.copy()
        if shift is None:
            return moved[:0]
        if shift != "arrival":
            moved["time_us"] += max(-END_US, min(END_US, shift // _MICROSECOND))
        else:
            moved["time_us"] -= np.array([row.error_us for row in self._aside], np.int64)
        return moved

    def _check_times(self) -> None:
        new_us = self._moved["time_us"]
        if (new_us > horizon_us(self._now)).any() or (new_us < EARLIEST_US).any():
            raise InputError(
                "Some readings would then be dated in the future, or before 2001. Check the shift and its sign."
            )
        frozen_us = frozen_until_us(self._connection, self._wanted.station)
        if (self._recorded["time_us"] <= frozen_us).any() or (new_us <= frozen_us).any():
            raise InputError(
                f"The history of {self._wanted.station} is frozen up to {_written(from_us(frozen_us))}, so no reading "
                "can leave or enter that time. Begin the span later, or choose only the readings kept aside."
            )

    def _count_replaced(self) -> int:
        """Readings that would be lost to another of the same signal and time, whether that stays or moves."""
        moved = self._moved
        times_us = {id: moved["time_us"][moved["series_id"] == id] for id in np.unique(moved["series_id"]).tolist()}
        staying = self._read({id: (int(each.min()), int(each.max())) for id, each in times_us.items()})
        if self._wanted.place != "aside":
            staying = staying[(staying["time_us"] < self._span[0]) | (staying["time_us"] > self._span[1])]
        rows = np.concatenate([staying, moved])
        rows = rows[np.lexsort((rows["value"], rows["time_us"], rows["series_id"]))]
        same_key = (np.diff(rows["series_id"]) == 0) & (np.diff(rows["time_us"]) == 0)
        replaced = int((same_key & (np.diff(rows["value"]) != 0)).sum())
        if replaced and not self._wanted.replace:
            raise InputError(
                f"{replaced:,} of the readings would take the time of another, with a different value. Check the shift "
                "and the span, or allow them to replace it."
            )
        return replaced


def _written(time: dt.datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"
