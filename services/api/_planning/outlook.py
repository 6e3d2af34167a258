"""The next 24 hours, the rain that they allow for, and how right past outlooks were."""

import datetime as dt
from typing import Annotated, Self

from fastapi import APIRouter, Depends, HTTPException, Query
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from services.access import CurrentCaller
from services.api._common.chosen import ChosenStation, NamedStation
from services.api._common.context import Context, CurrentContext
from services.api._common.query import Page, Span, problem
from services.outlook import (
    FLEET,
    MOST_MM_AN_HOUR,
    FleetAhead,
    HourlyOutlook,
    StationOutlook,
    hours_of,
    stored_hours,
    stored_outlooks,
    storm_as_forecast,
    with_hours,
    worst_first,
)
from services.store import PastOutlook, RainForecast, Score, TrackRecord
from twin import Station
from twin.outlook import OutlookError, Storm, parse_storm

router = APIRouter(tags=["outlook"], responses={404: problem("No such station")})

_MOST_HOURS = 1000


class RainHour(BaseModel):
    model_config = ConfigDict(extra="forbid")

    time: AwareDatetime
    rain_mm: float = Field(ge=0, le=MOST_MM_AN_HOUR, description="In the hour that ends at `time`.")


class Stations(BaseModel):
    model_config = ConfigDict(extra="forbid")

    stations: list[str] | None = Field(None, min_length=1, max_length=20_000, description="The whole fleet by default.")


class PostedRain(Stations):
    """Either `hours` or `storm`."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"storm": "50 mm in 6 h from 18:00"}]})

    hours: list[RainHour] | None = Field(None, min_length=1, max_length=_MOST_HOURS)
    storm: str | None = Field(None, max_length=100)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.hours is None) == (self.storm is None):
            raise ValueError("give either hours or storm")
        return self


class Forecasts(BaseModel):
    """How many were stored or withdrawn. One for the whole fleet counts once."""

    forecasts: int


def _read_storm(text: str) -> Storm:
    try:
        return parse_storm(text)
    except OutlookError as error:
        raise HTTPException(422, f"storm: {error}.") from None


async def _supposed(
    storm: Annotated[
        str | None,
        Query(description="Such as `50 mm in 6 h`, in place of the forecast. Nothing is stored, and nobody is warned."),
    ] = None,
) -> Storm | None:
    return _read_storm(storm) if storm else None


Supposed = Annotated[Storm | None, Depends(_supposed)]


@router.get("/outlook")
def fleet_outlook(context: CurrentContext, storm: Supposed, page: Page) -> list[StationOutlook]:
    """Every station, worst first. Those at which a spill cannot be forecast come last, each with its `reason`."""
    stations, now = context.fleet().stations, context.clock()
    if storm:
        rows = [made.summary for made in FleetAhead(context.store, stations, now, storm).look(stations)]
    else:
        rows = stored_outlooks(context.store, stations.values(), now)
    return page.of(sorted(rows, key=worst_first))


@router.get("/stations/{id}/outlook")
def station_outlook(context: CurrentContext, station: NamedStation, storm: Supposed) -> HourlyOutlook:
    """One station's outlook, hour by hour."""
    if storm is None:
        return stored_hours(context.store, station, context.clock())
    stations = {**context.fleet().stations, station.id: station}
    (made,) = FleetAhead(context.store, stations, context.clock(), storm).look([station.id])
    return with_hours(station, made.summary, hours_of(made.outlook, made.rain))


@router.get("/stations/{id}/outlook/past")
def past_outlooks(context: CurrentContext, station: NamedStation, span: Span, page: Page) -> list[PastOutlook]:
    """Every outlook of the last week, oldest first."""
    return page.of(context.store.outlooks.past(station.id, span.start, span.end))


@router.get("/stations/{id}/outlook/scores")
def outlook_scores(context: CurrentContext, station: NamedStation, span: Span, page: Page) -> list[Score]:
    """One outlook a day beside what came, oldest first."""
    return page.of(context.store.outlooks.scores(station.id, span.start, span.end))


@router.get("/outlook/track-record")
def track_record(context: CurrentContext, station: ChosenStation, span: Span) -> TrackRecord:
    """How right the outlooks were that were made in the range."""
    return context.store.outlooks.track_record(station.id if station else None, span.start, span.end)


@router.post("/outlook/rain")
def post_rain(context: CurrentContext, caller: CurrentCaller, rain: PostedRain) -> Forecasts:
    """For 24 hours this stands before the rain file and Open-Meteo. Outlooks and warnings then follow it."""
    now, chosen = context.clock(), _chosen(context, rain)
    zones = {station.timezone for station in chosen} or {"UTC"}
    if rain.storm is None:
        by_zone = dict.fromkeys(zones, _hourly(rain.hours or [], now, caller.name))
    else:
        storm = _read_storm(rain.storm)
        by_zone = {zone: storm_as_forecast(storm, zone, now, caller.name) for zone in zones}
    # A time of day is on each station's own clock.
    if rain.stations is None and len(alike := set(by_zone.values())) == 1:
        by_place = {FLEET: alike.pop()}
    else:
        by_place = {station.id: by_zone[station.timezone] for station in chosen}
    context.store.rain_forecasts.put(by_place)
    return Forecasts(forecasts=len(by_place))


@router.post("/outlook/rain/withdraw")
def withdraw_rain(context: CurrentContext, which: Stations) -> Forecasts:
    """Withdraws what was posted for these stations by name, or else all that was posted."""
    places = which.stations and [station.id for station in _chosen(context, which)]
    return Forecasts(forecasts=context.store.rain_forecasts.withdraw("posted", places))


def _chosen(context: Context, which: Stations) -> list[Station]:
    stations = context.fleet().stations
    if (stranger := next((id for id in which.stations or () if id not in stations), None)) is not None:
        raise HTTPException(404, f"There is no station {stranger[:100]!r}, so nothing was changed.")
    return [stations[id] for id in which.stations or stations]


def _hourly(hours: list[RainHour], now: dt.datetime, by: str) -> RainForecast:
    mm = {hour.time.timestamp(): hour.rain_mm for hour in hours}
    if len(mm) < len(hours):
        raise HTTPException(422, "hours: a time is given twice.")
    if max(mm) <= now.timestamp():
        raise HTTPException(422, "hours: all of them are past. Give the hours ahead.")
    end_s = sorted(mm)
    return RainForecast(source="posted", issued_at=now, end_s=tuple(end_s), mm=tuple(mm[at] for at in end_s), by=by)
