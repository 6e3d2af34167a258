"""Which checkpoint a pass starts from."""

from sqlalchemy import Connection, Text, bindparam, select

from services.store._db import schema
from twin import Checkpoint

_mine = bindparam("mine", type_=Text)
_kept, _frozen, _station = schema.checkpoints.c, schema.frozen.c, schema.stations.c
_BEFORE = (
    select(_kept.date, _kept.settled_s, _kept.memory)
    .where(_kept.station == _mine, _kept.settled_s < bindparam("time_s"))
    .order_by(_kept.date.desc())
    .limit(1)
)
_FROZEN = (
    select(schema.frozen, _station.fingerprint.label("wanted"))
    .join_from(schema.frozen, schema.stations, _station.id == _frozen.station)
    .where(_frozen.station == _mine)
)


def checkpoint_before(connection: Connection, station: str, time_us: int) -> Checkpoint | None:
    """The newest checkpoint that a change at `time_us` leaves standing, or else the frozen one."""
    if row := connection.execute(_BEFORE, {"mine": station, "time_s": time_us / 1e6}).first():
        return Checkpoint(date=row.date, settled_s=row.settled_s, memory=row.memory)
    if (row := connection.execute(_FROZEN, {"mine": station}).first()) is None:
        return None
    frozen = Checkpoint(date=row.date, settled_s=row.settled_s, memory=row.memory)
    # Flows learnt with another geometry would pass for wear, so the twin learns again from the kept readings.
    same_station = row.fingerprint.partition(":")[0] == row.wanted.partition(":")[0]
    return frozen if same_station and row.unreadable is None else frozen.afresh()
