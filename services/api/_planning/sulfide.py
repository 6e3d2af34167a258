"""Sulfide through the network, and each site's fit to its samples."""

import datetime as dt
import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException

from services.api._common.chosen import NamedStation
from services.api._common.context import Context, CurrentContext
from services.api._common.query import Page, Span, problem
from services.store import Store
from twin import Day, SulfideSample
from twin.network import NetworkError, NetworkMain, rank_mains, upstream_first
from twin.sulfide import GAS_NOTE

_USUAL_RANGE = dt.timedelta(days=7)
_LONGEST_RANGE = dt.timedelta(days=366)
_MOST_STATION_DAYS = 100_000  # the hours of each are held until the end
# What leaves on the first day entered the network before it.
_LEAD_IN = dt.timedelta(days=7)
_EARLIEST = dt.datetime(1, 2, 1, tzinfo=dt.UTC)

router = APIRouter(tags=["sulfide"])
_log = logging.getLogger(__name__)


@dataclass(kw_only=True, slots=True)
class SampleRow(SulfideSample):
    gas_note: str = GAS_NOTE


@dataclass(frozen=True)
class _StoredDays(Mapping[str, list[Day]]):
    """Reads a station's days when they are wanted, so that the fleet's are never all in memory."""

    store: Store
    dates: Mapping[str, tuple[dt.date, dt.date]]

    def __getitem__(self, station: str) -> list[Day]:
        return self.store.results.days(station, *self.dates[station])

    def __iter__(self) -> Iterator[str]:
        return iter(self.dates)

    def __len__(self) -> int:
        return len(self.dates)


def report_bad_links(context: Context) -> None:
    try:
        upstream_first(context.fleet().stations)
    except NetworkError as error:
        _log.error("Every station is watched, but the network cannot be followed: %s", error)


@router.get("/network", responses={409: problem("`discharges_to` forms a loop, or names no station")})
def network(context: CurrentContext, span: Span, page: Page) -> list[NetworkMain]:
    """Every main with the age and sulfide from upstream, highest load first. By default, over the last week."""
    end = max(span.end or max(context.clock(), span.start or _EARLIEST), _EARLIEST)
    start = max(span.start or end - _USUAL_RANGE, _EARLIEST)
    stations, dates, firsts = context.fleet().stations, {}, {}
    longest = min(_LONGEST_RANGE, max(_USUAL_RANGE, dt.timedelta(days=_MOST_STATION_DAYS // max(len(stations), 1))))
    if end - start > longest:
        raise HTTPException(422, f"from: the range is over {longest.days} days. Give a shorter one.")
    try:
        ordered = upstream_first(stations)
    except NetworkError as error:
        raise HTTPException(409, str(error)) from None
    for station in ordered:
        first, last = (time.astimezone(ZoneInfo(station.timezone)).date() for time in (start, end))
        firsts[station.id], dates[station.id] = first, (first - _LEAD_IN, last)
    return page.of(rank_mains(stations, _StoredDays(context.store, dates), first=firsts))


@router.get("/stations/{id}/sulfide-samples", responses={404: problem("No such station")})
def sulfide_samples(context: CurrentContext, station: NamedStation, span: Span, page: Page) -> list[SampleRow]:
    """Each measurement at the outlet beside the model and the fit, on the days that the range touches."""
    first, last = (
        time.astimezone(ZoneInfo(station.timezone)).date() if time else None for time in (span.start, span.end)
    )
    fits = (day.sulfide_fit for day in context.store.results.each_day(station.id, first, last))
    return page.of([SampleRow(**asdict(sample)) for fit in fits if fit for sample in fit.samples])
