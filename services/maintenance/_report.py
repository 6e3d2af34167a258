"""A month's totals for a pump, a station and the fleet. A total is that of the time in which it was known."""

import calendar
import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from services.maintenance._figures import cost, rounded, why_unknown
from services.maintenance._pumps import NO_PRICE
from services.store import Period, Store, Totals
from twin import Day, Station
from twin.sulfide import GAS_NOTE


@dataclass(kw_only=True, slots=True)
class ReportRow:
    """Each coverage is a share of the month, or of the month so far while it is not `complete`.

    `volume_caveat` is what the volumes assumed on the month's last day with readings.
    """

    month: str
    scope: Literal["fleet", "station", "pump"]
    station: str | None = None
    station_name: str | None = None
    pump: str | None = None
    simulated: bool
    complete: bool
    coverage: float = 0.0
    inflow_m3: float | None = None
    pumped_m3: float | None = None
    volume_coverage: float = 0.0
    run_hours: float | None = None
    starts: int | None = None
    running_coverage: float = 0.0
    energy_kwh: float | None = None
    kwh_per_m3: float | None = None
    energy_cost: float | None = None
    wasted_kwh: float | None = None
    wasted_cost: float | None = None
    energy_coverage: float = 0.0
    spill_days: int | None = None
    spill_min: float | None = None
    spill_m3: float | None = None
    spill_coverage: float = 0.0
    sulfide_mg_l: float | None = None
    sulfide_low_mg_l: float | None = None
    sulfide_high_mg_l: float | None = None
    sulfide_load_kg: float | None = None
    retention_max_h: float | None = None
    sulfide_coverage: float = 0.0
    h2s_max_ppm: float | None = None
    gas_note: str = GAS_NOTE
    why_unknown: str | None = None
    volume_caveat: str = ""


_OF_PUMPS = ("pumped_m3", "run_hours", "starts", "energy_kwh", "kwh_per_m3", "energy_cost", "wasted_kwh", "wasted_cost")
_SULFIDE = ("sulfide_mg_l", "sulfide_low_mg_l", "sulfide_high_mg_l", "sulfide_load_kg")
_OF_STATIONS = ("inflow_m3", "spill_days", "spill_min", "spill_m3", *_SULFIDE, "retention_max_h", "h2s_max_ppm")
_DIGITS = dict.fromkeys(("inflow_m3", "pumped_m3", "run_hours", "energy_kwh", "wasted_kwh", "spill_min", "spill_m3"), 1)
_DIGITS |= {"sulfide_load_kg": 3, "retention_max_h": 1, "h2s_max_ppm": 1}
_COVERAGE_OF = {
    "volume": "pumped_m3",
    "running": "run_hours",
    "energy": "energy_kwh",
    "spill": "spill_min",
    "sulfide": "sulfide_g",
}
_COSTS = {"energy_cost": "energy_kwh", "wasted_cost": "wasted_kwh"}
_FOLLOWS = _COSTS | {"spill_days": "spill_min"}
OF_THE_STATION = "given for the station as a whole"
_NO_READINGS = "no readings in this month"
_SPILL_UNMEASURED = "the volume of a spill is not known"


def last_month(now: dt.datetime) -> dt.date:
    """A month is given by its first day."""
    return (now.date().replace(day=1) - dt.timedelta(days=1)).replace(day=1)


def fleet_report(
    store: Store, stations: Mapping[str, Station], month: dt.date, now: dt.datetime, *, simulated: bool
) -> list[ReportRow]:
    """The fleet's row, then each station's by id."""
    periods = store.planning.period(month, _last_day(month))
    rows = [_row(station, None, periods[id], month, now, simulated) for id, station in sorted(stations.items())]
    totals = Totals()
    for id in stations:
        totals.add(periods[id].totals[""])
    complete = all(row.complete for row in rows) if rows else now.date() > _last_day(month)
    fleet = ReportRow(month=month.isoformat()[:7], scope="fleet", simulated=simulated, complete=complete)
    _add_figures(fleet, totals, sum(_days_so_far(station, month, now) for station in stations.values()))
    reasons = dict.fromkeys(_OF_PUMPS + _OF_STATIONS, "not known at any station" if totals.days else _NO_READINGS)
    if fleet.spill_min:
        reasons["spill_m3"] = _SPILL_UNMEASURED
    for name, energy in _COSTS.items():
        if costs := [getattr(row, name) for row in rows if getattr(row, energy) is not None]:
            setattr(fleet, name, None if None in costs else round(sum(costs), 2))
            reasons[name] = f"{NO_PRICE} at every station whose energy is known"
    fleet.why_unknown = why_unknown(fleet, reasons)
    return [fleet, *rows]


