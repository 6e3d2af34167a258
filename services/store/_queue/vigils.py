"""What the short path keeps in the store: each station's vigil, which a pass of the twin also replaces."""

from collections.abc import Callable, Collection

from sqlalchemy import bindparam, select, update

from services.store._alarms.book import AlarmBook
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import to_us
from services.store._queue.stale import ALARM_CHANGED_M, mark_stale
from twin import Look

_station = schema.stations.c
_READ = select(_station.id, _station.vigil).where(_station.id.in_(bindparam("ids", expanding=True)))
_REPLACE = update(schema.stations).where(
    _station.id == bindparam("mine"), _station.vigil.is_not_distinct_from(bindparam("before"))
)


class Vigils:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, stations: Collection[str]) -> dict[str, str | None]:
        with self._database.reading() as connection:
            return {row.id: row.vigil for row in connection.execute(_READ, {"ids": list(stations)})}

    def move_on(
        self, station: str, before: str | None, look: Look, revise_alarms: Callable[[AlarmBook], object]
    ) -> bool:
        """Store a look and the alarms that follow from it. False if the vigil is no longer the one that it began with.

        An alarm that changes makes the station's next pass urgent, so that the twin soon adds what it knows.
        """
        with self._database.writing() as connection:
            if not connection.execute(_REPLACE, {"mine": station, "before": before, "vigil": look.vigil}).rowcount:
                return False
            revise_alarms(book := AlarmBook(self._database, connection))
            if book.entries_made:
                marks_us = {station: to_us(look.last_reading_at)}
                mark_stale(self._database, connection, marks_us, {station: ALARM_CHANGED_M})
        return True
