"""The evidence on each doubted clock, as it is kept. Its row is locked before any reading or station."""

from collections.abc import Collection, Mapping

from pydantic import TypeAdapter
from sqlalchemy import Connection, bindparam, delete, update

from services.store._clocks.evidence import Clock
from services.store._db import schema
from services.store._db.database import Database

_CLOCK = TypeAdapter(Clock)
_ROWS_PER_STATEMENT = 400
_mine = schema.clocks.c.station == bindparam("mine")


def lock_clocks(database: Database, connection: Connection, stations: Collection[str]) -> dict[str, Clock]:
    clocks = {}
    in_order = sorted(stations)
    for first in range(0, len(in_order), _ROWS_PER_STATEMENT):
        part = in_order[first : first + _ROWS_PER_STATEMENT]
        new = database.insert(schema.clocks).values([{"station": station, "body": "{}"} for station in part])
        locked = new.on_conflict_do_update(index_elements=["station"], set_={"body": schema.clocks.c.body})
        for station, body in connection.execute(locked.returning(schema.clocks.c.station, schema.clocks.c.body)):
            clocks[station] = _CLOCK.validate_json(body)
    return clocks


def save_clocks(connection: Connection, clocks: Mapping[str, Clock]) -> None:
    """A clock that is no longer in doubt loses its row."""
    kept, gone = [], []
    for station, clock in clocks.items():
        if clock.sightings or clock.due_us is not None:
            kept.append({"mine": station, "due_us": clock.due_us, "body": _CLOCK.dump_json(clock).decode()})
        else:
            gone.append({"mine": station})
    if kept:
        connection.execute(update(schema.clocks).where(_mine), kept)
    if gone:
        connection.execute(delete(schema.clocks).where(_mine), gone)
