"""A station's design, held against the rules."""

from fastapi import APIRouter, HTTPException

from services.api._common.chosen import NamedStation
from services.api._common.query import Page, problem
from twin.calculation import OutOfRangeError
from twin.check import StationCheck, check_station

router = APIRouter(tags=["stations"])


@router.get(
    "/stations/{id}/check",
    responses={404: problem("No such station"), 409: problem("A size in its file is outside the formulas' range")},
)
def check(station: NamedStation, page: Page) -> list[StationCheck]:
    """One row, as `wetwell check --json` prints it: duty points, and each limit met or missed. It uses no readings."""
    try:
        return page.of([check_station(station)])
    except OutOfRangeError as error:
        raise HTTPException(409, f"The file of {station.id} cannot be checked: {error}.") from None
