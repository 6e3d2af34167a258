"""The planner's rankings of the fleet."""

import datetime as dt
from dataclasses import dataclass

from fastapi import APIRouter

from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page
from services.api._panels._annotations import with_gas_note
from services.api._panels._range import Shown
from services.maintenance import work_list
from services.store import Totals
from twin import Station
from twin.sulfide import GAS_NOTE, CorrosionBand, corrosion_band

# Only the range's end counts, so that a year of a large fleet costs no more than a week.
_RANKED_DAYS = 7

router = APIRouter()


@dataclass(kw_only=True, slots=True)
class WorkRow:
    rank: int | None = None
    station: str | None = None
    station_name: str | None = None
    urgency: str | None = None
    what: str | None = None
    note: str
    due_by: dt.date | None = None
    wasted_kwh_per_day: float | None = None


@dataclass(kw_only=True, slots=True)
class MainRow:
    """What forms in this main alone. `note` carries the warning that goes with every gas figure."""

    station: str | None = None
    station_name: str | None = None
    load_kg_per_day: float | None = None
    sulfide_mg_l: float | None = None
    sulfide_low_mg_l: float | None = None
    sulfide_high_mg_l: float | None = None
    retention_max_h: float | None = None
    corrosion_band: CorrosionBand | None = None
    note: str = GAS_NOTE


@router.get("/work")
def work_rows(context: CurrentContext, station: ChosenStation, page: Page) -> list[WorkRow]:
    """The work list of the fleet, or of one station."""
    upkeep = context.store.planning.upkeep(station.id if station else None)
    rows = [
        WorkRow(
            rank=item.rank,
            station=item.station,
            station_name=item.station_name,
            urgency=item.urgency,
            what=item.what,
            note=with_gas_note(item.kind, item.why),
            due_by=item.due_by,
            wasted_kwh_per_day=item.wasted_kwh_per_day,
        )
        for item in work_list(context.fleet().stations, upkeep, context.clock())
    ]
    return page.of(
        rows or [WorkRow(note="No planned work is due. Faults that need action now are in the alarm queue.")]
    )


@router.get("/mains")
def worst_mains(context: CurrentContext, shown: Shown, page: Page) -> list[MainRow]:
    """The mains by their modelled sulfide load over the last seven days of the range, highest first."""
    last = shown.end.date()
    first = max(shown.start.date(), last - dt.timedelta(days=_RANKED_DAYS - 1))
    stations = context.fleet().stations
    rows = [
        _main(stations[id], totals)
        for id, period in context.store.planning.period(first, last).items()
        if id in stations and (totals := period.totals[""]).known_days.get("sulfide_g")
    ]
    rows.sort(key=lambda row: (-(row.load_kg_per_day or 0), row.station))
    return page.of(rows or [MainRow(note="No main has a sulfide estimate for these days.")])


def _main(station: Station, totals: Totals) -> MainRow:
    figures = totals.figures
    central, low, high = (figures[f"sulfide{end}_g"] / figures["sulfide_m3"] for end in ("", "_low", "_high"))
    return MainRow(
        station=station.id,
        station_name=station.name or station.id,
        load_kg_per_day=round(figures["sulfide_g"] / 1000 / totals.known_days["sulfide_g"], 3),
        sulfide_mg_l=round(central, 3),
        sulfide_low_mg_l=round(low, 3),
        sulfide_high_mg_l=round(high, 3),
        retention_max_h=figures.get("retention_max_h"),
        corrosion_band=corrosion_band(central),
    )
