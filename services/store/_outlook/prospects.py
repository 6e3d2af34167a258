"""Each station's prospect: the twin's copy of all that looking ahead needs.

A pass replaces it about once an hour, and at once for news: a change in a pump's state, a high level or heavy rain.
"""

import datetime as dt
import json
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import to_us
from twin import Finding, Status
from twin.kinds import Group, Kind, kinds_in

# Whether a fresh prospect is worth storing in place of the stored one.
Supersedes = Callable[[str, str], bool]

_MINUTE_US = 60 * 10**6
_NEWS_WITHIN_US, _LASTS_US = 45 * _MINUTE_US, 90 * _MINUTE_US
_USUAL_DAYS = 3  # a pass over more days than this has had history, or a changed station file, to learn from
_BEAR_ON_PUMPING = kinds_in(Group.PUMP_FAILED, Group.NOT_CONTROLLED, Group.SUDDEN) | {
    Kind.CAPACITY_LOSS,
    Kind.FORCE_MAIN_RESTRICTION,
    Kind.GENERATOR_RUNNING,
    Kind.HIGH_LEVEL,
}

_prospect = schema.prospects.c
_mine = _prospect.station == bindparam("mine")
_KEPT = select(schema.prospects).where(_mine)
_DELETE = delete(schema.prospects).where(_mine)
_INSERT = insert(schema.prospects)


class News(NamedTuple):
    """`mark` changes whenever a prospect was replaced for news. `faults` has the kind and pump of those that stand."""

    mark: int
    faults: list[tuple[str, str]]


def keep_prospect(
    connection: Connection,
    station: str,
    now: dt.datetime,
    prospect: str | None,
    status: Status | None,
    findings: Iterable[Finding],
    *,
    days_analysed: int,
    supersedes: Supersedes,
) -> None:
    """Called in the transaction that ends a pass, which holds the station's row."""
    kept = connection.execute(_KEPT, {"mine": station}).first()
    if prospect is None or status is None:
        if kept:
            connection.execute(_DELETE, {"mine": station})
        return
    standing = (each for each in findings if each.cleared_at is None and each.kind in _BEAR_ON_PUMPING)
    faults = json.dumps(sorted((each.kind, each.pump or "") for each in standing))
    news_us, reading_us = to_us(now), to_us(status.last_reading_at)
    if kept:
        age_us = reading_us - kept.reading_us
        if faults == kept.faults and days_analysed <= _USUAL_DAYS and 0 <= age_us < _LASTS_US:
            if not supersedes(prospect, kept.body):
                return
            news_us = news_us if age_us < _NEWS_WITHIN_US else kept.news_us
        connection.execute(_DELETE, {"mine": station})
    row = {"station": station, "news_us": news_us, "reading_us": reading_us, "faults": faults, "body": prospect}
    connection.execute(_INSERT, row)


class Prospects:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, station: str) -> str | None:
        """None until a pass has analysed a reading of it."""
        return self.all([station]).get(station)

    def all(self, stations: Collection[str] | None = None) -> dict[str, str]:
        """By station: every one that there is, or those of a few stations."""
        query = select(_prospect.station, _prospect.body)
        if stations is not None:
            query = query.where(_prospect.station.in_(stations))
        with self._database.reading() as connection:
            return {row.station: row.body for row in connection.execute(query)}

    def news(self) -> dict[str, News]:
        with self._database.reading() as connection:
            rows = connection.execute(select(_prospect.station, _prospect.news_us, _prospect.faults)).all()
        return {id: News(mark, [(kind, pump) for kind, pump in json.loads(faults)]) for id, mark, faults in rows}
