"""Deletes old readings, and freezes the results that were made from them.

Readings go only from behind a checkpoint that holds. It moves to `frozen`, and no pass starts earlier again. A
checkpoint that cannot be read is never frozen, and never replaced: another release, or a repair, may yet read it.
"""

import datetime as dt
import logging
from collections.abc import Callable

from sqlalchemy import delete, insert, select, text

from services.store._db import schema
from services.store._db.columnstore import CHUNKS_LOCK
from services.store._db.database import Database
from services.store._db.time import BEGINNING_US, END_US, to_us
from services.store._db.timescale import CHUNK_US
from services.store._queue.stale import mark_stale
from twin import Checkpoint, CheckpointError

_SLICE_US = 7 * 86_400 * 10**6  # of one series in one transaction, so that no writer waits long
_station, _checkpoint, _frozen = schema.stations.c, schema.checkpoints.c, schema.frozen.c

_OLDEST = text("SELECT time_us FROM readings WHERE series_id = :id AND time_us < :before_us ORDER BY time_us LIMIT 1")
_DELETE = text("DELETE FROM readings WHERE series_id = :id AND time_us >= :from_us AND time_us < :before_us")
_OLD_CHUNKS = text("""
    SELECT range_start_integer AS from_us, range_end_integer AS before_us FROM timescaledb_information.chunks
    WHERE hypertable_schema = current_schema() AND hypertable_name = 'readings'
        AND range_end_integer <= (SELECT max(kept_from_us) FROM frozen) ORDER BY 1""")
_STILL_NEEDED = text("""
    SELECT 1 FROM series LEFT JOIN frozen USING (station), LATERAL (
        SELECT FROM readings WHERE series_id = series.id AND time_us >= :from_us AND time_us < :before_us
            AND time_us >= coalesce(kept_from_us, :from_us) LIMIT 1
    ) AS kept WHERE kept_from_us IS NULL OR kept_from_us < :before_us LIMIT 1""")
_DROP = text("""
    SELECT drop_chunks('readings', older_than => CAST(:before_us AS bigint), newer_than => CAST(:from_us AS bigint))""")

_log = logging.getLogger(__name__)


class Retention:
    def __init__(self, database: Database) -> None:
        self._database = database

    def prune(self, before: dt.datetime, stopping: Callable[[], bool] = lambda: False) -> None:
        """Delete those readings before a time that the twin has finished with. It can be stopped and repeated."""
        old = select(_checkpoint.station).where(_checkpoint.settled_s <= before.timestamp()).distinct()
        with self._database.reading() as connection:
            stations = connection.execute(old).scalars().all()
        for station in stations:
            if stopping():
                return
            self._freeze(station, to_us(before))
        slack_us = 0
        if self._database.has_hypertable:
            if not self._drop_chunks():
                return
            slack_us = CHUNK_US  # the rest of a chunk is left to go with it
        kept = select(schema.series.c.id, _frozen.kept_from_us).where(schema.series.c.station == _frozen.station)
        with self._database.reading() as connection:
            limits = connection.execute(kept).all()
        for series_id, kept_from_us in limits:
            while not stopping() and self._delete_slice(series_id, kept_from_us - slack_us):
                pass

    def frozen_until(self, station: str) -> dt.date | None:
        """The last local day whose results can no longer change."""
        with self._database.reading() as connection:
            date: dt.date | None = connection.execute(select(_frozen.date).where(_frozen.station == station)).scalar()
        return date

    def _freeze(self, station: str, before_us: int) -> None:
        with self._database.writing() as connection:
            state = connection.execute(select(schema.stations).where(_station.id == station).with_for_update()).one()
            marks_us = [END_US if mark is None else mark for mark in (state.stale_from_us, state.taken_from_us)]
            checkpoint = connection.execute(
                select(schema.checkpoints)
                .where(_checkpoint.station == station, _checkpoint.settled_s < min(before_us, *marks_us) / 1e6)
                .order_by(_checkpoint.date.desc())
                .limit(1)
            ).first()
            unreadable = select(_frozen.unreadable).where(_frozen.station == station)
            if checkpoint is None or state.outdated_since_us is not None or connection.execute(unreadable).scalar():
                return
            try:
                Checkpoint(date=checkpoint.date, settled_s=checkpoint.settled_s, memory=checkpoint.memory).verify()
            except CheckpointError as error:
                _log.warning("Station %s keeps its readings until it has been analysed again: %s", station, error)
                mark_stale(self._database, connection, {station: BEGINNING_US}, {})
                return
            # In every time zone this is ten hours or more before the day ends: more than the next day looks back.
            kept_from_us = to_us(dt.datetime.combine(checkpoint.date, dt.time(), dt.UTC))
            connection.execute(delete(schema.frozen).where(_frozen.station == station))
            connection.execute(
                insert(schema.frozen).values(
                    station=station,
                    date=checkpoint.date,
                    settled_s=checkpoint.settled_s,
                    memory=checkpoint.memory,
                    fingerprint=state.fingerprint,
                    kept_from_us=kept_from_us,
                )
            )
            connection.execute(
                delete(schema.checkpoints).where(_checkpoint.station == station, _checkpoint.date <= checkpoint.date)
            )

    def _drop_chunks(self) -> bool:
        """False if it has to be left until the next time."""
        with self._database.reading() as connection:
            chunks = [dict(chunk) for chunk in connection.execute(_OLD_CHUNKS).mappings()]
        for chunk in chunks:
            with self._database.reading_span(chunk["from_us"], chunk["before_us"] - 1) as connection:
                if connection.execute(_STILL_NEEDED, chunk).first():
                    continue
            with self._database.exclusive() as connection:
                if not connection.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({CHUNKS_LOCK})").scalar():
                    return False  # a backup or a compression is under way
                # Ingest queues behind this lock, so give up rather than wait out pg_dump.
                connection.exec_driver_sql("SET LOCAL lock_timeout = '3s'")
                connection.exec_driver_sql("LOCK TABLE ONLY readings IN SHARE MODE")
                self._database.hold_span(connection, chunk["from_us"], chunk["before_us"] - 1)
                if not connection.execute(_STILL_NEEDED, chunk).first():
                    connection.execute(_DROP, chunk)
        return True

    def _delete_slice(self, series_id: int, before_us: int) -> bool:
        with self._database.reading_span(BEGINNING_US, before_us - 1) as connection:
            from_us = connection.execute(_OLDEST, {"id": series_id, "before_us": before_us}).scalar()
        if from_us is None:
            return False
        with self._database.writing() as connection:
            span = {"id": series_id, "from_us": from_us, "before_us": min(before_us, from_us + _SLICE_US)}
            self._database.hold_span(connection, from_us, span["before_us"] - 1)
            connection.execute(_DELETE, span)
        return True
