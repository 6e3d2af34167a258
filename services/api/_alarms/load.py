"""How the alarm system itself is doing: its load, and its notifications."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, fields
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Depends, HTTPException

from services.alarms import load
from services.api._alarms.queue import AlarmRow, queue, row
from services.api._common.context import CurrentContext
from services.api._common.query import Page, Span
from services.store import DeliveryState

_USUAL = dt.timedelta(days=7)
_LONGEST = dt.timedelta(days=3660)
_EARLIEST = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)

router = APIRouter(tags=["alarms"])


class _Range(NamedTuple):
    start: dt.datetime
    end: dt.datetime


async def _range(context: CurrentContext, span: Span) -> _Range:
    """The last week by default. Hours yet to come would pass for quiet ones, so it ends by now."""
    end = max(min(span.end or context.clock(), context.clock()), _EARLIEST)
    start = span.start or end - _USUAL
    if end - start > _LONGEST:
        raise HTTPException(422, "from: the range is over ten years long. Give a later one.")
    return _Range(start, end)


Recent = Annotated[_Range, Depends(_range)]


@dataclass(kw_only=True)
class AlarmSummary:
    """The last four are as they stand now. The rates are null for a range of no length."""

    alarms: int
    alarms_per_hour: float | None
    peak_10_min: int
    floods: int
    flood_percent: float | None
    chattering: int
    stale: int
    unacknowledged: int
    shelved: int
    out_of_service: int


@dataclass(kw_only=True)
class NotificationRow:
    """`recipient` is null for a webhook."""

    id: int
    route: str
    recipient: str | None
    subject: str
    state: DeliveryState
    attempts: int
    created_at: dt.datetime
    next_try_at: dt.datetime | None
    done_at: dt.datetime | None
    error: str | None


@router.get("/alarms/load")
def alarm_load(context: CurrentContext, recent: Recent, page: Page) -> list[load.Hour]:
    """How many alarms asked for attention in each hour, oldest first."""
    return page.of(load.hours(load.annunciations(context.store, *recent), *recent))


@router.get("/alarms/floods")
def alarm_floods(context: CurrentContext, recent: Recent, page: Page) -> list[load.Flood]:
    """The times at which more than ten alarms came in ten minutes, oldest first."""
    return page.of(load.floods(load.annunciations(context.store, *recent)))


@router.get("/alarms/chattering")
def chattering_alarms(context: CurrentContext, recent: Recent, page: Page) -> list[load.Chatter]:
    """Alarms that were raised three times within six hours, the worst first."""
    return page.of(load.chattering(context.store, *recent))


@router.get("/alarms/stale")
def stale_alarms(context: CurrentContext, page: Page) -> list[AlarmRow]:
    """Alarms in the queue whose fault has stood for over 24 hours, oldest first."""
    now = context.clock()
    rows = [row(each, now) for each in queue(context).alarms if load.is_stale(each.alarm, now)]
    return page.of(sorted(rows, key=lambda each: each.raised_at))


@router.get("/alarms/summary")
def alarm_summary(context: CurrentContext, recent: Recent, page: Page) -> list[AlarmSummary]:
    """The load in one row."""
    onsets, now = load.annunciations(context.store, *recent), context.clock()
    floods, hours = load.floods(onsets), load.hours(onsets, *recent)
    alarms = [each.alarm for each in queue(context).alarms]
    states = Counter(alarm.state for alarm in alarms)
    span_s = (recent.end - recent.start).total_seconds()
    # Even a flood of one instant takes its ten minutes to work through.
    flood_s = sum(max((flood.end - flood.start).total_seconds(), 600) for flood in floods)
    summary = AlarmSummary(
        alarms=len(onsets),
        alarms_per_hour=round(3600 * len(onsets) / span_s, 3) if span_s > 0 else None,
        peak_10_min=max((hour.peak_10_min for hour in hours), default=0),
        floods=len(floods),
        flood_percent=round(100 * min(flood_s / span_s, 1), 2) if span_s > 0 else None,
        chattering=len(load.chattering(context.store, *recent)),
        stale=sum(load.is_stale(alarm, now) for alarm in alarms),
        unacknowledged=states["unacknowledged"] + states["returned"],
        shelved=states["shelved"],
        out_of_service=states["out_of_service"],
    )
    return page.of([summary])


@router.get("/notifications")
def notifications(context: CurrentContext, page: Page) -> list[NotificationRow]:
    """The outbox, newest first."""
    names = [field.name for field in fields(NotificationRow)]
    found = page.cut(context.store.outbox.newest(limit=page.wanted, offset=page.offset))
    return [NotificationRow(**{name: getattr(each, name) for name in names}) for each in found]
