"""Messages that were refused: each sender's newest, within the room that reject_room.py allows."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from sqlalchemy import Connection, delete, func, insert, select

from ingest.payloads import Message, Reject
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, span_us
from services.store._readings.reject_room import RejectRoom

_PAYLOAD_BYTES_KEPT = 8192
_ROW_BYTES = 150  # about what a row and its index take, beside the texts
_SENDER_KEPT = 200
_PAGE = 900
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
        self._room = RejectRoom(database)

    def newest(
        self,
        start: dt.datetime | None = None,
        end: dt.datetime | None = None,
        *,
        station: str | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[StoredReject]:
        """Those of `station` include what came on its own topics before it had a file."""
        start_of_payload = func.substr(_reject.payload, 1, _PAYLOAD_BYTES_KEPT).label("payload")
        columns = (start_of_payload if column is _reject.payload else column for column in _reject)
        query = select(*columns).where(_reject.received_us.between(*span_us(start, end)))
        if station is not None:
            query = query.where(_reject.sender == station[:_SENDER_KEPT])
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
            after_id, last_id = 0, connection.execute(select(func.max(_reject.id))).scalar() or 0
        while True:
            with self._database.reading() as connection:
                sizes = connection.execute(query.where(_reject.id.between(after_id + 1, last_id)).limit(_PAGE)).all()
            if not sizes:
                return
            fitting = bisect_left(list(accumulate(size for _, size in sizes)), _PAGE_BYTES) + 1
            ids = [reject_id for reject_id, _ in sizes[:fitting]]
            yield self._messages(ids)
            after_id = ids[-1]

    def make_room(self, rejects: Sequence[Reject]) -> None:
        """Outside any transaction."""
        for known in {reject.station is not None for reject in rejects}:
            self._room.make(known, sum(_size_bytes(each) for each in rejects if (each.station is not None) == known))

    def _messages(self, ids: Sequence[int]) -> dict[int, Message]:
        with self._database.reading() as connection:
            rows = connection.execute(select(schema.rejects).where(_reject.id.in_(ids)).order_by(_reject.id))
            return {
                row.id: Message(row.topic, row.payload, row.received_us, row.retained)
                for row in rows
                if len(row.payload) == row.payload_bytes
            }

    def replace(self, ids: Sequence[int], rejects: Sequence[Reject]) -> None:
        self.make_room(rejects)
        with self._database.exclusive() as connection:
            connection.execute(delete(schema.rejects).where(_reject.id.in_(ids)))
            add(connection, rejects)


def add(connection: Connection, rejects: Sequence[Reject]) -> None:
    """`Rejects.make_room` comes first."""
    if not rejects:
        return
    rows = [
        {
            "received_us": reject.received_us,
            "station": None if reject.station is None else storable(reject.station),
            "topic": storable(reject.topic),
            "payload": _kept_payload(reject),
            "payload_bytes": reject.cut_from_bytes or len(reject.payload),
            "retained": reject.retained,
            "reason": storable(reject.reason),
            "sender": storable(_sender(reject)[:_SENDER_KEPT]),
            "size_bytes": _size_bytes(reject),
        }
        for reject in rejects
    ]
    connection.execute(insert(schema.rejects), rows)


def _kept_payload(reject: Reject) -> bytes:
    """A message that is nobody's is kept whole, to be replayed."""
    return reject.payload if reject.station is None else reject.payload[:_PAYLOAD_BYTES_KEPT]


def _size_bytes(reject: Reject) -> int:
    return len(_kept_payload(reject)) + min(len(reject.topic), _TEXT_KEPT) + len(reject.reason) + _ROW_BYTES


def _sender(reject: Reject) -> str:
    """A Sparkplug node's births and data go together: data must not be replayed with an earlier birth's names."""
    if reject.station is not None:
        return reject.station
    match reject.topic.split("/"):
        case ["wetwell", station, *_]:
            return station
        case ["spBv1.0", group, _, node, *_]:
            return f"spBv1.0/{group}/{node}"
    return reject.topic


def storable(text: str) -> str:
    """A lone surrogate or a NUL, quoted from a message, must not fail its batch for ever."""
    return text[:_TEXT_KEPT].encode(errors="backslashreplace").decode().replace("\0", "\\x00")
