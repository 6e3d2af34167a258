"""The stations now, most urgent first."""

import datetime as dt
import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

from fastapi import APIRouter

from services.alarms import read_queue
from services.api._common.chosen import ChosenStation
from services.api._common.context import Context, CurrentContext
from services.api._common.query import Page
from services.api._common.state import State, StationNow, stations_now

Condition = Literal[State, "no_high_level", "not_judged"]

# Above a warning stands all that could hide something worse. A lasting want of signals must not bury a warning.
_URGENCY: dict[Condition, int] = {
    "ok": 0,
    "no_high_level": 0,
    "not_judged": 1,
    "pending": 1,
    "no_data": 1,
    "warning": 2,
    "silent": 3,
    "error": 3,
    "critical": 4,
}
_NO_STATION = "There is no station yet."

router = APIRouter(prefix="/fleet")


@dataclass(kw_only=True, slots=True)
class FleetRow:
    """`urgency` goes from 0 to 4. A silent station has no level, inflow or running pumps: they would be old.

    `condition` is the state, but for an `ok` station that is not fully watched.
    """

    station: str | None = None
    station_name: str | None = None
    state: State | None = None
    condition: Condition | None = None
    urgency: int | None = None
    note: str | None = None
    silent: bool | None = None
    open_alarms: int | None = None
    time_to_overflow_min: float | None = None
    level_m: float | None = None
    inflow_lps: float | None = None
    running: str | None = None
    last_reading_at: dt.datetime | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(kw_only=True)
class FleetCounts:
    """Stations by state. `unknown` is `error`, `pending` and `no_data` together.

    `not_judged`, `no_high_level` and `watched_ok` add up to `ok`.
    """

    critical: int
    warning: int
    silent: int
    unknown: int
    ok: int
    not_judged: int
    no_high_level: int
    watched_ok: int


@router.get("")
def fleet_by_urgency(context: CurrentContext, station: ChosenStation, page: Page) -> list[FleetRow]:
    """Every station, or one."""
    rows = [row for row in _rows(context) if station is None or row.station == station.id]
    return page.of(rows or [FleetRow(note=_NO_STATION)])


@router.get("/counts")
def fleet_counts(context: CurrentContext, page: Page) -> list[FleetCounts]:
    """One row."""
    states = Counter(map(_condition, stations_now(context)))
    counts = FleetCounts(
        critical=states["critical"],
        warning=states["warning"],
        silent=states["silent"],
        unknown=states["error"] + states["pending"] + states["no_data"],
        ok=states["ok"] + states["no_high_level"] + states["not_judged"],
        not_judged=states["not_judged"],
        no_high_level=states["no_high_level"],
        watched_ok=states["ok"],
    )
    return page.of([counts])


@router.get("/map")
def fleet_map(context: CurrentContext, page: Page) -> list[FleetRow]:
    """The stations that have coordinates. The most urgent is last, so that it is drawn on top."""
    return page.of([row for row in reversed(_rows(context)) if _is_placed(row)])


@router.get("/unmapped")
def fleet_unmapped(context: CurrentContext, page: Page) -> list[FleetRow]:
    """The stations that the map cannot show."""
    rows = _rows(context)
    why = "Its file needs latitude and longitude."
    unmapped = [replace(row, note=why) for row in rows if not _is_placed(row)]
    return page.of(unmapped or [FleetRow(note="No station is missing from the map." if rows else _NO_STATION)])


@router.get("/overflow")
def fleet_overflow(context: CurrentContext, page: Page) -> list[FleetRow]:
    """The wells that were rising out of their pumps' control at the last reading, soonest to spill first."""
    rows = [row for row in _rows(context) if row.time_to_overflow_min is not None]
    return page.of(rows or [FleetRow(note="No well is seen rising towards its overflow.")])


@router.get("/silent")
def fleet_silent(context: CurrentContext, page: Page) -> list[FleetRow]:
    """The stations whose readings are overdue, or have never come."""
    return page.of([row for row in _rows(context) if row.silent] or [FleetRow(note="No station is silent.")])


def _rows(context: Context) -> list[FleetRow]:
    now, rows = context.clock(), []
    queue = read_queue(context.store, context.fleet().stations, now)
    left_min = {each.alarm.station: each.time_to_overflow_min for each in queue.alarms if each.alarm.active}
    for station in stations_now(context):
        row = FleetRow(
            station=station.id,
            station_name=station.name,
            state=station.state,
            condition=_condition(station),
            urgency=_URGENCY[_condition(station)],
            note=station.reason or station.watch_note,
            silent=station.state == "no_data",
            open_alarms=station.open_alarms,
            latitude=station.latitude,
            longitude=station.longitude,
        )
        if status := station.status:
            row.last_reading_at = status.last_reading_at
            row.time_to_overflow_min = left_min.get(station.id, status.time_to_overflow_min)
            if now <= status.silent_at:
                row.level_m, row.inflow_lps = status.level_m, status.inflow_lps
                row.running = ", ".join(status.running) or None
            else:
                row.silent = station.state in ("silent", "critical")
        rows.append(row)
    return sorted(rows, key=_place)


def _condition(station: StationNow) -> Condition:
    if station.state == "ok" and station.watch and station.watch != "judged":
        return station.watch
    return station.state


def _is_placed(row: FleetRow) -> bool:
    return row.latitude is not None and row.longitude is not None


def _place(row: FleetRow) -> tuple[float, int, int]:
    minutes = math.inf if row.time_to_overflow_min is None else row.time_to_overflow_min
    return minutes, -(row.urgency or 0), -(row.open_alarms or 0)
