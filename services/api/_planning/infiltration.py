"""The catchments, ranked by what rain adds."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query

from services.api._common.chosen import ChosenStation
from services.api._common.context import Context, CurrentContext
from services.api._common.query import Page, Span, problem
from twin import Station
from twin.infiltration import Catchment, rank_catchments
from twin.network import NetworkError

_USUAL_DAYS, _LONGEST_DAYS = 365, 3660
# A large fleet is ranked over fewer days, but over enough for a few storms.
_MOST_STATION_DAYS, _SHORTEST_DAYS = 400_000, 90
_EARLIEST = dt.datetime(1900, 1, 1, tzinfo=dt.UTC)

router = APIRouter(tags=["rain"])


@router.get(
    "/infiltration",
    responses={
        404: problem("No such station or entry"),
        409: problem("`discharges_to` forms a loop, or names no station"),
    },
)
def infiltration(
    context: CurrentContext,
    station: ChosenStation,
    span: Span,
    page: Page,
    by: Annotated[
        Literal["share", "volume"], Query(description="Rank by the share of a dry day that rain adds, or its volume.")
    ] = "share",
    repaired: Annotated[dt.date | None, Query(description="With `station`: compare before and after this day.")] = None,
    service_event: Annotated[int | None, Query(description="The same, for this entry of its service log.")] = None,
) -> list[Catchment]:
    """Inflow and infiltration by catchment, worst first. By default over the last year, or from a year before a repair.

    One station alone has no rank.
    """
    stations, repairs = context.fleet().stations, {}
    if station:
        stations = _with_feeders(station, stations)
        if date := repaired if service_event is None else _date_of(context, station, service_event):
            repairs[station.id] = date
    elif repaired or service_event is not None:
        raise HTTPException(422, "station: a repair is of one station. Name it.")
    longest = min(_LONGEST_DAYS, max(_SHORTEST_DAYS, _MOST_STATION_DAYS // max(len(stations), 1)))
    end = max(span.end or max(context.clock(), span.start or _EARLIEST), _EARLIEST)
    since_repair = max([0, *((end.date() - date).days for date in repairs.values())])
    start = span.start or end - dt.timedelta(days=min(_USUAL_DAYS + since_repair, longest))
    if (end - start).days > longest:
        raise HTTPException(422, f"from: the range is over {longest} days. Give a shorter one, or name a station.")

    def rows_of(id: str) -> Sequence[Sequence[float | None]]:
        zone = ZoneInfo(stations[id].timezone)
        return context.store.planning.rain_days(id, start.astimezone(zone).date(), end.astimezone(zone).date())

    try:
        ranked = rank_catchments(stations, rows_of, repaired=repairs, by=by)
    except NetworkError as error:
        raise HTTPException(409, str(error)) from None
    return page.of([replace(each, rank=None) for each in ranked if each.station == station.id] if station else ranked)


def _with_feeders(station: Station, fleet: Mapping[str, Station]) -> dict[str, Station]:
    feeders = {id: each for id, each in fleet.items() if each.discharges_to == station.id}
    return feeders | {station.id: replace(station, discharges_to=None)}


def _date_of(context: Context, station: Station, service_event: int) -> dt.date:
    for logged in context.store.service_log.newest(station.id):
        if logged.id == service_event:
            return logged.at.astimezone(ZoneInfo(station.timezone)).date()
    raise HTTPException(404, f"service_event: the log of {station.id} has no entry {service_event}.")
