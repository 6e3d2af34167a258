"""Takes readings out of the record, and brings along all that was made from them."""

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, case, select, text, update

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import BEGINNING_US
from services.store._queue.stale import mark_stale
from services.store._readings import roll_ups
from services.store._readings.series import last_of_each

_DELETE = text("DELETE FROM readings WHERE series_id = :id AND time_us BETWEEN :first_us AND :last_us")
_alarm = schema.alarms.c

# A series, and the first and last time of the readings to take from it.
Cut = tuple[int, int, int]


def rewrite(database: Database, connection: Connection, station: str, cuts: list[Cut], added: NDArray[np.void]) -> None:
    """Delete the cuts, and then store READINGs. Packs, checkpoints, results and alarms follow from the stale mark."""
    times_us = [first_us for _, first_us, _ in cuts] + ([int(added["time_us"].min())] if added.size else [])
    if not times_us:
        return
    if cuts:
        database.hold_span(connection, min(times_us), max(last_us for *_, last_us in cuts))
        connection.execute(
            _DELETE, [{"id": id, "first_us": first, "last_us": last} for id, first, last in sorted(cuts)]
        )
    replaced = database.merge(connection, last_of_each(added))[1] if added.size else None
    mark_stale(database, connection, {station: min(times_us)}, {})
    if replaced is not None:
        roll_ups.update(connection, replaced.tolist())
    roll_ups.count_again(connection, cuts)


def unsee_the_future(connection: Connection, station: str, now_us: int, horizon_us: int) -> None:
    """An alarm that was last seen in the future would take each new fault for its own, and tell nobody."""
    seen_us = case((_alarm.cleared_us < now_us, _alarm.cleared_us), else_=now_us)
    connection.execute(
        update(schema.alarms).where(_alarm.station == station, _alarm.seen_us > horizon_us).values(seen_us=seen_us)
    )
    imports = schema.imports.c
    connection.execute(
        update(schema.imports).where(imports.station == station, imports.until_us > horizon_us).values(until_us=now_us)
    )


def frozen_until_us(connection: Connection, station: str) -> int:
    """Readings up to then went into results that no longer change."""
    settled_s = connection.execute(select(schema.frozen.c.settled_s).where(schema.frozen.c.station == station)).scalar()
    return BEGINNING_US if settled_s is None else round(settled_s * 1e6)


def series_of(connection: Connection, station: str) -> dict[str, int]:
    series = schema.series.c
    return {row.signal: row.id for row in connection.execute(select(schema.series).where(series.station == station))}
