"""Which stations the twin has to look at again, and from when.

A write lowers `stale_from_us`. A claim moves that mark to `taken_from_us`, so a reading that arrives during the pass
sets a fresh mark, and a pass that dies leaves its own. Only the newest claim on a station may store its results.
"""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import BigInteger, bindparam, case, exists, func, or_, select, update

from services.store._alarms.book import AlarmBook
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import BEGINNING_US, END_US, from_us, to_us
from services.store._queue.checkpoints import checkpoint_before
from services.store._queue.contacts import ABOVE_ANY_LEVEL_M
from services.store._queue.feeds import first_changed_switch_us, runs_into
from services.store._queue.stale import mark_stale
from services.store._queue.twin_events import twin_events
from services.store._readings.packs import PackedRecord
from services.store._results.rows import Replacement
from twin import Checkpoint, Finding, Run, ServiceEvent, Status, Step

CLAIM_LASTS = dt.timedelta(seconds=30)
_STATUS = TypeAdapter(Status)
_LEVEL_ALARM_START_US = 100_000_000  # not first outright: in a storm the other stations would never have a turn

# Built once: building a statement costs more than running it.
_station, _frozen = schema.stations.c, schema.frozen.c
_now_us = bindparam("now_us", type_=BigInteger)
_is_due = or_(
    _station.stale_from_us.is_not(None), _station.taken_from_us.is_not(None), _station.due_us < _now_us
) & or_(_station.held_until_us.is_(None), _station.held_until_us <= _now_us)
_urgent = case((_station.peak_level_m >= func.coalesce(_station.urgent_level_m, ABOVE_ANY_LEVEL_M), 1), else_=0).label(
    "urgent"
)
_since_us = func.coalesce(_station.waiting_since_us, _station.due_us, _now_us)
_turn_us = _since_us - case((_station.level_alarm_open, _LEVEL_ALARM_START_US), else_=0)
_DUE = (
    select(_station.id, _station.fingerprint, _urgent, _since_us)
    .where(_is_due)
    .order_by(_urgent.desc(), _turn_us, _station.id)
)
_locked_if_due = (
    select(_station.id)
    .where(_station.id == bindparam("station"), _station.fingerprint == bindparam("wanted"), _is_due)
    .with_for_update(skip_locked=True)
    .correlate(None)
)
_stale_us, _taken_us = (func.coalesce(mark, END_US) for mark in (_station.stale_from_us, _station.taken_from_us))
_from_us = case((_stale_us < _taken_us, _stale_us), else_=_taken_us)
_CLAIM = (
    update(schema.stations)
    .where(_station.id == _locked_if_due.scalar_subquery())
    .values(
        stale_from_us=None,
        taken_from_us=_from_us,
        claim_number=_station.claim_number + 1,
        peak_level_m=None,
        packed_until_us=case((_station.packed_until_us >= _from_us, _from_us - 1), else_=_station.packed_until_us),
    )
    .returning(_station.claim_number, _station.taken_from_us, _station.packed_until_us)
)
_IF_NEWEST = update(schema.stations).where(
    _station.id == bindparam("station"), _station.claim_number == bindparam("number")
)
_FINISH = _IF_NEWEST.values(
    taken_from_us=None,
    waiting_since_us=case((_station.stale_from_us.is_not(None), bindparam("claimed_us", type_=BigInteger))),
    claimed_by=None,
    held_until_us=None,
    error=None,
)
_LOCK = select(_station.id).where(_station.id == bindparam("station")).with_for_update()
_has_readings = _station.status.is_not(None) | exists().where(schema.series.c.station == _station.id)
_PROGRESS = select(_station.id, _has_readings, _station.status, _station.waiting_since_us, _station.error)

ReviseAlarms = Callable[[AlarmBook, list[Finding], Status | None], object]


class Due(NamedTuple):
    """`urgent`: a level may raise an alarm, or a contact changed. `since_s` is when the wait began, on the epoch."""

    station: str
    fingerprint: str
    urgent: bool
    since_s: float


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The right to replace a station's steps after a checkpoint or, with None, all of them."""

    station: str
    number: int
    at: dt.datetime
    after: Checkpoint | None
    record: PackedRecord
    service_events: list[ServiceEvent]


