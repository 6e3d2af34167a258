"""Which stations the twin has to look at again, and from when.

A write lowers `stale_from_us`. A claim moves that mark to `taken_from_us`, so a reading that arrives during the pass
sets a fresh mark, and a pass that dies leaves its own. Only the newest claim on a station may store its results.

A station whose results are `outdated`, as after an upgrade, is watched from its last checkpoint as usual until its turn
comes to be analysed again from the start.
"""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import BigInteger, Connection, Executable, Text, bindparam, case, exists, func, or_, select, update
from sqlalchemy.sql.dml import ReturningUpdate

from services.store._alarms.book import AlarmBook
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import BEGINNING_US, END_US, from_us, to_us
from services.store._outlook.prospects import Supersedes, keep_prospect
from services.store._queue.checkpoints import checkpoint_before, has_same_results, is_same_station
from services.store._queue.feeds import first_changed_switch_us, runs_into
from services.store._queue.stale import ALARM_CHANGED_M, mark_stale
from services.store._queue.twin_events import twin_events
from services.store._readings.packs import PackedRecord
from services.store._readings.series import horizon_us
from services.store._results.rows import Replacement
from twin import Checkpoint, Finding, Run, ServiceEvent, Status, Step

CLAIM_LASTS = dt.timedelta(seconds=30)
_STATUS = TypeAdapter(Status)
_LEVEL_ALARM_START_US = 60_000_000  # not first outright: in a storm the other stations would never have a turn
_ENROLLED_AT_A_TIME = 200  # ingest waits for their rows
_LONG_FROM_US = 3 * 86_400 * 10**6  # a pass that starts further back may take seconds

# Built once: building a statement costs more than running it.
_station, _frozen = schema.stations.c, schema.frozen.c
_now_us = bindparam("now_us", type_=BigInteger)
_stale_us, _taken_us = (func.coalesce(mark, END_US) for mark in (_station.stale_from_us, _station.taken_from_us))
_from_us = case((_stale_us < _taken_us, _stale_us), else_=_taken_us)
_is_free = or_(_station.held_until_us.is_(None), _station.held_until_us <= _now_us)
_is_timed = func.coalesce(_station.due_us, END_US) < _now_us
_has_changed = or_(_station.stale_from_us.is_not(None), _station.taken_from_us.is_not(None), _is_timed)
_is_outdated = _station.outdated_since_us.is_not(None)
_is_urgent = _station.peak_level_m >= func.coalesce(_station.urgent_level_m, ALARM_CHANGED_M)
_is_long = _from_us < _now_us - _LONG_FROM_US
_urgent = case((_is_urgent, 1), else_=0).label("urgent")
_since_us = func.coalesce(_station.waiting_since_us, _station.due_us, _now_us)
_turn_us = _since_us - case((_station.level_alarm_open, _LEVEL_ALARM_START_US), else_=0)
_waited_us = bindparam("real_us", type_=BigInteger) - _since_us
_is_ripe = ~(_waited_us * case((_station.level_alarm_open, 2), else_=1)).between(
    0, bindparam("pace_us", type_=BigInteger)
)
_QUEUE = select(_station.id, _station.fingerprint, _urgent, _since_us).where(_is_free)
_IN_TURN = _QUEUE.order_by(_urgent.desc(), _turn_us, _station.id)
_DUE = _IN_TURN.where(_has_changed | _is_outdated)
_SHORT = _IN_TURN.where(_has_changed, ~_is_long, _is_urgent | _is_timed | _is_ripe).limit(bindparam("most"))
_LONG = (
    _QUEUE.where(_is_long | _is_outdated)
    .order_by(case((_is_long, 0), else_=1), case((_is_long & _is_urgent, 0), else_=1))
    .order_by(case((_is_long, _turn_us), else_=_station.outdated_since_us), _station.id)
    .limit(bindparam("most"))
)


def _claim(*, recompute: bool) -> ReturningUpdate[Any]:
    is_due = _has_changed | _is_outdated if recompute else _has_changed
    from_us = case((_is_outdated, BEGINNING_US), else_=_from_us) if recompute else _from_us
    locked_if_due = (
        select(_station.id)
        .where(_station.id == bindparam("station"), _station.fingerprint == bindparam("wanted"), is_due, _is_free)
        .with_for_update(skip_locked=True)
        .correlate(None)
    )
    # The readings in a pack are the same after an upgrade, so only a change to them cuts it short.
    packed_us = case((_station.packed_until_us >= _from_us, _from_us - 1), else_=_station.packed_until_us)
    return (
        update(schema.stations)
        .where(_station.id == locked_if_due.scalar_subquery())
        .values(stale_from_us=None, taken_from_us=from_us, claim_number=_station.claim_number + 1)
        .values(peak_level_m=None, packed_until_us=packed_us, **{"outdated_since_us": None} if recompute else {})
        .returning(_station.claim_number, _station.taken_from_us, _station.packed_until_us)
    )


