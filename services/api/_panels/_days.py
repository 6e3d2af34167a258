"""The twin's daily figures, each held from one local midnight to the next."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields, make_dataclass
from types import GenericAlias
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query

from services import _station_view
from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page
from services.api._panels._range import Shown, as_steps, local_days
from twin import Day, PumpDay
from twin.figures import PUMP_FIGURES, STATION_FIGURES, Figure
from twin.sulfide import GAS_NOTE

router = APIRouter()


def _in_panels(figures: Mapping[str, Figure], holder: type[Any]) -> dict[str, Any]:
    """The type of each figure that panels are given, and of each design value and limit, if `holder` has it."""
    names = [name for row in figures.values() if row.in_panels for name in (row.name, row.design, row.limit)]
    types = {each.name: each.type for each in fields(holder)}
    return {name: types[name] for name in names if name in types}


def _point(name: str, types: Mapping[str, Any]) -> Any:
    return make_dataclass(name, [("time", dt.datetime), *types.items()], kw_only=True, slots=True)


_OF_DAY, _OF_PUMP = _in_panels(STATION_FIGURES, Day), _in_panels(PUMP_FIGURES, PumpDay)
_LIMITS = _in_panels(STATION_FIGURES, _station_view.Description)
_DayPoint = _point("DayPoint", _OF_DAY | _LIMITS | {"gas_note": str})
_PumpDayPoint = _point("PumpDayPoint", {"pump": str} | _OF_PUMP)


@dataclass(kw_only=True)
class UnknownRow:
    figures: str | None = None
    note: str


async def _pump_ids(
    station: ChosenStation, pump: Annotated[str | None, Query(description="Only this pump's.")] = None
) -> list[str]:
    ids = [each.id for each in station.pumps] if station else []
    if station and pump and pump not in ids:
        raise HTTPException(422, f"pump: {station.id} has no {pump[:100]!r}. Give one of {', '.join(ids)}.")
    return [id for id in ids if not pump or id == pump]


_PumpIds = Annotated[list[str], Depends(_pump_ids)]


@router.get("/days", response_model=GenericAlias(list, _DayPoint))
def day_points(context: CurrentContext, station: ChosenStation, shown: Shown, page: Page) -> list[Any]:
    """Cycles, retention and sulfide beside their design values and limits."""
    if station is None:
        return []
    limits = _figures(_station_view.describe(station), _LIMITS)
    return page.of(
        [
            _DayPoint(time=time, gas_note=GAS_NOTE, **limits, **_figures(day, _OF_DAY))
            for time, day in as_steps(local_days(context, station, shown), shown)
        ]
    )


@router.get("/pump-days", response_model=GenericAlias(list, _PumpDayPoint))
def pump_day_points(
    context: CurrentContext, station: ChosenStation, pumps: _PumpIds, shown: Shown, page: Page
) -> list[Any]:
    """Each pump's flow, energy and use."""
    if station is None:
        return []
    return page.of(
        [
            _PumpDayPoint(time=time, pump=id, **_figures(day.pumps.get(id) if day else None, _OF_PUMP))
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
    """Why these figures are missing, for those that no day in the range has, and what the others assume."""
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
    unknown = unknown or [UnknownRow(note="Each daily figure here is known on some day of this range.")]
    by_caveat = defaultdict(list)
    for name, caveat in dict.fromkeys(pair for day in days for pair in day.caveats.items() if pair[0] in wanted):
        by_caveat[caveat].append(name)
    assumed = [UnknownRow(figures=", ".join(names), note=f"Caveat: {caveat}") for caveat, names in by_caveat.items()]
    return page.of(unknown + assumed)


def _figures(row: object, names: Mapping[str, Any]) -> dict[str, Any]:
    return {name: getattr(row, name) if row else None for name in names}
