"""The alarm queue and its load, for panels and for Grafana's own alerting."""

import datetime as dt
import math
from dataclasses import dataclass

from fastapi import APIRouter

from services.alarms import IN_QUEUE, Queued, fault_in_words, load
from services.api._alarms.load import Recent
from services.api._alarms.queue import queue
from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page
from services.api._panels._annotations import with_gas_note
from services.api._panels._range import USUAL_POINTS, Points, Range, as_steps
from services.api._panels._variables import ConsoleUrl
from services.store import AlarmState

_HOUR = dt.timedelta(hours=1)

router = APIRouter(prefix="/alarms")


@dataclass(kw_only=True, slots=True)
class QueueRow:
    """`alarm` is its id. `until` and `reason` are those of an alarm that was set aside."""

    alarm: str | None = None
    station: str | None = None
    station_name: str | None = None
    severity: str | None = None
    state: AlarmState | None = None
    note: str
    time_to_overflow_min: float | None = None
    raised_at: dt.datetime | None = None
    until: dt.datetime | None = None
    reason: str | None = None


@dataclass(kw_only=True, slots=True)
class UrgentRow:
    """To Grafana the texts are an alert's identity, so none is null or changes while the fault stands."""

    alarm: str = "none"
    station: str = "none"
    station_name: str = "none"
    fault: str = "none"
    console_url: str
    urgent: int


@dataclass(slots=True)
class LoadPoint:
    """The worst hour, and the worst ten minutes, of the step from `time`."""

    time: dt.datetime
    alarms_per_hour: int
    peak_10_min: int


@dataclass(kw_only=True, slots=True)
class ChatterRow:
    station: str | None = None
    station_name: str | None = None
    note: str
    alarms: int | None = None
    last_at: dt.datetime | None = None


@router.get("/queue")
def queue_rows(context: CurrentContext, station: ChosenStation, page: Page) -> list[QueueRow]:
    """The queue of the fleet, or of one station, most urgent first."""
    waiting = [each for each in queue(context).alarms if each.alarm.state in IN_QUEUE]
    rows = [_row(each) for each in waiting if station is None or each.alarm.station == station.id]
    return page.of(rows or [QueueRow(note="No alarm is in the queue.")])


@router.get("/set-aside")
def set_aside_rows(context: CurrentContext, page: Page) -> list[QueueRow]:
    """The alarms that are shelved, out of service or suppressed."""
    rows = [_row(each) for each in queue(context).alarms if each.alarm.state not in IN_QUEUE]
    return page.of(rows or [QueueRow(note="No alarm is set aside.")])


@router.get("/urgent")
def urgent_rows(context: CurrentContext, console_url: ConsoleUrl, page: Page) -> list[UrgentRow]:
    """First a row with `urgent` 0, so that calm is never "no data". Then each live, critical fault in the queue."""
    rows = [UrgentRow(console_url=f"{console_url}/#/alarms", urgent=0)]
    for each in queue(context).alarms:
        alarm = each.alarm
        if alarm.state in IN_QUEUE and alarm.active and alarm.live and alarm.finding.severity == "critical":
            urgent = UrgentRow(
                alarm=str(alarm.id),
                station=alarm.station or "all",
                station_name=each.station_name or "All stations",
                fault=fault_in_words(alarm.finding.kind, alarm.finding.pump),
                console_url=f"{console_url}/#/alarms/{alarm.id}",
                urgent=1,
            )
            rows.append(urgent)
    return page.of(rows)


@router.get("/load")
def load_points(context: CurrentContext, recent: Recent, page: Page, points: Points = USUAL_POINTS) -> list[LoadPoint]:
    """The alarms that asked for attention, in steps of whole hours."""
    hours = load.hours(load.annunciations(context.store, *recent), *recent)
    size = max(math.ceil(len(hours) / points), 1)
    steps = [hours[first : first + size] for first in range(0, len(hours), size)]
    return page.of(
        [
            LoadPoint(time, max(hour.alarms for hour in own), max(hour.peak_10_min for hour in own))
            for time, own in as_steps([(own[0].time, own[-1].time + _HOUR, own) for own in steps], Range(*recent))
            if own
        ]
    )


@router.get("/chattering")
def chatter_rows(context: CurrentContext, recent: Recent, page: Page) -> list[ChatterRow]:
    """The alarms that were raised three times within six hours, the worst first."""
    names = {id: station.name or id for id, station in context.fleet().stations.items()}
    rows = [
        ChatterRow(
            station=each.station,
            station_name=names.get(each.station or "", each.station),
            note=fault_in_words(each.kind, each.pump),
            alarms=each.alarms,
            last_at=each.last_at,
        )
        for each in load.chattering(context.store, *recent)
    ]
    return page.of(rows or [ChatterRow(note="No alarm chattered in this range.")])


def _row(queued: Queued) -> QueueRow:
    alarm = queued.alarm
    return QueueRow(
        alarm=str(alarm.id),
        station=alarm.station or None,
        station_name=queued.station_name,
        severity=alarm.finding.severity,
        state=alarm.state,
        note=with_gas_note(alarm.finding.kind, alarm.finding.message),
        time_to_overflow_min=queued.time_to_overflow_min,
        raised_at=alarm.finding.raised_at,
        until=alarm.until,
        reason=alarm.reason,
    )
