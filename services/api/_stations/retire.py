"""Retiring a station."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, StringConstraints

from services.access import CurrentCaller, needs
from services.alarms import NotNowError, retire_stations
from services.api._common.context import CurrentContext
from services.api._common.query import problem

router = APIRouter(tags=["stations"], dependencies=[needs("administer")])


class Retire(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


@dataclass(kw_only=True)
class Retired:
    station: str
    by: str
    reason: str
    time: dt.datetime


@router.post(
    "/stations/{id}/retire",
    responses={404: problem("No such station"), 409: problem("It has a good file, or is already retired")},
)
def retire_station(context: CurrentContext, caller: CurrentCaller, id: str, body: Retire) -> Retired:
    """Stop watching a station whose file is gone, and close its alarms. Its history stays; a file brings it back."""
    fleet, now = context.fleet(), context.clock()
    if id in fleet.stations and id not in fleet.kept:
        raise HTTPException(409, f"{id} still has a good file. Take it out of the folder first.")
    try:
        retire_stations(context.store, [id], caller.name, body.reason, now)
    except KeyError:
        raise HTTPException(404, f"There is no station {id[:100]!r}. /api/v1/stations lists them.") from None
    except NotNowError as error:
        raise HTTPException(409, str(error)) from None
    return Retired(station=id, by=caller.name, reason=body.reason, time=now)
