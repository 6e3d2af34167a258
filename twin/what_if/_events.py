"""Where in a replay a storm and a power cut fall. Each comes once."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Floats
from twin._base.calendar import DAY_S, HOUR_S
from twin._forward.run import Outage
from twin._inflow.model import InflowModel, starting_at
from twin._model.station import Station
from twin.what_if._added import Response, storm_inflow
from twin.what_if._change import Change, WhatIfError
from twin.what_if._inflow import Schedule

_RAIN_DRAINS_H = 14 * 24
# A catchment's flow may peak this long after the rain has ended.
_PEAK_LAGS_S = 3 * HOUR_S


@dataclass(frozen=True, kw_only=True)
class Events:
    """`plan` has the storm's inflow in it. The time until a spill is sought within `watched_s`."""

    plan: Schedule
    outages: list[Outage]
    watched_s: tuple[float, float]
    storm_s: float | None = None
    response: Response | None = None
    cut_s: float | None = None


def place(station: Station, plan: Schedule, change: Change, model: InflowModel | None) -> Events:
    first_s, end_s = float(plan.midnights_s[1]), float(plan.midnights_s[-1])
    out = tuple(index for index, pump in enumerate(station.pumps) if pump.id in change.pumps_out)
    events = Events(plan=plan, outages=[Outage(out, first_s)], watched_s=(first_s, end_s))
    if not change.storm and not change.power_cut_s:
        return events
    day = _day_of(plan, change)
    from_s, to_s = plan.midnights_s[day : day + 2].tolist()
    over_s = from_s
    if storm := change.storm:
        lasts_s = storm.hours * HOUR_S
        if storm.at:
            storm_s = plan.at_s(day, storm.at)
        elif storm.after_h:
            storm_s = from_s + storm.after_h * HOUR_S
        else:
            storm_s = max(_peak_s(plan, from_s, to_s) + HOUR_S - lasts_s, from_s)
        over_s = _within(plan, "storm", storm_s + lasts_s)
        if model is None or not model.pattern:
            model = starting_at(float(np.median([each.inflow_m3 or 0.0 for each in plan.days[1:]])) / DAY_S)
        rain_m3_s, response = storm_inflow(station, model, storm, _RAIN_DRAINS_H)
        plan = _with_inflow(plan, storm_s + HOUR_S * np.arange(rain_m3_s.size + 1), rain_m3_s)
        events = replace(events, plan=plan, storm_s=storm_s, response=response, watched_s=(storm_s, over_s + DAY_S))
        from_s, to_s = storm_s, over_s + _PEAK_LAGS_S
    if change.power_cut_s:
        if change.power_cut_at is None:
            cut_s = _peak_s(plan, from_s, min(to_s, max(end_s - change.power_cut_s, from_s + 1)))
        else:
            # With a storm, it is the time that the clock shows nearest to it, which may be on another date.
            days = range(1, len(plan.days)) if storm else [day]
            times_s = [plan.at_s(each, change.power_cut_at) for each in days]
            cut_s = min(times_s, key=lambda at_s: abs(at_s - (from_s + over_s) / 2))
        back_s = _within(plan, "power cut", cut_s + change.power_cut_s)
        outages = [*events.outages, Outage(tuple(range(len(station.pumps))), cut_s, back_s)]
        events = replace(events, outages=outages, cut_s=cut_s, watched_s=(cut_s, max(back_s, over_s) + DAY_S))
    return events


def _day_of(plan: Schedule, change: Change) -> int:
    """The one asked for, or else the day of middling inflow among those that leave a day to recover in."""
    days = range(1, len(plan.days))
    if change.event_date:
        dates: list[dt.date] = [plan.days[day].date for day in days]
        if change.event_date not in dates:
            span = f"{dates[0]} to {dates[-1]}"
            raise WhatIfError(f"{change.event_date} is not among the whole days replayed, which run from {span}")
        return days[dates.index(change.event_date)]
    lasts_s = (change.storm.hours * HOUR_S if change.storm else 0.0) + (change.power_cut_s or 0.0)
    early = [day for day in days if plan.midnights_s[day + 1] + lasts_s + DAY_S <= plan.midnights_s[-1]] or [1]
    return sorted(early, key=lambda day: plan.days[day].inflow_m3 or 0.0)[(len(early) - 1) // 2]


def _within(plan: Schedule, what: str, ends_s: float) -> float:
    if ends_s > plan.midnights_s[-1]:
        raise WhatIfError(f"the {what} would outlast the days replayed. Begin it earlier, or replay more days")
    return ends_s


def _peak_s(plan: Schedule, from_s: float, to_s: float) -> float:
    """When the highest inflow between two times begins."""
    first, after = int(plan.time_s.searchsorted(from_s, side="right")) - 1, int(plan.time_s.searchsorted(to_s))
    return max(float(plan.time_s[first + plan.rate_m3_s[first:after].argmax()]), from_s)


def _with_inflow(plan: Schedule, edge_s: Floats, more_m3_s: Floats) -> Schedule:
    time_s = np.union1d(plan.time_s, edge_s[edge_s < plan.time_s[-1]])
    more = np.pad(more_m3_s, 1)[edge_s.searchsorted(time_s, side="right")]
    return replace(
        plan, time_s=time_s, rate_m3_s=plan.rate_m3_s[plan.time_s.searchsorted(time_s, side="right") - 1] + more
    )
