"""The twin's daily figures, each held from one local midnight to the next."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, fields
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query

from services import _station_view
from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page
from services.api._panels._range import Shown, as_steps, local_days
from twin import Day, PumpDay
from twin.sulfide import GAS_NOTE

router = APIRouter()


@dataclass(kw_only=True, slots=True)
class DayPoint:
    time: dt.datetime
    cycle_min: float | None
    design_cycle_min: float | None
    fill_min: float | None
    design_fill_min: float | None
    run_min: float | None
    design_run_min: float | None
    starts_per_hour: float | None
    design_starts_per_hour: float | None
    retention_mean_h: float | None
    retention_max_h: float | None
    design_retention_h: float | None
    sulfide_mg_l: float | None
    sulfide_low_mg_l: float | None
    sulfide_high_mg_l: float | None
    h2s_mean_ppm: float | None
    h2s_max_ppm: float | None
    retention_limit_h: float
    sulfide_limit_mg_l: float
    h2s_limit_ppm: float
    gas_note: str = GAS_NOTE


@dataclass(kw_only=True, slots=True)
class PumpDayPoint:
    time: dt.datetime
    pump: str
    flow_lps: float | None
    flow_low_lps: float | None
    flow_high_lps: float | None
    design_flow_lps: float | None
    baseline_flow_lps: float | None
    kwh_per_m3: float | None
    run_hours: float | None
    starts_per_hour_max: int | None
    starts_per_hour_limit: float | None


@dataclass(kw_only=True)
class UnknownRow:
    figures: str | None = None
    note: str


def _shared(point: type[Any], result: type[Any]) -> list[str]:
    known = {each.name for each in fields(result)} - {"gas_note"}
    return [each.name for each in fields(point) if each.name in known]


_OF_DAY, _OF_PUMP = _shared(DayPoint, Day), _shared(PumpDayPoint, PumpDay)


async def _pump_ids(
    station: ChosenStation, pump: Annotated[str | None, Query(description="Only this pump's.")] = None
) -> list[str]:
    ids = [each.id for each in station.pumps] if station else []
    if station and pump and pump not in ids:
        raise HTTPException(422, f"pump: {station.id} has no {pump[:100]!r}. Give one of {', '.join(ids)}.")
    return [id for id in ids if not pump or id == pump]


_PumpIds = Annotated[list[str], Depends(_pump_ids)]


@router.get("/days")
def day_points(context: CurrentContext, station: ChosenStation, shown: Shown, page: Page) -> list[DayPoint]:
    """Cycles, retention and sulfide beside their design values and limits."""
    if station is None:
        return []
    described = _station_view.describe(station)
    return page.of(
        [
            DayPoint(
                time=time,
                retention_limit_h=described.retention_limit_h,
                sulfide_limit_mg_l=described.sulfide_limit_mg_l,
                h2s_limit_ppm=described.h2s_limit_ppm,
                **_figures(day, _OF_DAY),
            )
            for time, day in as_steps(local_days(context, station, shown), shown)
        ]
    )


@router.get("/pump-days")
def pump_day_points(
    context: CurrentContext, station: ChosenStation, pumps: _PumpIds, shown: Shown, page: Page
) -> list[PumpDayPoint]:
    """Each pump's flow, energy and use."""
    if station is None:
        return []
    return page.of(
        [
            PumpDayPoint(time=time, pump=id, **_figures(day.pumps.get(id) if day else None, _OF_PUMP))
            for time, day in as_steps(local_days(context, station, shown), shown)
            for id in pumps
        ]
    )


@router.get("/unknown")
def unknown_figures(
    context: CurrentContext,
    station: ChosenStation,
    pumps: _PumpIds,
    shown: Shown,
    page: Page,
    figures: Annotated[str, Query(description="Fields of a day or of its pumps, separated by commas.")] = "",
) -> list[UnknownRow]:
    """Why these figures are missing, for those that no day in the range has."""
    days = [day for _, _, day in local_days(context, station, shown)] if station else []
    if not days:
        return page.of([UnknownRow(note="No readings of this range have been analysed.")])
    subjects: dict[str, list[Day] | list[PumpDay]] = {"": days}
    subjects |= {f"{id}.": [day.pumps[id] for day in days if id in day.pumps] for id in pumps}
    wanted, by_reason = set(figures.split(",")), defaultdict(list)
    for prefix, rows in subjects.items():
        for name, reason in rows[-1].unknown.items() if rows else ():
            if name in wanted and all(getattr(row, name, None) is None for row in rows):
                by_reason[reason].append(prefix + name)
    unknown = [UnknownRow(figures=", ".join(names), note=reason) for reason, names in by_reason.items()]
    return page.of(unknown or [UnknownRow(note="Each daily figure here is known on some day of this range.")])


def _figures(row: Day | PumpDay | None, names: list[str]) -> dict[str, Any]:
    return {name: getattr(row, name) if row else None for name in names}
