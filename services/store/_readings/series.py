"""Readings in and out."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select, text

import twin
from ingest.payloads import MAX_AHEAD_US
from services.store._db import schema
from services.store._db.database import READING, Database
from services.store._db.time import END_US, first_us_from, from_us, last_us_until, span_us, to_us
from services.store._readings import roll_ups
from services.store._readings.thinning import read_thinned

_READINGS_PER_SLICE = 200_000
_NAMES_PER_STATEMENT = 999
_DAY_US = 86_400 * 10**6

_NEXT = text("""
    SELECT min((
        SELECT time_us FROM readings WHERE series_id = series.id AND time_us BETWEEN :from_us AND :last_us
        ORDER BY time_us LIMIT 1
    )) FROM series WHERE station = :station""")
_SERIES = text("SELECT signal, id FROM series WHERE station = :station")


def horizon_us(now: dt.datetime) -> int:
    """The latest time that a reading can have by now."""
    return to_us(now) + MAX_AHEAD_US


def split_at_horizon(readings: twin.Readings, now: dt.datetime) -> tuple[twin.Readings, twin.Readings]:
    """The readings that can have been made by now, and those that are dated in the future."""
    last_s = horizon_us(now) / 1e6
    if all(time_s.size == 0 or time_s[-1] <= last_s for time_s, _ in readings.values()):
        return readings, twin.Readings({})
    past = {signal: (time_s[time_s <= last_s], value[time_s <= last_s]) for signal, (time_s, value) in readings.items()}
    future = {signal: (time_s[time_s > last_s], value[time_s > last_s]) for signal, (time_s, value) in readings.items()}
    return twin.Readings(past), twin.Readings(future)


def series_ids(
    database: Database, connection: Connection, names: Sequence[tuple[str, str]]
) -> dict[tuple[str, str], int]:
    """The id of each (station, signal), made if it is new. `names` are sorted, so that writers cannot deadlock."""
    table = schema.series
    ids: dict[tuple[str, str], int] = {}
    for first in range(0, len(names), _NAMES_PER_STATEMENT):
        part = names[first : first + _NAMES_PER_STATEMENT]
        query = select(table).where(table.c.station.in_({station for station, _ in part}))
        ids |= {(station, signal): id for id, station, signal in connection.execute(query).all()}
        if new := [{"station": station, "signal": signal} for station, signal in part if (station, signal) not in ids]:
            connection.execute(database.insert(table).on_conflict_do_nothing(), new)
            ids |= {(station, signal): id for id, station, signal in connection.execute(query).all()}
    return ids


def peak_levels_m(stations: Sequence[str], signals: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    peaks_m: dict[str, float] = {}
    for station, signal, value in zip(stations, signals, values, strict=True):
        if signal == "level" and value > peaks_m.get(station, -math.inf):
            peaks_m[station] = float(value)
    return peaks_m


def last_of_each(rows: NDArray[np.void]) -> NDArray[np.void]:
    """READINGs in order of key. Of two with one key, the later stands."""
    rows = rows[np.lexsort((rows["time_us"], rows["series_id"]))]
    last: NDArray[np.void] = rows[np.append((np.diff(rows["series_id"]) != 0) | (np.diff(rows["time_us"]) != 0), True)]
    return last


def earliest_us(keys: NDArray[np.void], station_of: Mapping[int, str]) -> dict[str, int]:
    """The time of each station's earliest KEY."""
    keys = keys[keys["time_us"].argsort()]
    firsts = np.sort(np.unique(keys["series_id"], return_index=True)[1])
    return {station_of[series_id]: time_us for series_id, time_us in keys[firsts[::-1]].tolist()}


def slices(readings: twin.Readings, ids: Mapping[str, int]) -> Iterator[NDArray[np.void]]:
    """A record as READINGs in order of time, all signals together, in pieces that hold locks only briefly."""
    rows = []
    for signal, (time_s, value) in readings.items():
        row = np.empty(time_s.size, READING)
        row["series_id"], row["time_us"], row["value"] = ids[signal], np.rint(time_s * 1e6), value
        rows.append(row)
    if not rows:
        return
    cuts = np.sort(np.concatenate([row["time_us"] for row in rows]))[_READINGS_PER_SLICE::_READINGS_PER_SLICE]
    for piece in zip(*(np.split(row, row["time_us"].searchsorted(cuts)) for row in rows), strict=True):
        yield np.concatenate(piece)


class StoredRecord:
    """One station's readings, as a twin.Record. As such it ends at `last_us`."""

    def __init__(self, database: Database, station: str, last_us: int = END_US) -> None:
        self._database = database
        self._station = station
        self._last_us = last_us

    def window(self, start_s: float, end_s: float) -> dict[str, twin.Series]:
        span = first_us_from(start_s), min(last_us_until(end_s), self._last_us)
        found = {}
        with self._database.reading_span(*span) as connection:
            for signal, series_id in sorted(connection.execute(_SERIES, {"station": self._station}).all()):
                rows = read_thinned(self._database, connection, series_id, *span)
                if rows.size:
                    found[signal] = twin.Series(rows["time_us"] / 1e6, rows["value"].copy())
        return found

    def next_reading_s(self, from_s: float) -> float | None:
        first_us = first_us_from(from_s)
        # It is nearly always within a day, and looking further opens every later chunk.
        for last_us in (first_us + _DAY_US, END_US) if self._database.has_columnstore else (END_US,):
            wanted = {"from_us": first_us, "last_us": last_us, "station": self._station}
            with self._database.reading_span(first_us, last_us) as connection:
                time_us: int | None = connection.execute(_NEXT, wanted).scalar()
            if time_us is not None:
                return time_us / 1e6 if time_us <= self._last_us else None
        return None

    def readings(
        self,
        signal: str,
        start: dt.datetime | None = None,
        end: dt.datetime | None = None,
        *,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[tuple[dt.datetime, float]]:
        """One signal from `start` to `end` inclusive, oldest first."""
        series, readings = schema.series.c, schema.readings.c
        series_id = select(series.id).where(series.station == self._station, series.signal == signal)
        query = (
            select(readings.time_us, readings.value)
            .where(readings.series_id == series_id.scalar_subquery(), readings.time_us.between(*span_us(start, end)))
            .order_by(readings.time_us)
            .limit(limit)
            .offset(offset)
        )
        with self._database.reading_span(*span_us(start, end)) as connection:
            return [(from_us(time_us), value) for time_us, value in connection.execute(query).all()]

    def chart(
        self, signal: str, start: dt.datetime | None, end: dt.datetime | None, points: int
    ) -> list[roll_ups.Extremes]:
        """One signal's extremes in each of the whole, equal steps that cover the range: `points` of them at most."""
        return roll_ups.chart(self._database, self._station, signal, start, end, points)
