"""Stations on which the twin fails or is late, and those whose pass takes the whole process down."""

import datetime as dt

from sqlalchemy import Connection, select, update

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, to_us

_DEATHS_BY_CHANCE = 2  # a process that is killed from outside is often in the middle of some pass
_SET_ASIDE_MIN = (5, 15, 60)
_station, _property = schema.stations.c, schema.properties.c


class Setbacks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def read(self, late_before: dt.datetime) -> tuple[dict[str, str], dict[str, dt.datetime]]:
        """Each failed station's error, and since when each of the others has waited, if that is before this time."""
        query = select(_station.id, _station.error, _station.waiting_since_us).where(
            _station.error.is_not(None) | (_station.waiting_since_us < to_us(late_before))
        )
        with self._database.reading() as connection:
            rows = connection.execute(query).all()
        failed = {id: error for id, error, _ in rows if error is not None}
        return failed, {id: from_us(since_us) for id, error, since_us in rows if error is None}

    def set_aside(self, station: str, why: str, now: dt.datetime) -> None:
        """Keep every worker off it for a while, which is longer each time in a row."""
        with self._database.writing() as connection:
            self._set_aside(connection, station, why, self._count(connection, station, "set aside"), now)

    def fail(self, station: str, why: str) -> None:
        """Record why a pass was abandoned. It is tried again when its claim lapses."""
        with self._database.writing() as connection:
            connection.execute(update(schema.stations).filter_by(id=station, error=None).values(error=why))

    def note_death(self, worker: str, now: dt.datetime) -> None:
        """Count it against the passes that this worker had begun. It comes before the worker frees its claims."""
        begun = select(_station.id).where(_station.claimed_by == worker, _station.held_until_us.is_not(None))
        with self._database.reading() as connection:
            stations = connection.execute(begun).scalars().all()
        for station in stations:
            with self._database.writing() as connection:
                if (deaths := self._count(connection, station, "deaths")) > _DEATHS_BY_CHANCE:
                    why = f"the process died in each of its last {deaths} passes, as by a crash or for lack of memory"
                    self._set_aside(connection, station, why, deaths - _DEATHS_BY_CHANCE, now)

    def _count(self, connection: Connection, station: str, what: str) -> int:
        """Of how many of the station's claims in a row, up to the present one, this has now been said."""
        name = f"passes {what} {station}"
        claim = connection.execute(select(_station.claim_number).filter_by(id=station).with_for_update()).scalar() or 0
        noted = connection.execute(select(_property.value).where(_property.name == name)).scalar() or "0 0"
        last_claim, count = map(int, noted.split())
        count = max(1, count + claim - last_claim) if claim - last_claim in (0, 1) else 1
        new = self._database.insert(schema.properties).values(name=name, value=f"{claim} {count}")
        connection.execute(new.on_conflict_do_update(index_elements=["name"], set_={"value": new.excluded.value}))
        return count

    def _set_aside(self, connection: Connection, station: str, why: str, times: int, now: dt.datetime) -> None:
        until_us = to_us(now + dt.timedelta(minutes=_SET_ASIDE_MIN[min(times, len(_SET_ASIDE_MIN)) - 1]))
        # Its wait begins again, so that it then comes after the others.
        values = {"error": why, "claimed_by": None, "held_until_us": until_us, "waiting_since_us": until_us}
        connection.execute(update(schema.stations).filter_by(id=station).values(values))
