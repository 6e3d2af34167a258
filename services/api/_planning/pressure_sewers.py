"""Pressure sewers, worked out on request from their stations' stored runs."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query

from services.api._common.context import CurrentContext
from services.api._common.query import Page, Span, problem
from services.store import Store
from twin import Results, pressure_sewer
from twin.pressure_sewer import PipeDay, PressureSewer

_USUAL_DAYS = 7
_MOST_DAYS = 92
# What leaves a pipe on the first day asked for entered it earlier.
_LEAD_IN_DAYS = 28

router = APIRouter(prefix="/pressure-sewers", tags=["pressure sewers"])


@dataclass(slots=True)
class SewerPipe:
    id: str
    to: str | None
    length_m: float
    diameter_m: float
    elevation_m: float | None
    stations: list[str]


@dataclass(slots=True)
class Sewer:
    id: str
    name: str | None
    pipes: list[SewerPipe]


@router.get("")
def pressure_sewers(context: CurrentContext, page: Page) -> list[Sewer]:
    """Every pressure sewer and its tree of pipes, by id."""
    return page.of([_described(context.sewers[id]) for id in sorted(context.sewers)])


@router.get("/{id}/days", responses={404: problem("No such pressure sewer")})
def pipe_days(
    id: str,
    context: CurrentContext,
    span: Span,
    page: Page,
    pipe: Annotated[str | None, Query(description="Only this pipe.")] = None,
) -> list[PipeDay]:
    """A row per local day and pipe, oldest first. Without `from`, the last seven days that have readings."""
    if (sewer := context.sewers.get(id)) is None:
        raise HTTPException(404, f"There is no pressure sewer {id[:100]!r}. /api/v1/pressure-sewers lists them.")
    if pipe is not None and all(each.id != pipe for each in sewer.pipes):
        raise HTTPException(422, f"pipe: {id} has no {pipe[:100]!r}. /api/v1/pressure-sewers lists its pipes.")
    days = _days(context.store, sewer, span.start, span.end)
    return page.of([day for day in days if pipe in (None, day.pipe)])


def _described(sewer: PressureSewer) -> Sewer:
    pipes = [
        SewerPipe(p.id, p.to, p.length_m, p.diameter_m, p.elevation_m, [each.station.id for each in p.connections])
        for p in sewer.pipes
    ]
    return Sewer(sewer.id, sewer.name, pipes)


def _days(store: Store, sewer: PressureSewer, start: dt.datetime | None, end: dt.datetime | None) -> list[PipeDay]:
    zone, progress = ZoneInfo(sewer.timezone), store.passes.progress()
    statuses = {id: status for id in sewer.stations if id in progress and (status := progress[id].status)}
    if not statuses:
        return []
    heard = max(status.last_reading_at for status in statuses.values())
    last = min(heard, end or heard).astimezone(zone).date()
    first = start.astimezone(zone).date() if start else _before(last, _USUAL_DAYS - 1)
    if (last - first).days >= _MOST_DAYS:
        raise HTTPException(422, f"from: at most {_MOST_DAYS} days are worked out at once. Ask for a shorter range.")
    lead_in = _before(first, _LEAD_IN_DAYS)
    since, until = dt.datetime.combine(lead_in, dt.time.min, zone), dt.datetime.combine(last, dt.time.max, zone)
    results = {
        id: Results(
            station=id,
            runs=store.results.runs(id, since, until),
            days=store.results.days(id, lead_in, last),
            findings=[],
            status=status,
        )
        for id, status in statuses.items()
    }
    return [day for day in pressure_sewer.analyze(sewer, results) if day.date >= first]


def _before(date: dt.date, days: int) -> dt.date:
    return dt.date.fromordinal(max(date.toordinal() - days, 2))
