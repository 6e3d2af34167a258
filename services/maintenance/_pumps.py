"""Each pump's use since its last service, when the next falls due, and its wear."""

import datetime as dt
import math
from dataclasses import dataclass

from services.maintenance._figures import cost, in_words, rounded, why_unknown
from services.store import USE_DAYS, WASTE_DAYS, Counts, Lately, Upkeep
from twin import Pump, Station

NO_WASTE = "needs a baseline, and the pump's power or its current with voltage and power_factor"
NO_PRICE = "needs energy_price"
_NO_DAY = "no day of readings has ended yet"
_FURTHEST_DAYS = 36_500
_WELL_COVERED = 0.95


@dataclass(kw_only=True, slots=True)
class PumpService:
    """`run_hours` and `starts` are of the days from `counted_from` to `counted_to`, of which `coverage` was seen.

    They include `gap_run_hours` and `gap_starts`, which the pump's counters advanced while no readings came.
    `coverage_note` says in words what the count may lack.
    """

    station: str
    station_name: str
    pump: str
    last_service_at: dt.datetime | None = None
    counted_from: dt.date | None = None
    counted_to: dt.date | None = None
    coverage: float | None = None
    run_hours: float | None = None
    starts: int | None = None
    gap_run_hours: float = 0.0
    gap_starts: int = 0
    coverage_note: str | None = None
    service_run_hours: float | None = None
    service_starts: float | None = None
    used_pct: float | None = None
    service_due: dt.date | None = None
    flow_of_baseline_pct: float | None = None
    trend_pct_per_month: float | None = None
    overhaul_earliest: dt.date | None = None
    overhaul_latest: dt.date | None = None
    wasted_kwh_per_day: float | None = None
    wasted_cost_per_day: float | None = None
    why_unknown: str | None = None


_COUNTED = ("counted_from", "counted_to", "coverage", "run_hours", "starts", "used_pct", "service_due")
_WEAR = {
    "flow_of_baseline_pct": "needs a baseline, and sound runs alone on the last day",
    "trend_pct_per_month": "a trend needs ten sound days of measured flow",
    "overhaul_earliest": "the flow shows no certain fall",
    "overhaul_latest": "the flow shows no certain fall",
    "wasted_kwh_per_day": NO_WASTE,
    "wasted_cost_per_day": NO_WASTE,
}


def pump_services(station: Station, upkeep: Upkeep) -> list[PumpService]:
    return [_pump_service(station, pump, upkeep) for pump in station.pumps]


def _pump_service(station: Station, pump: Pump, upkeep: Upkeep) -> PumpService:
    lately, service = upkeep.lately.get(pump.id), upkeep.services.get(pump.id)
    row = PumpService(
        station=station.id,
        station_name=station.name or station.id,
        pump=pump.id,
        last_service_at=service.at if service else None,
        service_run_hours=rounded(pump.service_run_hours, 3),
        service_starts=pump.service_starts,
    )
    reasons = {"last_service_at": "none is logged"}
    if lately is None:
        reasons |= dict.fromkeys((*_COUNTED, *_WEAR), _NO_DAY)
    else:
        reasons |= _add_use(row, lately, upkeep) | _add_wear(row, station, lately, upkeep)
    row.why_unknown = why_unknown(row, reasons)
    return row


