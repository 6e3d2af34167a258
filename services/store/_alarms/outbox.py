"""Notifications that wait to be sent, and what became of the others.

`notices` holds which route has been told of which alarm. What is still to tell follows from that and the alarms
themselves, so a process that dies loses nothing, and of two that compose the same message only one stores it.
"""

import datetime as dt
import json
import secrets
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, Row, exists, insert, select, update

from services.store._alarms.rows import Alarm, time_or_none, us_or_none
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, to_us

DeliveryState = Literal["pending", "sent", "cancelled", "failed"]

_alarm, _notice, _mail = schema.alarms.c, schema.notices.c, schema.outbox.c


@dataclass(frozen=True, kw_only=True)
class Notification:
    """One message to one recipient. A webhook's `recipient` is None: its address may be a secret, and is not kept.

    `message_id` is random, since a restored store gives out the same `id` again. Release 0.1.0 stored none.
    """

    id: int
    route: str
    recipient: str | None
    subject: str
    body: str
    alarms: list[int]
    state: DeliveryState
    attempts: int
    created_at: dt.datetime
    next_try_at: dt.datetime | None
    done_at: dt.datetime | None
    error: str | None
    message_id: str | None = None


@dataclass(frozen=True, kw_only=True)
class Untold:
    """Selects the live, unacknowledged alarms that a route is yet to be told of, or to be reminded of."""

    route: str
    severities: Collection[str]
    asked_by: dt.datetime
    told_by: dt.datetime | None
    returned_since: dt.datetime | None
    quiet_since: dt.datetime


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def untold(self, wanted: Untold) -> dict[int, str]:
        """Each alarm's id and station. None at all if the route has had a message after `quiet_since`."""
        with self._database.reading() as connection:
            return _untold(connection, wanted)

    def made_after(self, route: str, time: dt.datetime) -> list[dt.datetime]:
        """When each of the route's later messages was made, in order, however many recipients it had."""
        query = select(_mail.created_us).distinct().where(_mail.route == route, _mail.created_us > to_us(time))
        with self._database.reading() as connection:
            return sorted(map(from_us, connection.execute(query).scalars()))

    def add(
        self,
        wanted: Untold,
        alarms: Sequence[Alarm],
        recipients: Sequence[str | None],
        message: tuple[str, str],
        now: dt.datetime,
    ) -> bool:
        """Queue a subject and body. False if the alarms have meanwhile been told of, or attended to."""
        ids = [alarm.id for alarm in alarms]
        told = self._database.insert(schema.notices)
        times = {"asked_us": told.excluded.asked_us, "told_us": told.excluded.told_us}
        row = {"route": wanted.route, "subject": message[0], "body": message[1], "alarms": json.dumps(ids)}
        row_times = {"created_us": to_us(now), "next_try_us": to_us(now), "state": "pending", "attempts": 0}
        with self._database.exclusive() as connection:
            if not _untold(connection, wanted).keys() >= set(ids):
                return False
            connection.execute(
                told.on_conflict_do_update(index_elements=["route", "alarm"], set_=times),
                [
                    {"route": wanted.route, "alarm": each.id, "asked_us": to_us(each.asked_at), "told_us": to_us(now)}
                    for each in alarms
                ],
            )
            copies = [{"recipient": each, "message_id": f"wetwell_{secrets.token_hex(16)}"} for each in recipients]
            connection.execute(insert(schema.outbox), [row | row_times | each for each in copies])
        return True

    def claim(self, route: str, now: dt.datetime, until: dt.datetime) -> Notification | None:
        """The route's newest message that is due. If it is not settled by `until`, it is due again."""
        due = (_mail.route == route) & (_mail.next_try_us <= to_us(now))
        while True:
            with self._database.reading() as connection:
                id = max(connection.execute(select(_mail.id).where(due)).scalars(), default=None)
            if id is None:
                return None
            mine = update(schema.outbox).where(_mail.id == id, due).returning(schema.outbox)
            with self._database.writing() as connection:
                if row := connection.execute(
                    mine.values(next_try_us=to_us(until), attempts=_mail.attempts + 1)
                ).first():
                    return _read(row)

    def settle(self, claimed: Notification, state: DeliveryState, time: dt.datetime, error: str | None = None) -> None:
        """`time` is that of the next try if it stays pending, and else now."""
        next_try_at, done_at = (time, None) if state == "pending" else (None, time)
        values = {
            "state": state,
            "next_try_us": us_or_none(next_try_at),
            "done_us": us_or_none(done_at),
            "error": error,
        }
        with self._database.writing() as connection:
            connection.execute(update(schema.outbox).filter_by(id=claimed.id, attempts=claimed.attempts), values)

    def give_up(self, created_before: dt.datetime, now: dt.datetime) -> int:
        """Fail what is old and due, on any route: a route that has been removed has nobody else to do so."""
        old = (_mail.next_try_us <= to_us(now)) & (_mail.created_us < to_us(created_before))
        with self._database.reading() as connection:
            if not connection.execute(select(exists().where(old))).scalar():
                return 0
        failed = update(schema.outbox).where(old).values(state="failed", next_try_us=None, done_us=to_us(now))
        with self._database.writing() as connection:
            return connection.execute(failed).rowcount

    def failing(self) -> dict[str, str]:
        """The last error of each route that has a message waiting for another try."""
        query = select(_mail.route, _mail.error).where(_mail.next_try_us > 0, _mail.error.is_not(None))
        with self._database.reading() as connection:
            return {route: error for route, error in connection.execute(query)}  # noqa: C416 (a result has `keys`)

    def newest(self, *, limit: int | None = None, offset: int = 0) -> list[Notification]:
        query = select(schema.outbox).order_by(_mail.id.desc()).limit(limit).offset(offset)
        with self._database.reading() as connection:
            return [_read(row) for row in connection.execute(query)]


def _untold(connection: Connection, wanted: Untold) -> dict[int, str]:
    busy = exists().where(_mail.route == wanted.route, _mail.created_us > to_us(wanted.quiet_since))
    told = exists().where(
        _notice.route == wanted.route, _notice.alarm == _alarm.id, _notice.asked_us == _alarm.asked_us
    )
    recently_told = told if wanted.told_by is None else told.where(_notice.told_us > to_us(wanted.told_by))
    waiting = (_alarm.state == "unacknowledged") & ~recently_told
    if wanted.returned_since is not None:
        waiting |= (_alarm.state == "returned") & (_alarm.asked_us >= to_us(wanted.returned_since)) & ~told
    query = select(_alarm.id, _alarm.station).where(
        waiting, ~busy, _alarm.live, _alarm.severity.in_(wanted.severities), _alarm.asked_us <= to_us(wanted.asked_by)
    )
    return {row.id: row.station for row in connection.execute(query)}


def _read(row: Row[Any]) -> Notification:
    return Notification(
        id=row.id,
        route=row.route,
        recipient=row.recipient,
        subject=row.subject,
        body=row.body,
        alarms=json.loads(row.alarms),
        state=row.state,
        attempts=row.attempts,
        created_at=from_us(row.created_us),
        next_try_at=time_or_none(row.next_try_us),
        done_at=time_or_none(row.done_us),
        error=row.error,
        message_id=row.message_id,
    )
