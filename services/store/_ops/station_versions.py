"""Each good version of each station's file, and each retirement. A station's newest row is the one in force."""

import datetime as dt
import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select

from ingest.stations import StationFile
from services.store._alarms.book import AlarmBook
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import to_us
from services.store._queue.stale import mark_stale

_TEXTS_AT_ONCE = 500
_version, _text = schema.station_versions.c, schema.station_texts.c


class Version(NamedTuple):
    """`path` is of the file, within its folder. Without a `digest` of that file's text, the station is retired."""

    path: str | None
    digest: str | None

    @property
    def retired(self) -> bool:
        return self.digest is None


class VersionBook:
    """One writer at a time, so that versions are committed in the order of their numbers."""

    def __init__(self, database: Database, connection: Connection) -> None:
        self._database = database
        self._connection = connection
        self.alarms = AlarmBook(database, connection)

    def keep(self, files: Mapping[str, StationFile], now: dt.datetime) -> list[str]:
        """Add a version for each station whose file is not the one in force. Returns those that had been retired."""
        _, held = _since(self._connection, 0)
        new = {id: file for id, file in sorted(files.items()) if held.get(id) != (file.path, file.digest)}
        if not new:
            return []
        texts = [
            {"digest": digest, "text": file.text, "attached": json.dumps(file.attached)}
            for digest, file in {file.digest: file for file in new.values()}.items()
        ]
        self._connection.execute(self._database.insert(schema.station_texts).on_conflict_do_nothing(), texts)
        rows = [{"station": id, "path": file.path, "digest": file.digest} for id, file in new.items()]
        self._connection.execute(insert(schema.station_versions).values(time_us=to_us(now)), rows)
        back = [id for id in new if id in held and held[id].retired]
        # Faults that still stand are raised again by a pass, for which no reading may come.
        mark_stale(self._database, self._connection, dict.fromkeys(back, to_us(now)), {})
        return back

    def retire(self, station: str, who: str, why: str, now: dt.datetime) -> None:
        row = {"station": station, "time_us": to_us(now), "who": who, "why": why}
        self._connection.execute(insert(schema.station_versions), row)

    def in_force(self, station: str) -> Version | None:
        query = select(_version.path, _version.digest).where(_version.station == station)
        row = self._connection.execute(query.order_by(_version.id.desc()).limit(1)).first()
        return Version(*row) if row else None


class StationVersions:
    def __init__(self, database: Database) -> None:
        self._database = database

    @contextmanager
    def changing(self) -> Iterator[VersionBook]:
        with self._database.exclusive() as connection:
            yield VersionBook(self._database, connection)

    def since(self, number: int = 0) -> tuple[int, dict[str, Version]]:
        """The newest version's number, and what is in force for each station that has changed after `number`."""
        with self._database.reading() as connection:
            return _since(connection, number)

    def files(self, versions: Collection[Version]) -> dict[Version, StationFile]:
        texts: dict[str, tuple[str, dict[str, str]]] = {}
        digests = iter({each.digest for each in versions})
        with self._database.reading() as connection:
            while some := list(islice(digests, _TEXTS_AT_ONCE)):
                rows = connection.execute(select(schema.station_texts).where(_text.digest.in_(some)))
                texts |= {row.digest: (row.text, json.loads(row.attached)) for row in rows}
        return {each: StationFile(each.path, *texts[each.digest]) for each in versions if each.path and each.digest}


def _since(connection: Connection, number: int) -> tuple[int, dict[str, Version]]:
    newest = select(func.max(_version.id)).where(_version.id > number).group_by(_version.station)
    query = select(_version.id, _version.station, _version.path, _version.digest).where(_version.id.in_(newest))
    rows = connection.execute(query).all()
    return max((row.id for row in rows), default=number), {row.station: Version(row.path, row.digest) for row in rows}
