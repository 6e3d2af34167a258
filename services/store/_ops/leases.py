"""Roles that one process holds at a time, and loses unless it keeps renewing them."""

import datetime as dt

from sqlalchemy import Connection, select, update

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import to_us

_property = schema.properties.c


class Leases:
    def __init__(self, database: Database) -> None:
        self._database = database

    def hold(self, role: str, worker: str, now: dt.datetime, until: dt.datetime) -> bool:
        """Take or renew the role, or give it up by holding it until now. False if another has it."""
        name, value = f"lease {role}", f"{to_us(until)} {worker}"
        with self._database.writing() as connection:
            insert = self._database.insert(schema.properties).on_conflict_do_nothing()
            connection.execute(insert, {"name": name, "value": value})
            if _holder(connection, name, now, lock=True) not in (None, worker):
                return False
            connection.execute(update(schema.properties).where(_property.name == name).values(value=value))
            return True

    def holder(self, role: str, now: dt.datetime) -> str | None:
        with self._database.reading() as connection:
            return _holder(connection, f"lease {role}", now, lock=False)


def _holder(connection: Connection, name: str, now: dt.datetime, *, lock: bool) -> str | None:
    query = select(_property.value).where(_property.name == name)
    value: str = connection.execute(query.with_for_update() if lock else query).scalar() or "0"
    until_us, _, worker = value.partition(" ")
    return worker if int(until_us) > to_us(now) else None
