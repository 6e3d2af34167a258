"""How long each well holds with no pumps, by the hour at which they stop."""

from fastapi import APIRouter

from services.api._common.chosen import NamedStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page, problem
from twin.outlook import HoldingTable, holding_by_hour

router = APIRouter(tags=["stations"])


@router.get("/holding-times")
def holding_times(context: CurrentContext, page: Page) -> list[HoldingTable]:
    """Every station's holding time by hour of the day, dry and wet, by id."""
    stations = context.fleet().stations
    ids = page.of(sorted(stations))
    prospects = context.store.prospects.all(None if len(ids) == len(stations) else ids)
    return [holding_by_hour(stations[id], prospects.get(id)) for id in ids]


@router.get("/stations/{id}/holding-times", responses={404: problem("No such station")})
def station_holding_times(context: CurrentContext, station: NamedStation, page: Page) -> list[HoldingTable]:
    """One row: the station's holding time by hour of the day, dry and wet."""
    return page.of([holding_by_hour(station, context.store.prospects.of(station.id))])
