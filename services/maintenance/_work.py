"""The planner's work list: slow findings, overhauls and services, in the order in which to do them."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from services._wording import for_a_page
from services.alarms import is_alarm
from services.maintenance._figures import cost, in_words, local_date, rounded, why_unknown
from services.maintenance._pumps import NO_PRICE, NO_WASTE, PumpService, pump_services
from services.store import ServiceKind, Upkeep
from twin import Finding, Station
from twin.kinds import OTHER_TASK, ROUTINE_SERVICE, Group, Kind, Task, row_of
from twin.sulfide import GAS_NOTE
from twin.units import System

Urgency = Literal["overdue", "soon", "review", "later"]

_SOON = dt.timedelta(days=30)
_SERVICE_AHEAD = dt.timedelta(days=90)
_OVERHAUL_AHEAD = dt.timedelta(days=365)
_URGENCIES = get_args(Urgency)
# An overhaul may fall due by a pump's trend before there is any finding, and a service by its hours alone.
_OVERHAUL, _SERVICE = "overhaul", "service"


@dataclass(kw_only=True, slots=True)
class WorkItem:
    """`finding` is the kind of the open finding behind it, if any. `log_as` is the service event that records it."""

    rank: int = 0
    id: str
    station: str
    station_name: str
    pump: str | None
    kind: str
    urgency: Urgency = "review"
    what: str
    why: str = ""
    finding: str | None = None
    raised_at: dt.datetime | None = None
    observed: float | None = None
    expected: float | None = None
    unit: str | None = None
    due_by: dt.date | None = None
    due_latest: dt.date | None = None
    wasted_kwh_per_day: float | None = None
    wasted_cost_per_day: float | None = None
    sulfide_load_kg_per_day: float | None = None
    gas_note: str | None = None
    log_as: ServiceKind | None = None
    why_unknown: str | None = None


def work_list(
    stations: Mapping[str, Station], fleet: Mapping[str, Upkeep], now: dt.datetime, system: System | None = None
) -> list[WorkItem]:
    """With a `system`, each `why` is written for a page in those units. The numeric fields stay in SI."""
    items = [
        item for id, upkeep in fleet.items() if id in stations for item in _work_at(stations[id], upkeep, now, system)
    ]
    items.sort(key=_place)
    for rank, item in enumerate(items, 1):
        item.rank = rank
    return items


def _place(item: WorkItem) -> tuple[object, ...]:
    return (
        _URGENCIES.index(item.urgency),
        _task(item.kind).rank,
        -(item.sulfide_load_kg_per_day or item.wasted_kwh_per_day or 0.0),
        item.due_by or dt.date.max,
        item.id,
    )


def _work_at(station: Station, upkeep: Upkeep, now: dt.datetime, system: System | None) -> Iterator[WorkItem]:
    today, pumps = local_date(station, now), pump_services(station, upkeep)
    items = [_from_finding(station, each, upkeep, system) for each in upkeep.open_findings if not is_alarm(each)]
    # A narrowing main lowers every pump's trend, and no overhaul would cure it.
    restricted = any(each.kind == Kind.FORCE_MAIN_RESTRICTION for each in upkeep.open_findings)
    for pump in pumps:
        worn = next((item for item in items if (item.kind, item.pump) == (_OVERHAUL, pump.pump)), None)
        if pump.overhaul_earliest and pump.overhaul_earliest <= today + _OVERHAUL_AHEAD and (worn or not restricted):
            if worn is None:
                items.append(worn := _item(station, pump.pump, _OVERHAUL))
            _add_overhaul_dates(worn, station, pump, today)
        if pump.service_due and pump.service_due <= today + _SERVICE_AHEAD:
            items.append(_service(station, pump))
    for item in items:
        if item.due_by:
            item.urgency = "overdue" if item.due_by < today else "soon" if item.due_by <= today + _SOON else "later"
        reasons = {"due_by": "a standing condition has no deadline"} | _add_waste(item, station, pumps)
        if item.kind == Kind.SULFIDE_RISK:
            reasons["sulfide_load_kg_per_day"] = "the flow through the main was not known in the last week"
        item.why_unknown = why_unknown(item, reasons)
        yield item


def _task(kind: str) -> Task:
    if kind == _SERVICE:
        return ROUTINE_SERVICE
    return row_of(Kind.CAPACITY_LOSS if kind == _OVERHAUL else kind).task or OTHER_TASK


def _item(station: Station, pump: str | None, kind: str) -> WorkItem:
    task = _task(kind)
    return WorkItem(
        id=f"{station.id}/{pump or ''}/{kind}",
        station=station.id,
        station_name=station.name or station.id,
        pump=pump,
        kind=kind,
        what=task.what.format(pump=pump or "a pump"),
        log_as=task.log_as,
    )


def _from_finding(station: Station, finding: Finding, upkeep: Upkeep, system: System | None) -> WorkItem:
    item = _item(station, finding.pump, _OVERHAUL if finding.kind == Kind.CAPACITY_LOSS else finding.kind)
    item.finding, item.why, item.raised_at = finding.kind, for_a_page(finding, system), finding.raised_at
    item.observed, item.expected, item.unit = finding.observed, finding.expected, finding.unit
    if (days := _task(item.kind).within_days) is not None:
        item.due_by = local_date(station, finding.raised_at) + dt.timedelta(days=days)
    if finding.kind == Kind.SULFIDE_RISK:
        lately = upkeep.lately.get("")
        item.sulfide_load_kg_per_day = rounded(lately.sulfide_load_kg_per_day, 3) if lately else None
    if Group.GAS in row_of(finding.kind).groups:
        item.gas_note = GAS_NOTE
    return item


def _add_overhaul_dates(item: WorkItem, station: Station, pump: PumpService, today: dt.date) -> None:
    assert pump.overhaul_earliest and pump.overhaul_latest
    item.due_by, item.due_latest = pump.overhaul_earliest, pump.overhaul_latest
    limit_pct = 100 - station.limits.overhaul_loss_pct
    if item.finding is None:
        item.why = f"{pump.pump} is losing flow."
        if pump.flow_of_baseline_pct is not None:
            item.why = (
                f"{pump.pump} delivers {pump.flow_of_baseline_pct:.0f}% of its baseline flow, and is losing more."
            )
            item.observed, item.expected, item.unit = pump.flow_of_baseline_pct, 100.0, "%"
    first, last = in_words(item.due_by), in_words(item.due_latest)
    item.why += (
        f" By its trend it {'reached' if item.due_latest < today else 'reaches'} the overhaul limit of {limit_pct:g}% "
        + (f"on {first}." if first == last else f"between {first} and {last}.")
    )


def _service(station: Station, pump: PumpService) -> WorkItem:
    item = _item(station, pump.pump, _SERVICE)
    counts = (pump.run_hours, pump.service_run_hours, "h"), (pump.starts, pump.service_starts, "starts")
    used = [(so_far, interval, unit) for so_far, interval, unit in counts if interval and so_far is not None]
    item.observed, item.expected, item.unit = max(used, key=lambda each: each[0] / each[1])
    item.due_by = pump.service_due
    if pump.last_service_at:
        since = f"its service on {in_words(local_date(station, pump.last_service_at))}"
    else:
        since = "its readings began, as no service is logged"
    tally = " and ".join(f"{so_far:,.0f} of its {interval:,.0f} {unit}" for so_far, interval, unit in used)
    item.why = f"{pump.pump} has run {tally} since {since}."
    if pump.coverage_note:
        item.why += f" {pump.coverage_note}"
    return item


def _add_waste(item: WorkItem, station: Station, pumps: list[PumpService]) -> dict[str, str]:
    reason = "only flow lost against the baseline is counted as waste"
    if item.kind == Kind.CHECK_VALVE_LEAK:
        reason = "a leaking valve distorts the measured flow"
    elif _task(item.kind).wastes_energy:
        reason = NO_WASTE
        wasted = [pump.wasted_kwh_per_day for pump in pumps if item.pump in (None, pump.pump)]
        if known := [each for each in wasted if each is not None]:
            item.wasted_kwh_per_day, item.wasted_cost_per_day = round(sum(known), 2), cost(station, sum(known))
            reason = NO_PRICE
    return dict.fromkeys(("wasted_kwh_per_day", "wasted_cost_per_day"), reason)
