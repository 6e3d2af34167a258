"""A dashboard's range of time, and figures that each hold for a stretch of it."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import Annotated, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from fastapi import Depends, Query

from services.api._common.context import Context, CurrentContext
from services.api._common.query import Span
from twin import Day, Station

Value = TypeVar("Value")
Stretch = tuple[dt.datetime, dt.datetime, Value]

# Grafana's times are whole milliseconds.
TICK = dt.timedelta(milliseconds=1)
_USUAL = dt.timedelta(days=1)
_EARLIEST = dt.datetime(1900, 1, 1, tzinfo=dt.UTC)

Points = Annotated[int, Query(ge=2, le=10_000, description="The most steps of time to return.")]
USUAL_POINTS = 1500


class Range(NamedTuple):
    start: dt.datetime
    end: dt.datetime


async def _range(context: CurrentContext, span: Span) -> Range:
    """The last 24 hours by default. Nothing is known of the future, so it ends by now."""
    end = max(min(span.end or context.clock(), context.clock()), _EARLIEST)
    return Range(max(span.start or end - _USUAL, _EARLIEST), end)


Shown = Annotated[Range, Depends(_range)]


def local_days(context: Context, station: Station, shown: Range) -> list[Stretch[Day]]:
    """The days that the range touches, each from its midnight to the next."""
    zone = ZoneInfo(station.timezone)

    def midnight(date: dt.date) -> dt.datetime:
        return dt.datetime.combine(date, dt.time(), zone).astimezone(dt.UTC)

    days = context.store.results.days(station.id, *(time.astimezone(zone).date() for time in shown))
    return [(midnight(day.date), midnight(day.date + dt.timedelta(days=1)), day) for day in days]


def as_steps(stretches: Iterable[Stretch[Value]], shown: Range) -> Iterator[tuple[dt.datetime, Value | None]]:
    """Points for a stepped line: each value where it begins and before a break, and None in the break."""
    cut = [(max(start, shown.start), min(end, shown.end), value) for start, end, value in stretches]
    cut = [each for each in cut if each[1] - each[0] > TICK]
    for (start, end, value), following in zip(cut, [*cut[1:], None], strict=False):
        yield start, value
        if following is None or following[0] > end:
            yield end - TICK, value
            if following is not None:
                yield end, None
