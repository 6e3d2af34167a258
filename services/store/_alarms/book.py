"""Changes to alarms, within one transaction."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace

from sqlalchemy import Connection, bindparam, case, delete, func, insert, select, update

from services.store._alarms.rows import (
    Alarm,
    Hearing,
    JournalEntry,
    OutOfService,
    alarm_values,
    entry_values,
    read_alarm,
    read_out_of_service,
    time_or_none,
    us_or_none,
)
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, to_us

_HEARING = "ingest heard"

# Built once, as every pass of the twin runs them. Rows are locked in order of id, so that no two writers deadlock.
_alarm, _out, _property = schema.alarms.c, schema.out_of_service.c, schema.properties.c
_LOCKED = select(schema.alarms).order_by(_alarm.id).with_for_update()
_newest = select(func.max(_alarm.id)).where(_alarm.station == bindparam("mine")).group_by(_alarm.kind, _alarm.pump)
_LATEST = _LOCKED.where(_alarm.id.in_(_newest))
_UPDATE = update(schema.alarms).where(_alarm.id == bindparam("mine"))
_INSERT = insert(schema.alarms).returning(_alarm.id)
_RECORD = insert(schema.alarm_journal)
_OUT = select(schema.out_of_service).where(_out.station == bindparam("mine"))
_IMPORTED = select(schema.imports.c.until_us).where(schema.imports.c.station == bindparam("mine"))


class AlarmBook:
    """Each alarm that is read through it stays locked until the transaction ends.

    A pass's book is `overtaken` if the short path has changed one of the station's alarms since that pass began.
    """

    def __init__(self, database: Database, connection: Connection, *, overtaken: bool = False) -> None:
        self.overtaken = overtaken
        self._database = database
        self._connection = connection
        self.entries_made = 0

    def lock_station(self, station: str) -> None:
        """Keep the twin from opening an alarm there meanwhile. It comes before any alarm is read."""
        self._connection.execute(self._database.insert(schema.stations).on_conflict_do_nothing(), {"id": station})
        self._connection.execute(select(schema.stations.c.id).where(schema.stations.c.id == station).with_for_update())

    def latest(self, station: str) -> list[Alarm]:
        """A station's newest alarm of each kind and pump. Any older one is closed."""
        return [read_alarm(row) for row in self._connection.execute(_LATEST, {"mine": station})]

    def alarms(self, ids: Collection[int]) -> list[Alarm]:
        return [read_alarm(row) for row in self._connection.execute(_LOCKED.where(_alarm.id.in_(ids)))]

    def successor(self, alarm: Alarm) -> int | None:
        """The id of a later alarm of the same kind and pump."""
        later: int | None = self._connection.execute(
            select(func.max(_alarm.id)).filter_by(**_subject(alarm)).where(_alarm.id > alarm.id)
        ).scalar()
        return later

    def save(self, alarm: Alarm) -> Alarm:
        if alarm.id:
            self._connection.execute(_UPDATE, alarm_values(alarm) | {"mine": alarm.id})
            return alarm
        return replace(alarm, id=self._connection.execute(_INSERT, alarm_values(alarm) | _subject(alarm)).scalar_one())

    def record(self, entry: JournalEntry) -> None:
        self._connection.execute(_RECORD, entry_values(entry))
        self.entries_made += 1

    def out_of_service(self, station: str) -> list[OutOfService]:
        """With any whose time has run out."""
        return [read_out_of_service(row) for row in self._connection.execute(_OUT, {"mine": station})]

    def take_out(self, out: OutOfService) -> None:
        self.put_back(out)
        values = {"reason": out.reason, "who": out.by, "since_us": to_us(out.since), "until_us": us_or_none(out.until)}
        self._connection.execute(
            insert(schema.out_of_service), values | {"station": out.station, "pump": out.pump or ""}
        )

    def put_back(self, out: OutOfService) -> None:
        self._connection.execute(delete(schema.out_of_service).filter_by(station=out.station, pump=out.pump or ""))

    def imported_until(self, station: str) -> dt.datetime | None:
        """The time of the station's last reading that came from a file."""
        return time_or_none(self._connection.execute(_IMPORTED, {"mine": station}).scalar())

    def doubts_clock(self, station: str) -> bool:
        """Whether the station's latest message was not on time."""
        doubted = select(schema.clocks.c.station).where(schema.clocks.c.station == station)
        return self._connection.execute(doubted).first() is not None

    def note_import(self, station: str, until_us: int) -> None:
        new = self._database.insert(schema.imports).values(station=station, until_us=until_us)
        later = case((schema.imports.c.until_us > until_us, schema.imports.c.until_us), else_=new.excluded.until_us)
        self._connection.execute(new.on_conflict_do_update(index_elements=["station"], set_={"until_us": later}))

    def awaits_twin(self, station: str) -> bool:
        """Whether the station has readings that the twin has yet to see."""
        query = select(schema.stations.c.waiting_since_us).where(schema.stations.c.id == station)
        return self._connection.execute(query).scalar() is not None

    def hearing(self) -> Hearing | None:
        return read_hearing(self._connection)

    def set_hearing(self, hearing: Hearing) -> None:
        value = " ".join(str(to_us(time)) for time in (hearing.heard_at, *(hearing.gap or ())))
        new = self._database.insert(schema.properties).values(name=_HEARING, value=value)
        self._connection.execute(new.on_conflict_do_update(index_elements=["name"], set_={"value": value}))


def read_hearing(connection: Connection) -> Hearing | None:
    value = connection.execute(select(_property.value).where(_property.name == _HEARING)).scalar()
    if value is None:
        return None
    heard_at, *gap = (from_us(int(part)) for part in value.split())
    return Hearing(heard_at, (gap[0], gap[1]) if gap else None)


def _subject(alarm: Alarm) -> dict[str, object]:
    return {"station": alarm.station, "kind": alarm.finding.kind, "pump": alarm.finding.pump or ""}
