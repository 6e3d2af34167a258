"""The monthly report: as rows under /api/v1, and beside it as a page and a CSV file."""

import datetime as dt
import re
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import HTMLResponse

from services import maintenance
from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page, problem
from services.maintenance import ReportRow

_MONTH = re.compile(r"(19|2\d)\d\d-(0[1-9]|1[0-2])", re.ASCII)
_NO_STATION = problem("No such station")

router = APIRouter(prefix="/reports", tags=["reports"], responses={404: _NO_STATION})
documents = APIRouter(
    prefix="/reports",
    tags=["reports"],
    responses={
        status: {"description": description, "content": {"application/json": {}}}
        for status, description in ((404, "No such station"), (422, "A parameter is wrong"), (503, "The store is away"))
    },
)


class _CsvResponse(Response):
    media_type = "text/csv"


async def _month(
    context: CurrentContext,
    month: Annotated[str | None, Query(description="Last month by default.", examples=["2026-03"])] = None,
) -> dt.date:
    if not month:
        return maintenance.last_month(context.clock())
    if not _MONTH.fullmatch(month):
        raise HTTPException(422, f"month: {month[:60]!r} is not a month. Write it like 2026-03.")
    return dt.date.fromisoformat(f"{month}-01")


Month = Annotated[dt.date, Depends(_month)]
Units = Annotated[maintenance.Units, Query(description="`us` gives gal, gpm, kWh/kgal and lb.")]


def _report(context: CurrentContext, station: ChosenStation, month: Month) -> list[ReportRow]:
    store, now, simulated = context.store, context.clock(), context.simulated
    if station:
        return maintenance.station_report(store, station, month, now, simulated=simulated)
    return maintenance.fleet_report(store, context.fleet().stations, month, now, simulated=simulated)


Report = Annotated[list[ReportRow], Depends(_report)]


@router.get("/monthly")
def monthly_report(rows: Report, page: Page) -> list[ReportRow]:
    """The fleet and then its stations, or a station and then its pumps. No gas figure is an entry-safety reading."""
    return page.of(rows)


@documents.get("/monthly.csv", response_class=_CsvResponse)
def monthly_report_csv(rows: Report, units: Units = "si") -> Response:
    """The monthly report's rows, for a spreadsheet."""
    name = f"wetwell-{rows[0].station or 'fleet'}-{rows[0].month}.csv"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return _CsvResponse(maintenance.report_csv(rows, units), headers=headers)


@documents.get("/monthly.html", response_class=HTMLResponse)
def monthly_report_page(
    context: CurrentContext, rows: Report, station: ChosenStation, month: Month, units: Units = "si"
) -> str:
    """The monthly report, to print. A station's also lists the work logged there."""
    if station is None:
        return maintenance.report_page(rows, context.clock(), units=units)
    logged = context.store.service_log.newest(station.id, *maintenance.month_span(station, month))
    services = [maintenance.service_row(context.store, each, station) for each in reversed(logged)]
    return maintenance.report_page(rows, context.clock(), services, ZoneInfo(station.timezone), units)
