"""Marks the stations whose readings have changed, so that the twin looks at them again."""

import datetime as dt
from collections.abc import Mapping

from sqlalchemy import Connection

from services.store._db.database import Database
from services.store._db.time import to_us

# An alarm that the short path raised or cleared is marked as a peak level over every station's alarm level.
ALARM_CHANGED_M = 1e9

# A row that is already marked is locked but not written, as most are.
_MARK = f"""
    INSERT INTO stations AS old (waiting_since_us, id, stale_from_us, peak_level_m) {{rows}}
    ON CONFLICT (id) DO UPDATE SET
    waiting_since_us = coalesce(old.waiting_since_us, excluded.waiting_since_us),
    stale_from_us = CASE WHEN old.stale_from_us < excluded.stale_from_us
        THEN old.stale_from_us ELSE excluded.stale_from_us END,
    peak_level_m = CASE WHEN old.peak_level_m < excluded.peak_level_m
        THEN excluded.peak_level_m ELSE coalesce(old.peak_level_m, excluded.peak_level_m) END
    WHERE old.stale_from_us IS NULL OR old.stale_from_us > excluded.stale_from_us OR (
        excluded.peak_level_m >= coalesce(old.urgent_level_m, {ALARM_CHANGED_M})
        AND excluded.peak_level_m > coalesce(old.peak_level_m, -{ALARM_CHANGED_M}))"""
_MARK_ONE = _MARK.format(rows="VALUES (?, ?, ?, ?)")
_MARK_MANY = _MARK.format(rows="SELECT %s::bigint, * FROM unnest(%b::text[], %b::bigint[], %b::float8[])")


def mark_stale(
    database: Database,
    connection: Connection,
    earliest_us: Mapping[str, int],
    peak_levels_m: Mapping[str, float],
) -> None:
    """Called in the transaction that changed the readings. `peak_levels_m` is the highest level among them."""
    if not earliest_us:
        return
    ids = sorted(earliest_us)
    marks_us, peaks_m = [earliest_us[id] for id in ids], [peak_levels_m.get(id) for id in ids]
    now_us = to_us(dt.datetime.now(dt.UTC))
    if database.is_postgres:
        connection.exec_driver_sql(_MARK_MANY, (now_us, ids, marks_us, peaks_m))
    else:
        connection.exec_driver_sql(_MARK_ONE, [(now_us, *row) for row in zip(ids, marks_us, peaks_m, strict=True)])
