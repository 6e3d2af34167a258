"""The work that people logged. An entry is withdrawn, never deleted, and no recomputation touches one."""

import datetime as dt
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, Row, bindparam, func, insert, select, update

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, span_us, to_us
from services.store._queue.stale import mark_stale
from services.store._queue.twin_events import ROUTINE
from twin import Station

ServiceKind = Literal["cleared", "serviced", "overhauled", "replaced"]

RUNS_WITHIN_DAYS = 14
_RUNS_READ = 40
_WITHIN_US = RUNS_WITHIN_DAYS * 86_400 * 10**6
_SAME_VISIT_US = 6 * 3600 * 10**6

_event, _run = schema.service_events.c, schema.runs.c
_runs = select(_run.body).where(
    _run.station == bindparam("mine"),
    _run.pump == bindparam("of"),
    _run.start_us.between(bindparam("from_us"), bindparam("to_us")),
)
_LAST_RUNS, _FIRST_RUNS = (_runs.order_by(order).limit(_RUNS_READ) for order in (_run.start_us.desc(), _run.start_us))
_NEIGHBOURS = select(
    func.max(_event.at_us).filter(_event.at_us < bindparam("from_us")),
    func.min(_event.at_us).filter(_event.at_us > bindparam("to_us")),
).where(_event.station == bindparam("mine"), _event.pump.in_([bindparam("of"), ""]), _event.withdrawn_us.is_(None))


@dataclass(frozen=True, kw_only=True)
class LoggedService:
    """`pump` is None for the force main. `frozen`: when it was logged, that day's results could not change."""

    id: int
    station: str
    pump: str | None
    kind: ServiceKind
    at: dt.datetime
    who: str
    note: str
    logged_at: dt.datetime
    frozen: bool
    withdrawn_at: dt.datetime | None
    withdrawn_by: str | None
    withdrawn_note: str | None


class FlowsAround(NamedTuple):
    """One pump's measured runs on either side of some work, nearest first."""

    before_lps: list[float]
    after_lps: list[float]


class ServiceLog:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        station: Station,
        pump: str | None,
        kind: ServiceKind,
        at: dt.datetime,
        *,
        who: str,
        note: str,
        now: dt.datetime,
    ) -> LoggedService:
        """Also makes the station stale from that time. An entry that is sent twice is kept once."""
        entry = {"station": station.id, "pump": pump or "", "kind": kind, "at_us": to_us(at), "who": who, "note": note}
        same = select(schema.service_events).filter_by(**entry, withdrawn_us=None)
        last_frozen = select(schema.frozen.c.date).where(schema.frozen.c.station == station.id)
        date = at.astimezone(ZoneInfo(station.timezone)).date()
        with self._database.writing() as connection:
            self._mark_stale(connection, station.id, kind, to_us(at))
            if row := connection.execute(same).first():
                return _read(row)
            frozen_until = connection.execute(last_frozen).scalar()
            frozen = frozen_until is not None and date <= frozen_until
            new = insert(schema.service_events).values(
                entry | {"day": date.toordinal(), "logged_us": to_us(now), "frozen": frozen}
            )
            return _read(connection.execute(new.returning(schema.service_events)).one())

    def withdraw(self, id: int, *, who: str, note: str, now: dt.datetime) -> LoggedService | None:
        """The first withdrawal stands. None if there is no such entry."""
        first = update(schema.service_events).where(_event.id == id, _event.withdrawn_us.is_(None))
        values = {"withdrawn_us": to_us(now), "withdrawn_by": who, "withdrawn_note": note}
        with self._database.writing() as connection:
            changed = connection.execute(first.values(values)).rowcount
            row = connection.execute(select(schema.service_events).where(_event.id == id)).first()
            if row and changed:
                self._mark_stale(connection, row.station, row.kind, row.at_us)
        return None if row is None else _read(row)

    def newest(
        self,
        station: str | None = None,
        start: dt.datetime | None = None,
        end: dt.datetime | None = None,
        *,
        withdrawn: bool = False,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[LoggedService]:
        """By the time of the work. `withdrawn` includes those that were."""
        query = select(schema.service_events).where(_event.at_us.between(*span_us(start, end)))
        if station is not None:
            query = query.where(_event.station == station)
        if not withdrawn:
            query = query.where(_event.withdrawn_us.is_(None))
        query = query.order_by(_event.at_us.desc(), _event.id.desc()).limit(limit).offset(offset)
        with self._database.reading() as connection:
            return [_read(row) for row in connection.execute(query)]

    def flows_around(self, service: LoggedService, pumps: Sequence[str]) -> list[FlowsAround]:
        """Not beyond another visit to that pump or to the main, whose effect is its own."""
        at_us, flows = to_us(service.at), []
        visit = {"from_us": at_us - _SAME_VISIT_US, "to_us": at_us + _SAME_VISIT_US}
        with self._database.reading() as connection:
            for pump in pumps:
                mine = {"mine": service.station, "of": pump}
                previous_us, next_us = connection.execute(_NEIGHBOURS, mine | visit).one()
                earliest_us, latest_us = at_us - _WITHIN_US, at_us + _WITHIN_US
                before = {"from_us": max(earliest_us, previous_us or earliest_us), "to_us": at_us - 1}
                after = {"from_us": at_us, "to_us": min(latest_us, next_us or latest_us)}
                sides = connection.execute(_LAST_RUNS, mine | before), connection.execute(_FIRST_RUNS, mine | after)
                flows.append(FlowsAround(*(_measured_lps(side.scalars().all()) for side in sides)))
        return flows

    def _mark_stale(self, connection: Connection, station: str, kind: str, at_us: int) -> None:
        if kind != ROUTINE:
            mark_stale(self._database, connection, {station: at_us}, {})


def _measured_lps(bodies: Sequence[str]) -> list[float]:
    runs = map(json.loads, bodies)
    return [run["flow_lps"] for run in runs if run["flow_lps"] is not None and run["flow_source"] != "model"]


def _read(row: Row[Any]) -> LoggedService:
    return LoggedService(
        id=row.id,
        station=row.station,
        pump=row.pump or None,
        kind=row.kind,
        at=from_us(row.at_us),
        who=row.who,
        note=row.note,
        logged_at=from_us(row.logged_us),
        frozen=row.frozen,
        withdrawn_at=None if row.withdrawn_us is None else from_us(row.withdrawn_us),
        withdrawn_by=row.withdrawn_by,
        withdrawn_note=row.withdrawn_note,
    )
