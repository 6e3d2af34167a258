"""Stations, their readings, and what the twin made of them."""

import datetime as dt
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response
from pydantic import TypeAdapter

from services._wording import for_a_page
from services.alarms import explaining_silence, with_true_cause
from services.api._common.chosen import NamedSignal, NamedStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page, Sentences, Span, problem
from services.api._common.state import StationNow, stations_now
from twin import Day, Finding, Run

router = APIRouter(prefix="/stations", tags=["stations"])
_one = APIRouter(prefix="/{id}", responses={404: problem("No such station")})


@dataclass(slots=True)
class Reading:
    time: dt.datetime
    value: float


_READINGS, _RUNS, _DAYS = TypeAdapter(list[Reading]), TypeAdapter(list[Run]), TypeAdapter(list[Day])


@router.get("")
def stations(context: CurrentContext, page: Page) -> list[StationNow]:
    """Every station and its state now, by id."""
    return page.of(stations_now(context))


@_one.get("/readings", response_model=list[Reading])
def readings(
    context: CurrentContext,
    station: NamedStation,
    span: Span,
    page: Page,
    signal: NamedSignal,
) -> Response:
    """One signal in its standard unit, oldest first."""
    rows = context.store.record(station.id).readings(
        signal, span.start, span.end, limit=page.wanted, offset=page.offset
    )
    # By time, the next page costs no more than the first, and late readings do not shift it.
    resume = {"from": rows[-1][0].isoformat().replace("+00:00", "Z")} if rows else None
    return page.reply(_READINGS, (Reading(time, value) for time, value in rows), resume)


@_one.get("/runs", response_model=list[Run])
def runs(context: CurrentContext, station: NamedStation, span: Span, page: Page) -> Response:
    """The pump runs that began in the range, oldest first."""
    return page.reply(_RUNS, context.store.results.each_run(station.id, span.start, span.end, page.wanted, page.offset))


@_one.get("/days", response_model=list[Day])
def days(context: CurrentContext, station: NamedStation, span: Span, page: Page) -> Response:
    """The station's local days that the range touches, oldest first."""
    first, last = (
        time.astimezone(ZoneInfo(station.timezone)).date() if time else None for time in (span.start, span.end)
    )
    return page.reply(_DAYS, context.store.results.each_day(station.id, first, last, page.wanted, page.offset))


@_one.get("/findings")
def findings(
    context: CurrentContext, station: NamedStation, span: Span, page: Page, sentences: Sentences = None
) -> list[Finding]:
    """The findings that were open at some time in the range, oldest first."""
    found = context.store.results.findings(station.id, span.start, span.end, limit=page.wanted, offset=page.offset)
    cause = explaining_silence(context.store.alarms.having(station=station.id))
    return [replace(each, message=for_a_page(with_true_cause(each, cause), sentences)) for each in page.cut(found)]


router.include_router(_one)
