"""The work list, and the log of work done."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import BaseModel, ConfigDict, Field

from services.access import CurrentCaller
from services.api._common.chosen import ChosenStation, NamedStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page, Sentences, Span, parse_time, problem
from services.maintenance import PumpService, ServiceRow, WorkItem, pump_services, service_row, work_list
from services.store import ServiceKind

_CLOCK_SLACK = dt.timedelta(minutes=5)
_EARLIEST = dt.datetime(1950, 1, 1, tzinfo=dt.UTC)

router = APIRouter(tags=["maintenance"], responses={404: problem("No such station or entry")})


class Remark(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    note: str = Field("", max_length=2000)


class WorkDone(Remark):
    kind: ServiceKind
    pump: str | None = Field(None, description="Null for the force main.")
    at: str | None = Field(
        None, description="When the pump went back to work: RFC 3339 with an offset. Now by default."
    )


@router.get("/maintenance/work")
def work(context: CurrentContext, station: ChosenStation, page: Page, sentences: Sentences = None) -> list[WorkItem]:
    """What needs work, first things first. No gas figure here is an entry-safety reading."""
    fleet = context.store.planning.upkeep(station.id if station else None)
    return page.of(work_list(context.fleet().stations, fleet, context.clock(), sentences))


@router.get("/maintenance/pumps")
def pumps(context: CurrentContext, station: ChosenStation, page: Page) -> list[PumpService]:
    """Each pump's use since its last service, and its wear, by station."""
    fleet = context.store.planning.upkeep(station.id if station else None)
    stations = {station.id: station} if station else context.fleet().stations
    return page.of([row for id in sorted(stations) for row in pump_services(stations[id], fleet[id])])


@router.get("/service-events")
def service_events(
    context: CurrentContext,
    station: ChosenStation,
    span: Span,
    page: Page,
    withdrawn: Annotated[bool, Query(description="Include the entries that were withdrawn.")] = False,
) -> list[ServiceRow]:
    """Logged work and the flow that it regained, newest first."""
    id, stations = station.id if station else None, context.fleet().stations
    logged = context.store.service_log.newest(
        id, span.start, span.end, withdrawn=withdrawn, limit=page.wanted, offset=page.offset
    )
    return [service_row(context.store, each, stations.get(each.station)) for each in page.cut(logged)]


@router.post("/stations/{id}/service-events", status_code=201)
def log_service_event(
    context: CurrentContext, caller: CurrentCaller, station: NamedStation, done: WorkDone
) -> ServiceRow:
    """Log work on a pump or the main. The twin then goes over the station again from that time."""
    now, ids = context.clock(), [pump.id for pump in station.pumps]
    at = parse_time("at", done.at) or now
    if done.pump is not None and done.pump not in ids:
        raise HTTPException(422, f"pump: {station.id} has no {done.pump[:100]!r}. Give one of {', '.join(ids)}.")
    if done.pump is None and done.kind == "serviced":
        raise HTTPException(422, f"pump: a routine service is of one pump. Give one of {', '.join(ids)}.")
    if at > now + _CLOCK_SLACK:
        raise HTTPException(422, "at: it is in the future. Log work once it is done.")
    if at < _EARLIEST:
        raise HTTPException(422, f"at: it is before {_EARLIEST.year}. Check the year.")
    logged = context.store.service_log.add(station, done.pump, done.kind, at, who=caller.name, note=done.note, now=now)
    return service_row(context.store, logged, station)


@router.post("/service-events/{id}/withdraw")
def withdraw_service_event(
    context: CurrentContext,
    caller: CurrentCaller,
    id: Annotated[int, Path(ge=0, lt=2**63, description="An entry's `id`.")],
    remark: Remark | None = None,
) -> ServiceRow:
    """Take back a mistaken entry. It stays in the log, marked, and the twin forgets it."""
    note = remark.note if remark else ""
    logged = context.store.service_log.withdraw(id, who=caller.name, note=note, now=context.clock())
    if logged is None:
        raise HTTPException(404, f"There is no service event {id}. /api/v1/service-events lists them.")
    return service_row(context.store, logged, context.fleet().stations.get(logged.station))
