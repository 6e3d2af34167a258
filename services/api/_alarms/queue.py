"""The alarm queue, its situations, and the journal."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Annotated, get_args

from fastapi import APIRouter, HTTPException, Query

from services._wording import for_a_page
from services.alarms import IN_QUEUE, Queue, Queued, Situation, as_of, can_shelve, load, read_queue
from services.api._common.context import Context, CurrentContext
from services.api._common.query import Page, Sentences, Span, problem
from services.store import Alarm, AlarmState, JournalEntry
from twin.units import System

LARGEST_ID = 10**18
_LISTED = [state for state in get_args(AlarmState) if state != "closed"]

router = APIRouter(prefix="/alarms", tags=["alarms"])
OfStation = Annotated[str | None, Query(max_length=200, description="Only this station's.")]


@dataclass(kw_only=True)
class AlarmRow:
    """`active`: its fault stands now. `historical`: only imported or backfilled readings have shown it.

    The time to overflow and its likely range count from now. It is 0 at a spill, and when it has run out with none
    seen: then `overflow_past_due` is true. `recovered`: the well has fallen back, and the alarm waits to clear.
    """

    id: int
    station: str | None
    station_name: str | None
    kind: str
    pump: str | None
    severity: str
    state: AlarmState
    acknowledged: bool
    active: bool
    message: str
    raised_at: dt.datetime
    cleared_at: dt.datetime | None
    acknowledged_at: dt.datetime | None
    acknowledged_by: str | None
    shelved_until: dt.datetime | None
    reason: str | None
    can_shelve: bool
    time_to_overflow_min: float | None
    time_to_overflow_low_min: float | None
    time_to_overflow_high_min: float | None
    overflow_at: dt.datetime | None
    overflow_past_due: bool
    recovered: bool
    situation: str | None
    caused_by: int | None
    occurrences: int
    stale: bool
    historical: bool


@router.get("", responses={404: problem("No such alarm")})
def alarms(
    context: CurrentContext,
    page: Page,
    station: OfStation = None,
    state: Annotated[str, Query(description=f"`all`, or some of {', '.join(_LISTED)}.")] = ",".join(IN_QUEUE),
    id: Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only this alarm, in any state.")] = None,
    sentences: Sentences = None,
) -> list[AlarmRow]:
    """Open alarms, most urgent first."""
    if id is not None:
        if (alarm := context.store.alarms.get(id)) is None:
            raise no_such_alarm(id)
        return rows_of(context, [alarm], sentences)
    states = set(_LISTED) if state == "all" else {each.strip() for each in state.split(",")}
    if not states.issubset(_LISTED):
        raise HTTPException(422, f"state: {state[:100]!r} is not `all`, or some of {', '.join(_LISTED)}.")
    wanted = [each for each in queue(context).alarms if each.alarm.state in states]
    now = context.clock()
    return [
        row(each, now, sentences)
        for each in page.of([each for each in wanted if station in (None, each.alarm.station)])
    ]


@router.get("/situations")
def situations(context: CurrentContext, page: Page) -> list[Situation]:
    """The queue grouped by likely cause, most urgent first. An alarm's `situation` is one of these ids."""
    return page.of(queue(context).situations)


@router.get("/journal")
def journal(
    context: CurrentContext,
    span: Span,
    page: Page,
    station: OfStation = None,
    alarm: Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only this alarm's.")] = None,
    sentences: Sentences = None,
) -> list[JournalEntry]:
    """All that happened to alarms, with who did it, newest first."""
    entries = context.store.alarms.journal(
        span.start, span.end, station=station, alarm=alarm, limit=page.wanted, offset=page.offset
    )
    return [
        replace(each, note=for_a_page(each.finding, sentences)) if each.finding else each for each in page.cut(entries)
    ]


def queue(context: Context) -> Queue:
    return read_queue(context.store, context.fleet().stations, context.clock())


def no_such_alarm(id: object) -> HTTPException:
    return HTTPException(404, f"There is no alarm {str(id)[:100]!r}. /api/v1/alarms lists the open ones.")


def rows_of(context: Context, alarms: list[Alarm], system: System | None = None) -> list[AlarmRow]:
    """These alarms as the queue would show them, closed or not."""
    now, stations = context.clock(), context.fleet().stations
    places = {each.alarm.id: each for each in queue(context).alarms}
    rows = []
    for alarm in alarms:
        name = (stations[alarm.station].name if alarm.station in stations else None) or alarm.station or None
        rows.append(row(places.get(alarm.id) or Queued(as_of(alarm, now), name), now, system))
    return rows


def row(queued: Queued, now: dt.datetime, system: System | None = None) -> AlarmRow:
    alarm, finding, countdown = queued.alarm, queued.alarm.finding, queued.countdown
    return AlarmRow(
        id=alarm.id,
        station=alarm.station or None,
        station_name=queued.station_name,
        kind=finding.kind,
        pump=finding.pump,
        severity=finding.severity,
        state=alarm.state,
        acknowledged=alarm.acknowledged_at is not None,
        active=alarm.active,
        message=for_a_page(finding, system),
        raised_at=finding.raised_at,
        cleared_at=finding.cleared_at or alarm.cleared_at,
        acknowledged_at=alarm.acknowledged_at,
        acknowledged_by=alarm.acknowledged_by,
        shelved_until=alarm.until if alarm.state == "shelved" else None,
        reason=alarm.reason,
        can_shelve=can_shelve(finding),
        time_to_overflow_min=queued.time_to_overflow_min,
        time_to_overflow_low_min=countdown.low_min if countdown else None,
        time_to_overflow_high_min=countdown.high_min if countdown else None,
        overflow_at=countdown.overflow_at if countdown else None,
        overflow_past_due=countdown is not None and countdown.is_past_due,
        recovered=queued.recovered,
        situation=queued.situation,
        caused_by=queued.caused_by,
        occurrences=alarm.occurrences,
        stale=load.is_stale(alarm, now),
        historical=not alarm.live,
    )
