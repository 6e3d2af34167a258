"""Which ingest workers hold a session at the broker, and when each was last there."""

import datetime as dt

from sqlalchemy import delete, select

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, to_us

_PREFIX = "ingest session "
_property = schema.properties.c


class IngestSessions:
    def __init__(self, database: Database) -> None:
        self._database = database

    def note(self, worker: str, now: dt.datetime) -> None:
        row = {"name": _PREFIX + worker, "value": str(to_us(now))}
        upsert = self._database.insert(schema.properties).values(row)
        with self._database.writing() as connection:
            connection.execute(upsert.on_conflict_do_update(index_elements=["name"], set_={"value": row["value"]}))

    def forget(self, worker: str) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(schema.properties).where(_property.name == _PREFIX + worker))

    def last_seen(self) -> dict[str, dt.datetime]:
        query = select(schema.properties).where(_property.name.startswith(_PREFIX)).order_by(_property.name)
        with self._database.reading() as connection:
            return {row.name.removeprefix(_PREFIX): from_us(int(row.value)) for row in connection.execute(query)}
