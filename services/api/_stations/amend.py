"""Deleting and re-timing readings."""

import datetime as dt
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints

from ingest import InputError
from services.access import CurrentCaller, needs
from services.api._common.chosen import NamedStation
from services.api._common.context import Context, CurrentContext
from services.api._common.query import problem
from services.store import Amended, Amendment

router = APIRouter(
    prefix="/stations/{id}/readings",
    tags=["stations"],
    dependencies=[needs("administer")],
    responses={404: problem("No such station")},
)


class ChosenReadings(BaseModel):
    """From `from` to `to` inclusive, as they are dated now. `place` tells the record from those kept aside."""

    model_config = ConfigDict(extra="forbid")  # a misspelt `signal` would otherwise choose them all

    start: AwareDatetime | None = Field(None, alias="from")
    end: AwareDatetime | None = Field(None, alias="to")
    signal: Annotated[str, StringConstraints(max_length=200)] | None = None
    place: Literal["all", "record", "aside"] = "all"
    reason: Annotated[str, StringConstraints(max_length=2000)] = ""
    dry_run: bool = False


class Retiming(ChosenReadings):
    """`by_s` is added to each time. With `arrival`, each moves by the error that its message showed."""

    by_s: Annotated[float, Field(ge=-1e12, le=1e12)] | Literal["arrival"]
    replace: bool = False


@router.post("/delete")
def delete_readings(
    context: CurrentContext, caller: CurrentCaller, station: NamedStation, wanted: ChosenReadings
) -> Amended:
    """Delete readings for good, with an entry in the journal. A `dry_run` only counts them."""
    return _amend(context, caller.name, station.id, wanted)


@router.post("/retime")
def retime_readings(context: CurrentContext, caller: CurrentCaller, station: NamedStation, wanted: Retiming) -> Amended:
    """Give readings their true time, with an entry in the journal. Like an import, they notify nobody."""
    shift = wanted.by_s if wanted.by_s == "arrival" else dt.timedelta(seconds=wanted.by_s)
    return _amend(context, caller.name, station.id, wanted, shift, replace=wanted.replace)


def _amend(
    context: Context,
    by: str,
    station: str,
    chosen: ChosenReadings,
    shift: dt.timedelta | Literal["arrival"] | None = None,
    *,
    replace: bool = False,
) -> Amended:
    wanted = Amendment(
        station=station,
        start=chosen.start,
        end=chosen.end,
        signal=chosen.signal,
        place=chosen.place,
        shift=shift,
        replace=replace,
    )
    try:
        return context.store.amendments.make(wanted, by, chosen.reason, context.clock(), dry_run=chosen.dry_run)
    except InputError as error:
        raise HTTPException(422, str(error)) from None
