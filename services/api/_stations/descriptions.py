"""What the station files say, for drawing results against."""

from fastapi import APIRouter

from services import _station_view
from services.api._common.chosen import NamedStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page, problem

router = APIRouter(tags=["stations"])


@router.get("/set-points")
def set_points(context: CurrentContext, page: Page) -> list[_station_view.SetPoints]:
    """Every station's levels, by id."""
    return [_station_view.set_points(station) for _, station in page.of(sorted(context.fleet().stations.items()))]


@router.get("/stations/{id}/description", responses={404: problem("No such station")})
def description(station: NamedStation, page: Page) -> list[_station_view.Description]:
    """One row: the station's levels, pumps and limits."""
    return page.of([_station_view.describe(station)])


@router.get("/stations/{id}/curves", responses={404: problem("No such station")})
def curves(station: NamedStation, page: Page) -> list[_station_view.Curve]:
    """Each pump's curve at rated speed, and then the system curve as designed."""
    return page.of(_station_view.curves(station))