class Progress(NamedTuple):
    """How far the twin has come with a station. `waiting_since` is when its oldest unanalysed change was stored."""

    has_readings: bool = False
    status: Status | None = None
    waiting_since: dt.datetime | None = None
    error: str | None = None


class Passes:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._statuses: dict[str, Status] = {}

    def enrol(self, fingerprints: Mapping[str, str], worker: str, now: dt.datetime) -> None:
        """Make every station whose fingerprint is new wholly stale, and free what this worker held before it died.

        What follows a colon in a fingerprint may change without costing a station its frozen baselines. A frozen
        checkpoint that could not be read is tried again.
        """
        new = self._database.insert(schema.stations).values(stale_from_us=BEGINNING_US, waiting_since_us=to_us(now))
        changed = new.on_conflict_do_update(
            index_elements=["id"],
            set_={
                "fingerprint": new.excluded.fingerprint,
                "stale_from_us": BEGINNING_US,
                "waiting_since_us": func.coalesce(_station.waiting_since_us, new.excluded.waiting_since_us),
                "held_until_us": None,
                # A pass by the old file may not know of the station that it has to mark downstream.
                "claim_number": _station.claim_number + 1,
            },
            where=_station.fingerprint.is_distinct_from(new.excluded.fingerprint),
        )
        with self._database.reading() as connection:
            rows = connection.execute(select(_station.id, _station.fingerprint, _station.claimed_by)).all()
        # Rows are locked one at a time or in the order of `mark_stale`, so that neither waits for the other for ever.
        for station in (row.id for row in rows if row.claimed_by == worker):
            mine = update(schema.stations).where(_station.id == station, _station.claimed_by == worker)
            with self._database.writing() as connection:
                connection.execute(mine.values(held_until_us=None))
        if news := sorted(fingerprints.items() - {(row.id, row.fingerprint) for row in rows}):
            with self._database.writing() as connection:
                connection.execute(changed, [{"id": id, "fingerprint": each} for id, each in news])
        for station in self.unreadable().keys() & fingerprints.keys():
            with self._database.writing() as connection:
                mark_stale(self._database, connection, {station: BEGINNING_US}, {})
                connection.execute(update(schema.frozen).where(_frozen.station == station).values(unreadable=None))

    def due(self, now: dt.datetime) -> list[Due]:
        """The stations that need a pass: the urgent, then the longest waiting, with a start for a level in alarm."""
        with self._database.reading() as connection:
            rows = connection.execute(_DUE, {"now_us": to_us(now)}).all()
        return [Due(id, fingerprint, bool(urgent), since_us / 1e6) for id, fingerprint, urgent, since_us in rows]

    def claim(self, station: str, fingerprint: str, worker: str, now: dt.datetime) -> Claim | None:
        """None if the station is not due, is held, or has been enrolled since with another fingerprint."""
        record = PackedRecord(self._database, station)
        wanted = {"station": station, "wanted": fingerprint, "now_us": to_us(now)}
        held = {"claimed_by": worker, "held_until_us": to_us(now + CLAIM_LASTS)}
        with self._database.writing() as connection:
            row = connection.execute(_CLAIM, wanted | held).first()
            if row is None:
                return None
            after = checkpoint_before(connection, station, row.taken_from_us)
            events = twin_events(connection, station)
            if row.packed_until_us is not None:
                record.load(connection, row.packed_until_us)
        return Claim(
            station=station, number=row.claim_number, at=now, after=after, record=record, service_events=events
        )

    def upstream_runs(self, claim: Claim, upstream: Sequence[str]) -> dict[str, list[Run]]:
        """Those stations' stored runs, as far as this pass needs them. What they store later leaves a fresh mark."""
        return runs_into(self._database, claim.station, upstream, claim.after.date if claim.after else None)

    def hold(self, claim: Claim, until: dt.datetime) -> None:
        """Lengthen a claim, or give it up by holding it until now."""
        with self._database.writing() as connection:
            connection.execute(_IF_NEWEST, _key(claim) | {"held_until_us": to_us(until)})

    def fail(self, claim: Claim, error: str, retry_at: dt.datetime) -> None:
        """Keep the station's last results and its stale mark, and record why the pass failed."""
        with self._database.writing() as connection:
            connection.execute(_IF_NEWEST, _key(claim) | {"error": error, "held_until_us": to_us(retry_at)})

    def start_over(self, claim: Claim, why: str) -> None:
        """Give up a claim whose checkpoint cannot be read. The next one starts from the oldest kept reading.

        If it was the frozen checkpoint, that is kept as it is, and the twin does without what it holds.
        """
        assert claim.after is not None
        frozen = update(schema.frozen).where(_frozen.station == claim.station, _frozen.memory == claim.after.memory)
        again = _key(claim) | {"taken_from_us": BEGINNING_US, "held_until_us": None}
        with self._database.writing() as connection:
            if connection.execute(_IF_NEWEST, again).rowcount:
                connection.execute(frozen.values(unreadable=why))

    def unreadable(self) -> dict[str, str]:
        """The stations that are analysed without their frozen checkpoint, and why it cannot be read."""
        query = select(_frozen.station, _frozen.unreadable).where(_frozen.unreadable.is_not(None))
        with self._database.reading() as connection:
            return {row.station: row.unreadable for row in connection.execute(query.order_by(_frozen.station))}

    def finish(
        self,
        claim: Claim,
        steps: Iterable[Step],
        revise_alarms: ReviseAlarms,
        alarm_levels_m: Mapping[str, float] | None = None,
        *,
        downstream: str | None = None,
    ) -> bool:
        """Store the steps, and the alarms that follow, in one transaction. False if a newer claim took over.

        `revise_alarms` gets that transaction's book of alarms, the steps' findings and the status. `alarm_levels_m`
        gives the level that raises each kind of finding: while none of that kind is open, a reading so high makes the
        station urgent. `downstream` uses this station's runs, and becomes stale from the first switch that changed.
        """
        after = claim.after.date if claim.after else None
        replacement = Replacement(claim.station, after)
        runs: list[Run] = []
        findings: list[Finding] = []
        status = None
        for step in steps:
            replacement.add(step)
            runs += step.runs if downstream else []
            findings += step.findings
            status = step.status
        open_kinds = {finding.kind for finding in findings if finding.cleared_at is None}
        levels_m = alarm_levels_m or {}
        done = _key(claim) | {
            "claimed_us": to_us(claim.at),
            "due_us": to_us(status.silent_at) if status and status.silent_at >= claim.at else None,
            "status": _STATUS.dump_json(status).decode() if status else None,
            "urgent_level_m": min((levels_m[kind] for kind in levels_m.keys() - open_kinds), default=None),
            "level_alarm_open": not open_kinds.isdisjoint(levels_m),
        }
        if pack := claim.record.repacked():
            done["packed_until_us"] = pack.until_us
        marks_us: dict[str, int] = {}
        if downstream:
            # Only the newest claim stores runs, so these are still the stored ones if this claim finishes.
            with self._database.reading() as connection:
                if (changed_us := first_changed_switch_us(connection, claim.station, after, runs)) is not None:
                    marks_us[downstream] = changed_us
        with self._database.writing() as connection:
            if downstream in marks_us and downstream < claim.station:
                connection.execute(_LOCK, {"station": downstream})  # in the order of `mark_stale`
            if not connection.execute(_FINISH, done).rowcount:
                return False
            mark_stale(self._database, connection, marks_us, {})
            if pack:
                pack.write(connection, claim.station)
            replacement.write(connection)
            revise_alarms(AlarmBook(self._database, connection), findings, status)
        return True

    def progress(self) -> dict[str, Progress]:
        with self._database.reading() as connection:
            rows = connection.execute(_PROGRESS).all()
        # Few statuses change between two calls, and parsing them is most of the work.
        known = self._statuses
        statuses = {text: known.get(text) or _STATUS.validate_json(text) for _, _, text, _, _ in rows if text}
        self._statuses = statuses
        return {
            id: Progress(has_readings, statuses.get(status), None if since_us is None else from_us(since_us), error)
            for id, has_readings, status, since_us, error in rows
        }


def _key(claim: Claim) -> dict[str, object]:
    return {"station": claim.station, "number": claim.number}
