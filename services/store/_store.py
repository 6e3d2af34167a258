"""The store as a whole, and the two ways that readings enter it."""

import datetime as dt
import logging
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

import numpy as np
import psycopg
from numpy.typing import NDArray
from sqlalchemy import Connection, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

import twin
from ingest import InputError
from services.store._alarms.outbox import Outbox
from services.store._alarms.reading import Alarms
from services.store._clocks.amend import Amendments
from services.store._clocks.clocks import Clocks
from services.store._clocks.judge import ClockJudge
from services.store._db import schema
from services.store._db.database import READING
from services.store._db.opening import open_database
from services.store._db.upgrade import upgrade
from services.store._maintenance.planning import Planning
from services.store._maintenance.service_log import ServiceLog
from services.store._ops.broker_terms import BrokerTerms
from services.store._ops.ingest_sessions import IngestSessions
from services.store._ops.leases import Leases
from services.store._ops.processes import Processes
from services.store._ops.station_versions import StationVersions
from services.store._ops.tokens import Tokens
from services.store._outlook.outlooks import Outlooks
from services.store._outlook.prospects import Prospects
from services.store._outlook.rain import RainForecasts
from services.store._queue.passes import Passes
from services.store._queue.pruning import Retention
from services.store._queue.setbacks import Setbacks
from services.store._queue.stale import mark_stale
from services.store._queue.vigils import Vigils
from services.store._readings import intake_faults, rejects, roll_ups
from services.store._readings import series as _readings
from services.store._readings.rate_limit import RateLimit
from services.store._readings.rejects import Rejects
from services.store._readings.series import StoredRecord
from services.store._results.rows import Results

if TYPE_CHECKING:
    from ingest.mqtt import Batch

# What any call raises when the database is away, locked, full or damaged. The hot paths raise the driver's errors.
DATABASE_ERRORS = (DBAPIError, PoolTimeoutError, sqlite3.Error, psycopg.Error)

_log = logging.getLogger(__name__)


def describe_error(error: BaseException) -> str:
    """The database's own words, without the statement."""
    return " ".join(str(error.orig if isinstance(error, DBAPIError) else error).split())


class Store:
    """Opens the database at `url`, creating or upgrading it. Threads may share one, and processes its database.

    A reading that is already there changes nothing; another value at the same time replaces it.
    """

    def __init__(self, url: str) -> None:
        self._database = database = open_database(url)
        try:
            self.just_created = upgrade(database)
            database.prepare()
            with database.reading() as connection:
                query = select(schema.properties.c.value).where(schema.properties.c.name == "id")
                self.id: str = connection.execute(query).scalar_one()
        except BaseException as error:
            database.close()
            if isinstance(error, DATABASE_ERRORS):
                raise InputError(
                    f"{database.name} cannot be opened as a store: {describe_error(error)}. {database.cure}"
                ) from error
            raise
        self.name = database.name
        self.results = Results(database)
        self.passes = Passes(database)
        self.alarms = Alarms(database)
        self.outbox = Outbox(database)
        self.leases = Leases(database)
        self.processes = Processes(database)
        self.setbacks = Setbacks(database)
        self.ingest_sessions = IngestSessions(database)
        self.broker_terms = BrokerTerms(database)
        self.rejects = Rejects(database)
        self.intake_faults = intake_faults.IntakeFaults(database)
        self.rate_limit = RateLimit()
        self.retention = Retention(database)
        self.station_versions = StationVersions(database)
        self.clocks = Clocks(database)
        self.amendments = Amendments(database)
        self.tokens = Tokens(database)
        self.planning = Planning(database)
        self.service_log = ServiceLog(database)
        self.prospects = Prospects(database)
        self.rain_forecasts = RainForecasts(database)
        self.outlooks = Outlooks(database)
        self.vigils = Vigils(database)
        self._on_commit: list[Callable[[Batch], object]] = []
        self._series_ids: dict[tuple[str, str], int] = {}
        self._station_of: dict[int, str] = {}
        self._name_of: dict[int, tuple[str, str]] = {}
        self._judge = ClockJudge(database, self._station_of)

    def add_batch(self, batch: "Batch") -> int:
        """Commit readings and rejects together. Returns how many readings were new or changed."""
        stations, signals, times_us, values = batch.readings.columns()
        rows, mistimed = self._rows(stations, signals, times_us, values), self._rows(*batch.mistimed.columns())
        peak_levels_m = _readings.peak_levels_m(stations, signals, values)
        self.rejects.make_room(batch.rejects)
        with (
            ExitStack() as counted_on_commit,
            self._database.writing() as connection,
        ):
            rejects.add(connection, batch.rejects)
            rows = self._judge.sift(connection, batch, rows, mistimed)
            rows, too_fast = counted_on_commit.enter_context(self.rate_limit.applied(rows, self._name_of))
            intake_faults.note(connection, batch, stations, signals, too_fast)
            changed = self._merge(connection, rows, peak_levels_m)
        for listener in self._on_commit:
            listener(batch)
        return changed

    def on_commit(self, listener: Callable[["Batch"], object]) -> None:
        """Have `add_batch` hand on each batch that it has committed, in its caller's thread."""
        self._on_commit.append(listener)

    def add_history(self, station: twin.Station, readings: twin.Readings) -> int:
        """Load a record, oldest part first, letting other writers in between. Returns as `add_batch` does.

        Readings dated over 10 minutes in the future are left out, with a warning in the log.
        """
        now = dt.datetime.now(dt.UTC)
        readings, future = _readings.split_at_horizon(readings, now)
        if count := sum(series.time_s.size for series in future.values()):
            _log.warning("Left out %d readings of station %s that are dated in the future", count, station.id)
        ids = self._ids((station.id, signal) for signal in readings)
        if ends_s := [series.time_s[-1] for series in readings.values() if series.time_s.size]:
            with self.alarms.changing() as book:
                book.note_import(station.id, round(min(max(ends_s), now.timestamp()) * 1e6))
        changed = 0
        for rows in _readings.slices(readings, {signal: ids[station.id, signal] for signal in readings}):
            with self._database.writing() as connection:
                changed += self._merge(connection, rows, {})
        return changed

    def record(self, station: str) -> StoredRecord:
        return StoredRecord(self._database, station)

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rows(
        self, stations: list[str], signals: list[str], times_us: list[int], values: list[float]
    ) -> NDArray[np.void]:
        ids = list(map(self._series_ids.get, zip(stations, signals, strict=True)))
        if None in ids:
            ids = list(map(self._ids(zip(stations, signals, strict=True)).get, zip(stations, signals, strict=True)))
        rows = np.empty(len(ids), READING)
        rows["series_id"], rows["time_us"], rows["value"] = ids, times_us, values
        return rows

    def _ids(self, names: Iterable[tuple[str, str]]) -> dict[tuple[str, str], int]:
        # Committed on their own, so that no id in the cache is ever rolled back.
        if missing := {name for name in names if name not in self._series_ids}:
            with self._database.writing() as connection:
                found = _readings.series_ids(self._database, connection, sorted(missing))
            self._station_of.update({id: station for (station, _), id in found.items()})
            self._name_of.update({id: name for name, id in found.items()})
            self._series_ids.update(found)
        return self._series_ids

    def _merge(self, connection: Connection, rows: NDArray[np.void], peak_levels_m: dict[str, float]) -> int:
        if not rows.size:
            return 0
        changed, replaced = self._database.merge(connection, _readings.last_of_each(rows))
        if changed.size:
            mark_stale(self._database, connection, _readings.earliest_us(changed, self._station_of), peak_levels_m)
            roll_ups.update(connection, replaced.tolist())
        return changed.size