_CLAIMS = {recompute: _claim(recompute=recompute) for recompute in (False, True)}
_IF_NEWEST = update(schema.stations).where(
    _station.id == bindparam("station"), _station.claim_number == bindparam("number")
)
_is_overtaken = func.coalesce(_station.peak_level_m, 0) >= ALARM_CHANGED_M
_FINISH = _IF_NEWEST.values(
    vigil=case((_is_overtaken, _station.vigil), else_=bindparam("handed_over", type_=Text)),
    taken_from_us=None,
    waiting_since_us=case((_station.stale_from_us.is_not(None), bindparam("claimed_us", type_=BigInteger))),
    claimed_by=None,
    held_until_us=None,
    error=None,
).returning(_is_overtaken)
_ENROL = update(schema.stations).where(_station.id == bindparam("station"))
# A pass by the old file may not know of the station that it has to mark downstream.
_SHUT_OUT = _ENROL.values(held_until_us=None, claim_number=_station.claim_number + 1)
_OUTDATE = _SHUT_OUT.values(outdated_since_us=_now_us)
_START_OVER = _SHUT_OUT.values(
    stale_from_us=BEGINNING_US,
    outdated_since_us=None,
    waiting_since_us=func.coalesce(_station.waiting_since_us, _now_us),
)
_LOCK = select(_station.fingerprint).where(_station.id == bindparam("station")).with_for_update()
_has_readings = _station.status.is_not(None) | exists().where(schema.series.c.station == _station.id)
_PROGRESS = select(_station.id, _has_readings, _station.status, _station.waiting_since_us, _station.error)

ReviseAlarms = Callable[[AlarmBook, list[Finding], Status | None], object]


