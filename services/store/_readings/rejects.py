"""Messages that were refused: the newest of them, so that a babbling station cannot fill the disk."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, delete, func, insert, select

from ingest.payloads import Message, Reject
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, span_us

_REJECTS_KEPT = 10_000
_PAYLOAD_BYTES_KEPT = 8192
# A message that is nobody's is kept whole, to be replayed, while the newer large ones leave room for it.
_LARGE_BYTES_KEPT = 64 * 2**20
_PAGE = 200
_PAGE_BYTES = 2**20
_TEXT_KEPT = 1000
_reject = schema.rejects.c


@dataclass(frozen=True, kw_only=True)
class StoredReject:
    """`payload` is cut short where it has fewer bytes than `payload_bytes`."""

    id: int
    received_at: dt.datetime
    station: str | None
    topic: str
    payload: bytes
    payload_bytes: int
    reason: str


class Rejects:
    def __init__(self, database: Database) -> None:
        self._database = database

    def newest(
        self,
        start: dt.datetime | None = None,
        end: dt.datetime | None = None,
        *,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[StoredReject]:
        start_of_payload = func.substr(_reject.payload, 1, _PAYLOAD_BYTES_KEPT).label("payload")
        columns = (start_of_payload if column is _reject.payload else column for column in _reject)
        query = select(*columns).where(_reject.received_us.between(*span_us(start, end)))
        with self._database.reading() as connection:
            return [
                StoredReject(
                    id=row.id,
                    received_at=from_us(row.received_us),
                    station=row.station,
                    topic=row.topic,
                    payload=row.payload,
                    payload_bytes=row.payload_bytes,
                    reason=row.reason,
                )
                for row in connection.execute(query.order_by(_reject.id.desc()).limit(limit).offset(offset))
            ]

    def unclaimed(self) -> Iterator[dict[int, Message]]:
        """The messages that had no station and are kept whole, by id, oldest first, in pages of bounded size."""
        query = select(_reject.id, _reject.payload_bytes).where(_reject.station.is_(None)).order_by(_reject.id)
        with self._database.reading() as connection:
            sizes = connection.execute(query).all()
        ids, page_bytes = [], 0
        for reject_id, size in sizes:
            ids.append(reject_id)
            page_bytes += size
            if len(ids) >= _PAGE or page_bytes >= _PAGE_BYTES or reject_id == sizes[-1].id:
                yield self._messages(ids)
                ids, page_bytes = [], 0

    def _messages(self, ids: Sequence[int]) -> dict[int, Message]:
        with self._database.reading() as connection:
            rows = connection.execute(select(schema.rejects).where(_reject.id.in_(ids)).order_by(_reject.id))
            return {
                row.id: Message(row.topic, row.payload, row.received_us, row.retained)
                for row in rows
                if len(row.payload) == row.payload_bytes
            }

    def replace(self, ids: Sequence[int], rejects: Sequence[Reject]) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(schema.rejects).where(_reject.id.in_(ids)))
            add(connection, rejects)


def add(connection: Connection, rejects: Sequence[Reject]) -> None:
    if not rejects:
        return
    rows = [
        {
            "received_us": reject.received_us,
            "station": None if reject.station is None else _storable(reject.station),
            "topic": _storable(reject.topic),
            "payload": reject.payload if reject.station is None else reject.payload[:_PAYLOAD_BYTES_KEPT],
            "payload_bytes": reject.cut_from_bytes or len(reject.payload),
            "retained": reject.retained,
            "reason": _storable(reject.reason),
        }
        for reject in rejects[-_REJECTS_KEPT:]
    ]
    connection.execute(insert(schema.rejects), rows)
    # Counted, since replays and failed transactions leave gaps among the ids.
    first_too_old = select(_reject.id).order_by(_reject.id.desc()).offset(_REJECTS_KEPT).limit(1).scalar_subquery()
    connection.execute(delete(schema.rejects).where(_reject.id <= first_too_old))
    if any(reject.station is None and len(reject.payload) > _PAYLOAD_BYTES_KEPT for reject in rejects):
        _make_room(connection)


def _make_room(connection: Connection) -> None:
    """Drops every older unclaimed message too: Sparkplug data must not be replayed with an earlier birth's names."""
    size = func.length(_reject.payload)
    total = 0
    large = select(_reject.id, size).where(size > _PAYLOAD_BYTES_KEPT).order_by(_reject.id.desc())
    for reject_id, payload_bytes in connection.execute(large).all():
        if (total := total + payload_bytes) > _LARGE_BYTES_KEPT:
            connection.execute(delete(schema.rejects).where(_reject.id <= reject_id, _reject.station.is_(None)))
            return


def _storable(text: str) -> str:
    """A lone surrogate or a NUL, quoted from a message, must not fail its batch for ever."""
    return text[:_TEXT_KEPT].encode(errors="backslashreplace").decode().replace("\0", "\\x00")