def _add_use(row: PumpService, lately: Lately, upkeep: Upkeep) -> dict[str, str]:
    if not lately.to_date.days:
        signals = f"{row.pump}.current, running, speed or power often enough to show each run"
        return dict.fromkeys(_COUNTED, f"needs {signals}, or {row.pump}.run_hours")
    service = upkeep.services.get(row.pump)
    used = lately.to_date.since(service.counts) if service else lately.to_date
    gaps = upkeep.gaps.get(row.pump, Counts())
    run_hours, starts = used.run_hours + gaps.run_hours, used.starts + gaps.starts
    # An hour meter alone counts no starts.
    counts_starts = lately.to_date.starts > 0 or not lately.to_date.run_hours
    row.run_hours, row.starts = round(run_hours, 1), round(starts) if counts_starts else None
    row.gap_run_hours, row.gap_starts = round(gaps.run_hours, 1), round(gaps.starts)
    first = service.date + dt.timedelta(days=1) if service else lately.first_date
    if first <= lately.last_date:
        row.counted_from, row.counted_to = first, lately.last_date
        row.coverage = round(used.days / ((lately.last_date - first).days + 1), 3)
        # With no service, the count begins at the first reading, and the earlier part of that day is no gap.
        unseen_days = (lately.last_date - first).days + (1 if service else 0) - used.days
        began = lately.first_date if first < lately.first_date else None
        if began or (row.coverage < _WELL_COVERED and unseen_days > 0):
            row.coverage_note = _coverage_note(row, began)
    reasons = dict.fromkeys(_COUNTED[:3], "no day has ended since the service")
    reasons["starts"] = f"no start was counted: needs {row.pump}.starts"

    intervals = [
        (interval, so_far, recent)
        for interval, so_far, recent in (
            (row.service_run_hours, run_hours, lately.recent.run_hours),
            (row.service_starts if counts_starts else None, starts, lately.recent.starts),
        )
        if interval
    ]
    if not intervals:
        needs = f"{row.pump}.starts" if row.service_starts else "service_starts"
        return reasons | dict.fromkeys(("used_pct", "service_due"), f"needs service_run_hours or {needs}")
    row.used_pct = round(100 * max(so_far / interval for interval, so_far, _ in intervals), 1)
    days = min(_days_until(*each, lately.recent) for each in intervals)
    if days < _FURTHEST_DAYS:
        counted_to = max(lately.last_date, first - dt.timedelta(days=1))
        row.service_due = counted_to + dt.timedelta(days=math.ceil(max(days, (first - counted_to).days)))
    return reasons | {"service_due": f"the pump has hardly run in the last {USE_DAYS} days"}


def _coverage_note(row: PumpService, began: dt.date | None) -> str:
    """`began` is the first day of readings, if the service was before it."""
    assert row.coverage is not None
    seen = f"Readings cover only {math.floor(round(100 * row.coverage, 6))}% of that time"
    notes = [f"{seen}." if row.gap_run_hours or began else f"{seen}, so it has likely run more."]
    if row.gap_run_hours:
        notes.append(f"The count includes {row.gap_run_hours:,.0f} h that the hour meter advanced across gaps.")
        if row.starts is not None and not row.gap_starts:
            notes.append("The starts in those gaps are not counted.")
    if began:
        notes.append(f"What it ran before the readings began on {in_words(began)} is not counted.")
    return " ".join(notes)


def _days_until(interval: float, so_far: float, recent_use: float, recent: Counts) -> float:
    """At the recent rate: negative once the interval is past."""
    if recent_use <= 0 or recent.days <= 0:
        return 0.0 if so_far >= interval else math.inf
    return (interval - so_far) / (recent_use / recent.days)


def _add_wear(row: PumpService, station: Station, lately: Lately, upkeep: Upkeep) -> dict[str, str]:
    renewals = [each.renewed for id in (row.pump, "") if (each := upkeep.services.get(id)) and each.renewed]
    days_since = (lately.last_date - max(renewals)).days if renewals else math.inf
    if days_since < 0:
        return dict.fromkeys(_WEAR, "a new baseline is being learnt")
    row.flow_of_baseline_pct, row.trend_pct_per_month = lately.flow_of_baseline_pct, lately.trend_pct_per_month
    row.overhaul_earliest, row.overhaul_latest = lately.overhaul_earliest, lately.overhaul_latest
    wear = _WEAR
    if row.trend_pct_per_month is None:
        wear = wear | dict.fromkeys(("overhaul_earliest", "overhaul_latest"), _WEAR["trend_pct_per_month"])
    if days_since < WASTE_DAYS:
        return wear | dict.fromkeys(("wasted_kwh_per_day", "wasted_cost_per_day"), "renewed within the last week")
    row.wasted_kwh_per_day = rounded(lately.wasted_kwh_per_day, 2)
    row.wasted_cost_per_day = cost(station, lately.wasted_kwh_per_day)
    return wear if row.wasted_kwh_per_day is None else wear | {"wasted_cost_per_day": NO_PRICE}