def station_report(
    store: Store, station: Station, month: dt.date, now: dt.datetime, *, simulated: bool
) -> list[ReportRow]:
    """The station's row, then each pump's."""
    period = store.planning.period(month, _last_day(month), station.id)[station.id]
    return [_row(station, pump, period, month, now, simulated) for pump in (None, *(each.id for each in station.pumps))]


def month_span(station: Station, month: dt.date) -> tuple[dt.datetime, dt.datetime]:
    zone = ZoneInfo(station.timezone)
    return dt.datetime.combine(month, dt.time.min, zone), dt.datetime.combine(_last_day(month), dt.time.max, zone)


def _row(
    station: Station, pump: str | None, period: Period, month: dt.date, now: dt.datetime, simulated: bool
) -> ReportRow:
    days = _days_so_far(station, month, now)
    row = ReportRow(
        month=month.isoformat()[:7],
        scope="pump" if pump else "station",
        station=station.id,
        station_name=station.name or station.id,
        pump=pump,
        simulated=simulated,
        complete=days == _last_day(month).day,
    )
    _add_figures(row, period.totals[pump or ""], days)
    # The zeros of the sound days must not pass for the waste of a station that now pumps its sewage twice.
    if row.wasted_kwh == 0 and _leak_in(period.last_day):
        row.wasted_kwh = None
    row.energy_cost, row.wasted_cost = cost(station, row.energy_kwh), cost(station, row.wasted_kwh)
    if period.last_day and row.pumped_m3 is not None:
        row.volume_caveat = period.last_day.caveats.get("pumped_m3", "")
    why = _reasons(row, period.last_day)
    row.why_unknown = why_unknown(
        row, {name: why(name) for name in _OF_PUMPS + _OF_STATIONS if getattr(row, name) is None}
    )
    return row


def _add_figures(row: ReportRow, totals: Totals, days: float) -> None:
    figures, known_days = totals.figures, totals.known_days

    def share(known: float) -> float:
        return round(min(known / days, 1.0), 3) if days else 0.0

    row.coverage = share(totals.days)
    for group, name in _COVERAGE_OF.items():
        setattr(row, f"{group}_coverage", share(known_days.get(name, 0.0)))
    for name, digits in _DIGITS.items():
        setattr(row, name, rounded(figures.get(name), digits))
    row.starts, row.spill_days = (
        round(figures[name]) if name in figures else None for name in ("starts", "spill_days")
    )
    # The dry days' zeros must not pass for the volume of a spill that could not be measured.
    if figures.get("unmeasured_spills"):
        row.spill_m3 = None
    if figures.get("paired_m3"):
        row.kwh_per_m3 = round(figures["paired_kwh"] / figures["paired_m3"], 4)
    if figures.get("sulfide_m3"):
        for name in ("sulfide", "sulfide_low", "sulfide_high"):
            setattr(row, f"{name}_mg_l", round(figures[f"{name}_g"] / figures["sulfide_m3"], 2))


def _reasons(row: ReportRow, day: Day | None) -> Callable[[str], str]:
    """What is unknown all month was unknown on its last day too, for which the twin gave the reason."""

    def why(name: str) -> str:
        if row.pump and name in _OF_STATIONS:
            return OF_THE_STATION
        if day is None or (row.pump and row.pump not in day.pumps):
            return _NO_READINGS
        if name in _COSTS and getattr(row, _COSTS[name]) is not None:
            return NO_PRICE
        if name == "spill_m3" and row.spill_min is not None:
            return _SPILL_UNMEASURED
        name = _FOLLOWS.get(name, name)
        if name == "wasted_kwh" and row.energy_kwh is not None:
            return _leak_in(day) or "needs a baseline with the pump's current or power"
        known = [day.pumps[row.pump].unknown] if row.pump else [day.unknown, *(p.unknown for p in day.pumps.values())]
        return next((reasons[name] for reasons in known if name in reasons), "nothing was pumped")

    return why


def _leak_in(day: Day | None) -> str | None:
    """The twin's reason for giving no waste on a day when a check valve leaked."""
    reasons = (pump.unknown.get("wasted_kwh", "") for pump in day.pumps.values()) if day else ()
    return next((reason for reason in reasons if "check valve" in reason), None)


def _last_day(month: dt.date) -> dt.date:
    return month.replace(day=calendar.monthrange(month.year, month.month)[1])


def _days_so_far(station: Station, month: dt.date, now: dt.datetime) -> float:
    zone = ZoneInfo(station.timezone)
    # Both are in one zone, so this is by the wall clock, and a day when the clocks change counts as one.
    days = (now.astimezone(zone) - dt.datetime.combine(month, dt.time.min, zone)) / dt.timedelta(days=1)
    return min(max(days, 0.0), _last_day(month).day)