class Due(NamedTuple):
    """`urgent`: a level may raise an alarm, or the short path has changed one. `since_s` is when the wait began."""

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
        """Take up each fingerprint that is new, and free what this worker held before it died.

        What follows a colon in a fingerprint may change without costing a station its baselines: its results are then
        outdated. Any other station becomes wholly stale. A frozen checkpoint that could not be read is tried again.
        """
        with self._database.reading() as connection:
            rows = connection.execute(select(_station.id, _station.fingerprint, _station.claimed_by)).all()
        # Rows are locked one at a time or in the order of `mark_stale`, so that neither waits for the other for ever.
        for station in (row.id for row in rows if row.claimed_by == worker):
            mine = update(schema.stations).where(_station.id == station, _station.claimed_by == worker)
            with self._database.writing() as connection:
                connection.execute(mine.values(held_until_us=None))
        known = {row.id: row.fingerprint for row in rows}
        news = sorted(fingerprints.items() - known.items())
        for first in range(0, len(news), _ENROLLED_AT_A_TIME):
            with self._database.writing() as connection:
                for station, wanted in news[first : first + _ENROLLED_AT_A_TIME]:
                    self._enrol(connection, station, wanted, to_us(now))
        for station in self.unreadable().keys() & fingerprints.keys():
            with self._database.writing() as connection:
                mark_stale(self._database, connection, {station: BEGINNING_US}, {})
                connection.execute(update(schema.frozen).where(_frozen.station == station).values(unreadable=None))

    def _enrol(self, connection: Connection, station: str, wanted: str, now_us: int) -> None:
        if (row := connection.execute(_LOCK, {"station": station}).first()) is None:
            connection.execute(self._database.insert(schema.stations).on_conflict_do_nothing(), {"id": station})
        before, values = row and row.fingerprint, {"station": station, "fingerprint": wanted}
        if before and has_same_results(before, wanted):
            connection.execute(_ENROL, values)
        elif before != wanted:
            is_same = before and is_same_station(before, wanted)
            connection.execute(_OUTDATE if is_same else _START_OVER, values | {"now_us": now_us})

    def due(self, now: dt.datetime) -> list[Due]:
        """The stations that need a pass: the urgent, then the longest waiting, with a start for a level in alarm."""
        return self._queue(_DUE, now)

    def due_short(self, now: dt.datetime, pace_s: float, most: int) -> list[Due]:
        """Those whose pass covers a day or two, once they have waited `pace_s`, or half that with a level in alarm."""
        # The wait began by the clock of `mark_stale`.
        real_us = to_us(dt.datetime.now(dt.UTC))
        return self._queue(_SHORT, now, real_us=real_us, pace_us=round(1e6 * pace_s), most=most)

    def due_long(self, now: dt.datetime, most: int) -> list[Due]:
        """Those whose pass goes far back: first the ones that cannot be watched until it is made, then the outdated."""
        return self._queue(_LONG, now, most=most)

    def _queue(self, query: Executable, now: dt.datetime, **values: int) -> list[Due]:
        with self._database.reading() as connection:
            rows = connection.execute(query, values | {"now_us": to_us(now)}).all()
        return [Due(id, fingerprint, bool(urgent), since_us / 1e6) for id, fingerprint, urgent, since_us in rows]

    def claim(
        self, station: str, fingerprint: str, worker: str, now: dt.datetime, *, recompute: bool = True
    ) -> Claim | None:
        """None if the station is not due, is held, or has been enrolled since with another fingerprint.

        Without `recompute`, results that are outdated stay so, and the pass takes in only what has changed.
        """
        record = PackedRecord(self._database, station, horizon_us(now))
        wanted = {"station": station, "wanted": fingerprint, "now_us": to_us(now)}
        held = {"claimed_by": worker, "held_until_us": to_us(now + CLAIM_LASTS)}
        with self._database.writing() as connection:
            row = connection.execute(_CLAIMS[recompute], wanted | held).first()
            if row is None:
                return None
            after = checkpoint_before(connection, station, min(row.taken_from_us, horizon_us(now)))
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
        supersedes: Supersedes = lambda _fresh, _stored: False,
    ) -> bool:
        """Store the steps, and the alarms that follow. False if a newer claim took over.

        That is one transaction, though a long pass stores most of its days and runs ahead of it.
        `revise_alarms` gets that transaction's book of alarms, the steps' findings and the status. `alarm_levels_m`
        gives the level that raises each kind of finding: while none of that kind is open, a reading so high makes the
        station urgent. `downstream` uses this station's runs, and becomes stale from the first switch that changed.
        `supersedes` says whether the last step's prospect is worth a write.
        """
        replacement = Replacement(claim.station, claim.after.date if claim.after else None)
        findings: list[Finding] = []
        status = vigil = prospect = None
        days = 0
        for step in steps:
            if until := replacement.part_before(step):
                with self._storing(claim, replacement, until, downstream) as connection:
                    if not connection.execute(_IF_NEWEST, _key(claim) | {"claim_number": claim.number}).rowcount:
                        return False
                    replacement.write_part(connection, until)
            replacement.add(step)
            findings += step.findings
            status, vigil, prospect, days = step.status, step.vigil, step.prospect, days + 1
        open_kinds = {finding.kind for finding in findings if finding.cleared_at is None}
        levels_m = alarm_levels_m or {}
        done = _key(claim) | {
            "claimed_us": to_us(claim.at),
            "handed_over": vigil,
            "due_us": to_us(status.silent_at) if status and status.silent_at >= claim.at else None,
            "status": _STATUS.dump_json(status).decode() if status else None,
            "urgent_level_m": min((levels_m[kind] for kind in levels_m.keys() - open_kinds), default=None),
            "level_alarm_open": not open_kinds.isdisjoint(levels_m),
        }
        if pack := claim.record.repacked():
            done["packed_until_us"] = pack.until_us
        with self._storing(claim, replacement, dt.date.max, downstream) as connection:
            if (is_overtaken := connection.execute(_FINISH, done).scalar()) is None:
                return False
            if pack:
                pack.write(connection, claim.station)
            replacement.write(connection)
            keep_prospect(
                connection,
                claim.station,
                claim.at,
                prospect,
                status,
                findings,
                days_analysed=days,
                supersedes=supersedes,
            )
            revise_alarms(AlarmBook(self._database, connection, overtaken=bool(is_overtaken)), findings, status)
        return True

    @contextmanager
    def _storing(
        self, claim: Claim, replacement: Replacement, until: dt.date, downstream: str | None
    ) -> Iterator[Connection]:
        """A transaction for results up to a date. It also marks `downstream` stale from the first changed switch."""
        marks_us: dict[str, int] = {}
        if downstream:
            # Only the newest claim stores runs, so these are still the stored ones if this claim goes on.
            with self._database.reading() as connection:
                span = replacement.written, until
                changed_us = first_changed_switch_us(connection, claim.station, *span, replacement.runs)
            marks_us = {} if changed_us is None else {downstream: changed_us}
        with self._database.writing() as connection:
            if downstream in marks_us and downstream < claim.station:
                connection.execute(_LOCK, {"station": downstream})  # in the order of `mark_stale`
            yield connection
            mark_stale(self._database, connection, marks_us, {})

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
