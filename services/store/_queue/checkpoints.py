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
    return frozen if is_same_station(row.fingerprint, row.wanted) and row.unreadable is None else frozen.afresh()


def is_same_station(one: str, other: str) -> bool:
    """Whether what the twin learnt under one fingerprint holds under the other.

    A fingerprint stands for the station's file, then perhaps for the works that it describes, and last for the results.
    """
    return one.partition(":")[0] == other.partition(":")[0] or _agree(one, other, part=1)


def has_same_results(one: str, other: str) -> bool:
    return _agree(one, other, part=2)


def _agree(one: str, other: str, *, part: int) -> bool:
    these, those = one.split(":"), other.split(":")
    return len(these) == len(those) == 3 and these[part] == those[part]
