"""Each series' lowest and highest value in each hour, kept in the transaction that changes its readings."""

import datetime as dt
import math
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, text

from services.store._db.database import Database
from services.store._db.time import BEGINNING_US, from_us, span_us

_HOUR_US = 3_600_000_000
# Longer steps than these would read too many readings, so they are whole hours.
_RAW_STEPS_US = [seconds * 10**6 for seconds in (1, 2, 5, 10, 15, 30, 60, 120, 300, 600)]
_PARTS_OF_A_DAY_H = (1, 2, 3, 4, 6, 8, 12)


def _floor(column: str, step: object) -> str:
    return f"{column} - ({column} % {step} + {step}) % {step}"


# Most readings lie within their hour's extremes, and are left out before they cost a lock.
_WIDEN = text(f"""
    INSERT INTO roll_ups (series_id, hour_us, low, high)
    SELECT * FROM (
        SELECT series_id, {_floor("time_us", _HOUR_US)} AS hour_us, min(value) AS low, max(value) AS high
        FROM incoming GROUP BY 1, 2
    ) AS fresh WHERE coalesce((
        SELECT fresh.low < known.low OR fresh.high > known.high FROM roll_ups AS known
        WHERE known.series_id = fresh.series_id AND known.hour_us = fresh.hour_us
    ), true) ORDER BY 1, 2
    ON CONFLICT (series_id, hour_us) DO UPDATE SET
        low = CASE WHEN excluded.low < roll_ups.low THEN excluded.low ELSE roll_ups.low END,
        high = CASE WHEN excluded.high > roll_ups.high THEN excluded.high ELSE roll_ups.high END""")
_KEPT_FROM = "(SELECT kept_from_us FROM frozen JOIN series USING (station) WHERE series.id = :series_id)"
_RECOUNT = text(f"""
    UPDATE roll_ups SET (low, high) = (
        SELECT min(value), max(value) FROM readings
        WHERE series_id = :series_id AND time_us >= :hour_us AND time_us < :next_hour_us
    ) WHERE series_id = :series_id AND hour_us = :hour_us AND hour_us >= coalesce({_KEPT_FROM}, hour_us)""")
_FORGET = text("DELETE FROM roll_ups WHERE series_id = :series_id AND hour_us >= :from_us AND hour_us < :before_us")
_COUNT = text(f"""
    INSERT INTO roll_ups (series_id, hour_us, low, high)
    SELECT series_id, {_floor("time_us", _HOUR_US)}, min(value), max(value) FROM readings
    WHERE series_id = :series_id AND time_us >= :from_us AND time_us < :before_us GROUP BY 1, 2""")
_EXTENT = text("""
    SELECT id, kept_from_us,
        (SELECT min(hour_us) FROM roll_ups WHERE series_id = series.id),
        (SELECT max(hour_us) FROM roll_ups WHERE series_id = series.id)
    FROM series LEFT JOIN frozen USING (station) WHERE station = :station AND signal = :signal""")
_HOURS = text(f"""
    SELECT {_floor("hour_us", ":step_us")}, min(low), max(high) FROM roll_ups
    WHERE series_id = :series_id AND hour_us BETWEEN :first_us AND :last_us GROUP BY 1 ORDER BY 1""")


class Extremes(NamedTuple):
    start: dt.datetime
    end: dt.datetime
    low: float
    high: float


def update(connection: Connection, replaced: list[tuple[int, int]]) -> None:
    """Take in a merge. An hour in which a value was replaced is counted again, if its readings are all still kept.

    The stations' rows must be locked, so that every other writer's readings are either visible or still to be taken in.
    Replacing a value has locked its chunk against compression, so the count needs no `hold_span`.
    """
    connection.execute(_WIDEN)
    if hours := sorted({(series_id, time_us - time_us % _HOUR_US) for series_id, time_us in replaced}):
        keys = [{"series_id": id, "hour_us": hour_us, "next_hour_us": hour_us + _HOUR_US} for id, hour_us in hours]
        connection.execute(_RECOUNT, keys)


def count_again(connection: Connection, spans: list[tuple[int, int, int]]) -> None:
    """Take in a deletion from each series, between a first and a last time. Locks are needed as for `update`."""
    hours = sorted({(id, first - first % _HOUR_US, last - last % _HOUR_US + _HOUR_US) for id, first, last in spans})
    for series_id, hour_us, before_us in hours:
        for statement in (_FORGET, _COUNT):
            connection.execute(statement, {"series_id": series_id, "from_us": hour_us, "before_us": before_us})


def chart(
    database: Database, station: str, signal: str, start: dt.datetime | None, end: dt.datetime | None, points: int
) -> list[Extremes]:
    with database.reading() as connection:
        extent = connection.execute(_EXTENT, {"station": station, "signal": signal}).first()
        if extent is None or extent[2] is None:
            return []
        series_id, kept_from_us, first_hour_us, last_hour_us = extent
        first_us, last_us = span_us(start, end)
        first_us, last_us = max(first_us, first_hour_us), min(last_us, last_hour_us + _HOUR_US - 1)
        if first_us > last_us:
            return []
        has_raw = first_us >= (BEGINNING_US if kept_from_us is None else kept_from_us)
        step_us = _step_us(first_us, last_us, points, has_raw)
        first_us, last_us = first_us - first_us % step_us, last_us - last_us % step_us + step_us - 1
        if step_us >= _HOUR_US:
            wanted = {"series_id": series_id, "first_us": first_us, "last_us": last_us, "step_us": step_us}
            rows = [tuple(row) for row in connection.execute(_HOURS, wanted)]
    if step_us < _HOUR_US:
        with database.reading_span(first_us, last_us) as connection:
            samples = database.samples(connection, series_id, first_us, last_us)
        starts_us, firsts = np.unique(samples["time_us"] // step_us * step_us, return_index=True)
        lows, highs = (extreme.reduceat(samples["value"], firsts) for extreme in (np.minimum, np.maximum))
        rows = list(zip(starts_us.tolist(), lows.tolist(), highs.tolist(), strict=True))
    return [Extremes(from_us(time_us), from_us(time_us + step_us), low, high) for time_us, low, high in rows]


def _step_us(first_us: int, last_us: int, points: int, has_raw: bool) -> int:
    """The shortest round step of which `points`, counted from the epoch, cover the range."""
    for step_us in (*(_RAW_STEPS_US if has_raw else ()), *(hours * _HOUR_US for hours in _PARTS_OF_A_DAY_H)):
        if last_us // step_us - first_us // step_us < points:
            return step_us
    day_us = 24 * _HOUR_US
    return max(1, math.ceil((last_us - first_us) / (points - 1) / day_us)) * day_us
