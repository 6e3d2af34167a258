"""Bounds the rejects on disk. The sender with the most loses its oldest, so a noisy one pushes out only its own."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, select

from services.store._db import schema
from services.store._db.database import Database

# By whether they had a station. Those that had none can be replayed, so they have more room.
_ROOM_BYTES = {True: 32 * 2**20, False: 256 * 2**20}
_LOOKS_PER_FILL = 32
# Senders with fewer rejects than this share one place, or a stream of ever new topics would crowd out the rest.
_FEW = 10
_DELETED_AT_ONCE = 10_000

_reject = schema.rejects.c


class RejectRoom:
    """Adding up the rejects takes a while, so each process does it only after adding a share of the room."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._added_bytes: dict[bool, int] = {}

    def make(self, known: bool, size_bytes: int) -> None:
        """Called before so many bytes are added, outside any transaction."""
        step_bytes = _ROOM_BYTES[known] // _LOOKS_PER_FILL
        added_bytes = self._added_bytes.get(known, step_bytes) + size_bytes
        if added_bytes >= step_bytes:
            self._trim(known, _ROOM_BYTES[known] - step_bytes)
            added_bytes = size_bytes
        self._added_bytes[known] = added_bytes

    def _trim(self, known: bool, room_bytes: int) -> None:
        pool = _reject.station.is_not(None) if known else _reject.station.is_(None)
        senders = select(_reject.sender).where(pool).group_by(_reject.sender)
        least = 1 if known else _FEW
        with self._database.reading() as connection:
            total_bytes = int(connection.execute(select(func.sum(_reject.size_bytes)).where(pool)).scalar() or 0)
            if total_bytes <= room_bytes:
                return
            sizes = senders.add_columns(func.sum(_reject.size_bytes)).having(func.count() >= least)
            held: dict[str | None, int] = {sender: int(size) for sender, size in connection.execute(sizes)}
            held[None] = total_bytes - sum(held.values())
            share_bytes = _fair_share(list(held.values()), room_bytes)
            few = _reject.sender.in_(senders.having(func.count() < least))
            ids = []
            for sender, size in held.items():
                if size > share_bytes:
                    own = few if sender is None else _reject.sender == sender
                    ids += _oldest(connection, pool & own, size - share_bytes)
        ids.sort()
        for first in range(0, len(ids), _DELETED_AT_ONCE):
            # One at a time, or two workers that delete the same rows could deadlock.
            with self._database.exclusive() as connection:
                connection.execute(delete(schema.rejects).where(_reject.id.in_(ids[first : first + _DELETED_AT_ONCE])))


def _fair_share(sizes: list[int], room: int) -> int:
    """The most that each may keep, if those who have less keep all."""
    for number, size in enumerate(sorted(sizes)):
        if size > (share := room // (len(sizes) - number)):
            return share
        room -= size
    return max(sizes)


def _oldest(connection: Connection, whose: ColumnElement[Any], size_bytes: int) -> list[int]:
    before = func.sum(_reject.size_bytes).over(order_by=_reject.id) - _reject.size_bytes
    rows = select(_reject.id, before.label("before")).where(whose).subquery()
    return list(connection.execute(select(rows.c.id).where(rows.c.before < size_bytes)).scalars())
