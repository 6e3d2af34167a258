"""What an operator does to alarms, stations and pumps."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from services.access import CurrentCaller
from services.alarms import LONGEST_SHELF, Desk, NoSuchAlarmError, NotNowError
from services.api._alarms.queue import LARGEST_ID, AlarmRow, OfStation, no_such_alarm, rows_of
from services.api._common.chosen import NamedStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page, problem
from services.store import OutOfService
from twin import Station

_HOUR = dt.timedelta(hours=1)
_Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)]
_Words = Annotated[_Text, StringConstraints(min_length=1)]

router = APIRouter(tags=["alarms"])
_actions = APIRouter(responses={404: problem("No such alarm or station"), 409: problem("Not possible in this state")})


class _Body(BaseModel):
    # A misspelt `pump` would otherwise take the whole station out of service.
    model_config = ConfigDict(extra="forbid")


class Remark(BaseModel):
    note: _Text | None = None


class Note(_Body):
    note: _Words


class Several(_Body):
    ids: list[Annotated[int, Field(ge=0, le=LARGEST_ID)]] = Field(min_length=1, max_length=10_000)
    note: _Text | None = None


class Shelf(_Body):
    reason: _Words
    hours: float = Field(gt=0, le=LONGEST_SHELF / _HOUR)


class TakeOut(_Body):
    """With no `pump`, the whole station. With no `hours`, until it is returned."""

    reason: _Words
    pump: _Text | None = None
    hours: float | None = Field(None, gt=0, le=366 * 24)


class PutBack(_Body):
    pump: _Text | None = None
    note: _Text | None = None


async def _desk(context: CurrentContext, caller: CurrentCaller) -> Desk:
    return Desk(context.store, context.clock(), caller.name)


async def _id(id: Annotated[str, Path(description="An alarm's `id`.")]) -> int:
    if not (id.isascii() and id.isdigit() and len(id) <= 18):
        raise no_such_alarm(id)
    return int(id)


_Desk = Annotated[Desk, Depends(_desk)]
_Id = Annotated[int, Depends(_id)]


@_actions.post("/alarms/ack")
def acknowledge_several(context: CurrentContext, desk: _Desk, body: Several) -> list[AlarmRow]:
    """Acknowledge a whole situation at once. If an id is unknown, nothing is changed."""
    with _explaining():
        return rows_of(context, desk.acknowledge(body.ids, body.note or None))


@_actions.post("/alarms/{id}/ack")
def acknowledge(context: CurrentContext, desk: _Desk, id: _Id, body: Remark | None = None) -> AlarmRow:
    """Say that someone has seen the alarm. It stays open until its fault clears. Repeating this changes nothing."""
    with _explaining():
        return rows_of(context, desk.acknowledge([id], _note(body)))[0]


@_actions.post("/alarms/{id}/unack")
def unacknowledge(context: CurrentContext, desk: _Desk, id: _Id, body: Remark | None = None) -> AlarmRow:
    """Undo an acknowledgement. The alarm asks for attention afresh."""
    with _explaining():
        return rows_of(context, [desk.unacknowledge(id, _note(body))])[0]


@_actions.post("/alarms/{id}/shelve")
def shelve(context: CurrentContext, desk: _Desk, id: _Id, body: Shelf) -> AlarmRow:
    """Take the alarm off the queue for some hours, however often its fault comes back meanwhile."""
    with _explaining():
        return rows_of(context, [desk.shelve(id, body.reason, body.hours * _HOUR)])[0]


@_actions.post("/alarms/{id}/unshelve")
def unshelve(context: CurrentContext, desk: _Desk, id: _Id, body: Remark | None = None) -> AlarmRow:
    """End a shelf early."""
    with _explaining():
        return rows_of(context, [desk.unshelve(id, _note(body))])[0]


@_actions.post("/alarms/{id}/note")
def add_note(context: CurrentContext, desk: _Desk, id: _Id, body: Note) -> AlarmRow:
    """Write in the alarm's journal."""
    with _explaining():
        return rows_of(context, [desk.note(id, body.note)])[0]


@_actions.post("/stations/{id}/out-of-service")
def take_out_of_service(desk: _Desk, station: NamedStation, body: TakeOut) -> OutOfService:
    """Set aside the alarms of a station or a pump, present and future. High level and gas still alarm."""
    span = None if body.hours is None else body.hours * _HOUR
    return desk.take_out_of_service(station.id, _pump(station, body.pump), body.reason, span)


@_actions.post("/stations/{id}/return-to-service")
def return_to_service(desk: _Desk, station: NamedStation, body: PutBack | None = None) -> OutOfService:
    """Any fault that still stands asks for attention afresh."""
    body = body or PutBack()
    with _explaining():
        return desk.return_to_service(station.id, body.pump, body.note or None)


@router.get("/out-of-service")
def out_of_service(context: CurrentContext, page: Page, station: OfStation = None) -> list[OutOfService]:
    """The stations and pumps that are out of service, the longest first."""
    outs = context.store.alarms.out_of_service(context.clock())
    return page.of([out for out in outs if station in (None, out.station)])


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except NoSuchAlarmError as error:
        raise no_such_alarm(error) from None
    except NotNowError as error:
        raise HTTPException(409, str(error)) from None


def _note(body: Remark | None) -> str | None:
    return (body and body.note) or None


def _pump(station: Station, pump: str | None) -> str | None:
    known = [each.id for each in station.pumps]
    if pump is not None and pump not in known:
        raise HTTPException(422, f"pump: {station.id} has no {pump[:100]!r}. Give one of {', '.join(known)}.")
    return pump


router.include_router(_actions)
