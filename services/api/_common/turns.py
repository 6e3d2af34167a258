"""Requests whose cost grows with their range or with the fleet take turns, so that none can hold up an alarm.

A route is bounded unless it is named here. Those that wait hold no thread and no connection to the store.
"""

import datetime as dt
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

import anyio
from fastapi import HTTPException, Request

from services.api._common.query import USUAL_ROWS, parse_time

_AT_ONCE = re.compile(
    r"/api/v1/(stations|set-points|alarms(/situations)?|out-of-service|session|tokens|panels/service)"
)
_COMPUTED = re.compile(
    r"(/api/v1)?/reports/.*|"
    r"/api/v1/(firm-capacity|holding-times|infiltration|network|pressure-sewers/.+/days|rejects/replay|.+/what-if)"
)
_OF_A_STATION = re.compile(r"/api/v1/stations/.+/(readings|runs|days|sulfide-samples)")
_LONG_FOR_ROWS = dt.timedelta(days=32)
_LONG_FOR_DAYS = dt.timedelta(days=400)
_MOST_WAITING = 256
_RETRY_AFTER_S = 10


@dataclass
class Lane:
    """Turns are given in order of arrival."""

    name: str
    at_once: int
    longest_wait_s: float
    _turns: anyio.Semaphore = field(init=False)

    def __post_init__(self) -> None:
        self._turns = anyio.Semaphore(self.at_once)

    async def enter(self) -> None:
        if self._turns.statistics().tasks_waiting < _MOST_WAITING:
            with anyio.move_on_after(self.longest_wait_s):
                return await self._turns.acquire()
        raise HTTPException(
            503,
            f"Too many {self.name} are waiting: they run {self.at_once} at a time, so that alarms are not held up. "
            f"Try again in {_RETRY_AFTER_S} s, with fewer at once or a shorter range.",
            {"Retry-After": str(_RETRY_AFTER_S)},
        )

    def leave(self) -> None:
        self._turns.release()


@dataclass
class Turns:
    """A dependency. Long requests have a lane of their own, so that a dashboard never waits behind them."""

    # The wait ends before Grafana and the console give up, at 30 s.
    ordinary: Lane = field(default_factory=lambda: Lane("queries", 2, 25.0))
    long: Lane = field(default_factory=lambda: Lane("long requests", 1, 10.0))

    async def take(self, request: Request) -> AsyncIterator[None]:
        if (lane := self._lane_of(request)) is None:
            yield
            return
        await lane.enter()
        try:
            if await request.is_disconnected():
                raise HTTPException(503, "The caller did not wait for its turn.")
            yield
        finally:
            lane.leave()

    def _lane_of(self, request: Request) -> Lane | None:
        path = request.scope["path"]
        if _COMPUTED.fullmatch(path) or (path.endswith("/outlook") and request.query_params.get("storm")):
            return self.long
        if request.method != "GET" or _AT_ONCE.fullmatch(path):
            return None
        listed = _OF_A_STATION.fullmatch(path)
        return self.long if listed and _is_long(request, listed[1]) else self.ordinary


def _is_long(request: Request, rows: str) -> bool:
    given = request.query_params
    start, end = (parse_time(name, given.get(name)) for name in ("from", "to"))
    span = (end or request.app.state.context.clock()) - start if start else dt.timedelta.max
    if rows in ("days", "sulfide-samples"):
        return span > _LONG_FOR_DAYS
    limit = given.get("limit", "0")
    return span > _LONG_FOR_ROWS and not (limit.isdecimal() and len(limit) < 10 and int(limit) <= USUAL_ROWS)
