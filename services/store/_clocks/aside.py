"""Readings that are kept out of the record until somebody gives them their true time."""

import logging
from collections import Counter
from collections.abc import Sequence

from sqlalchemy import Connection, delete, select, tuple_

from services.store._db import schema
from services.store._db.database import Database

KEPT_OF_A_SERIES = 100_000
_TRIMMED_EVERY = 1000
_aside = schema.readings_aside.c

_log = logging.getLogger(__name__)

# A series, a time and a value; when it arrived, and how far ahead its clock then seemed, if that is known.
AsideRow = tuple[int, int, float, int, int | None]


def put_aside(database: Database, connection: Connection, rows: Sequence[AsideRow]) -> None:
    if rows:
        names = _aside.keys()
        keyed = [dict(zip(names, row, strict=True)) for row in sorted(rows, key=lambda row: row[:3])]
        connection.execute(database.insert(schema.readings_aside).on_conflict_do_nothing(), keyed)


class Trimmer:
    """Keeps the readings of each series that came last. It counts them only now and then."""

    def __init__(self) -> None:
        self._until_trim = Counter[int]()

    def added(self, connection: Connection, rows: Sequence[AsideRow]) -> None:
        for series_id, count in sorted(Counter(row[0] for row in rows).items()):
            self._until_trim[series_id] -= count
            if self._until_trim[series_id] > 0:
                continue
            self._until_trim[series_id] = _TRIMMED_EVERY
            mine, key = _aside.series_id == series_id, (_aside.time_us, _aside.value)
            oldest = select(*key).where(mine).order_by(_aside.received_us.desc(), _aside.time_us.desc())
            too_many = delete(schema.readings_aside).where(mine, tuple_(*key).in_(oldest.offset(KEPT_OF_A_SERIES)))
            if dropped := connection.execute(too_many).rowcount:
                _log.warning("Dropped the %d oldest readings of series %d that were kept aside", dropped, series_id)
