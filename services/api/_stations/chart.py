"""A signal over any range, in few enough points to draw."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query

from services.api._common.chosen import NamedSignal, NamedStation
from services.api._common.context import CurrentContext
from services.api._common.query import Span, problem

router = APIRouter(prefix="/stations/{id}", tags=["stations"], responses={404: problem("No such station")})


@dataclass(slots=True)
class ChartPoint:
    """The lowest and highest reading from `time` until just before `end`."""

    time: dt.datetime
    end: dt.datetime
    min: float
    max: float


@router.get("/chart")
def chart(
    context: CurrentContext,
    station: NamedStation,
    signal: NamedSignal,
    span: Span,
    points: Annotated[int, Query(ge=2, le=10_000, description="The most rows to return.")] = 1000,
) -> list[ChartPoint]:
    """One signal in equal steps of time, oldest first. No peak is lost, and a step without readings has no row."""
    return [ChartPoint(*row) for row in context.store.record(station.id).chart(signal, span.start, span.end, points)]
