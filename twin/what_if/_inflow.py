"""The observed days, joined end to end on one axis of seconds, with the timers and the added inflow of a change."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from twin._base.arrays import Floats
from twin._base.calendar import HOUR_S, WHOLE_DAY, local_day, stamp
from twin._inflow.model import slots_of
from twin._results.rows import Day
from twin.what_if._added import HOME_FLOW_M3_S, HOME_PATTERN
from twin.what_if._change import Change, WhatIfError

FLUSH_S = 600.0
_MOST_HOURS_MISSING = 4


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """`rate_m3_s[i]` holds from `time_s[i]` to the next time. `days[0]` is a run-in: the first day, played twice."""

    days: list[Day]
    midnights_s: Floats
    time_s: Floats
    rate_m3_s: Floats
    pump_downs_s: list[float]
    flush_m3: float
    timezone: str

    def at_s(self, day: int, clock: dt.time) -> float:
        """When the clock shows this time on `days[day]`."""
        return float(self.midnights_s[day]) + _since_midnight_s(self.days[day].date, clock, self.timezone)

    def moment(self, at_s: float) -> dt.datetime:
        day = int(self.midnights_s[:-1].searchsorted(at_s, side="right")) - 1
        return stamp(local_day(self.days[day].date, self.timezone).start_s + at_s - float(self.midnights_s[day]))


def _since_midnight_s(date: dt.date, clock: dt.time, timezone: str) -> float:
    return dt.datetime.combine(date, clock, ZoneInfo(timezone)).timestamp() - local_day(date, timezone).start_s


def whole_days(days: Sequence[Day]) -> list[Day]:
    whole = [day for day in days if _is_whole(day)]
    if not whole:
        reason = next((day.unknown["inflow_m3"] for day in reversed(days) if "inflow_m3" in day.unknown), None)
        why = f"the inflow is not known: {reason}" if reason else "there is none. Give a longer record or range"
        hourly = (day.unknown.get("hourly_inflow_lps") for day in reversed(days) if day.inflow_m3 is not None)
        if reason := next(filter(None, hourly), None):
            raise WhatIfError(f"the replay needs the inflow hour by hour, and {reason}")
        raise WhatIfError(f"the replay needs a whole day of observed inflow, and {why}")
    return whole


def _is_whole(day: Day) -> bool:
    hours = day.hourly_inflow_lps or []
    known = bool(hours) and sum(hour is None for hour in hours) <= _MOST_HOURS_MISSING
    return known and day.inflow_m3 is not None and day.coverage >= WHOLE_DAY


def schedule(days: list[Day], timezone: str, change: Change) -> Schedule:
    days = [days[0], *days]
    homes_m3_s = (change.homes or 0) * (change.home_flow_m3_s or HOME_FLOW_M3_S) * HOME_PATTERN
    midnights_s, hours_s, rates = [0.0], [], []
    flushes_s: list[float] = []
    pump_downs_s: list[float] = []
    for day in days:
        local = local_day(day.date, timezone)
        for clock_times, times_s in ((change.flush_at, flushes_s), (change.pump_down_at, pump_downs_s)):
            times_s += {midnights_s[-1] + _since_midnight_s(day.date, clock, timezone) for clock in clock_times}
        seen = _hourly_m3_s(day)[: math.ceil((local.end_s - local.start_s) / HOUR_S)]
        rates.append(seen + (change.added_inflow_m3_s or 0.0) + homes_m3_s[slots_of(local, seen.size) % 24])
        hours_s.append(midnights_s[-1] + HOUR_S * np.arange(rates[-1].size))
        midnights_s.append(midnights_s[-1] + local.end_s - local.start_s)

    volume_m3 = change.flush_volume_m3 or 0.0
    flush_m3_s = change.flush_flow_m3_s or volume_m3 / FLUSH_S
    opened_s = np.sort(flushes_s)
    closed_s = opened_s + (volume_m3 / flush_m3_s if volume_m3 else 0.0)
    sewer_s = np.concatenate(hours_s)
    time_s = np.unique(np.concatenate([sewer_s, opened_s, closed_s, midnights_s]).clip(0, midnights_s[-1]))
    flushing = (opened_s.searchsorted(time_s, side="right") - closed_s.searchsorted(time_s, side="right")) * flush_m3_s
    return Schedule(
        days=days,
        midnights_s=np.array(midnights_s),
        time_s=time_s,
        rate_m3_s=np.concatenate(rates)[sewer_s.searchsorted(time_s, side="right") - 1] + flushing,
        pump_downs_s=sorted(pump_downs_s),
        flush_m3=float((flushing * (time_s >= midnights_s[1]))[:-1] @ np.diff(time_s)),
        timezone=timezone,
    )


def _hourly_m3_s(day: Day) -> Floats:
    hourly = np.array(day.hourly_inflow_lps, dtype=np.float64) / 1000
    hours, seen = np.arange(hourly.size), np.isfinite(hourly)
    hourly = np.interp(hours, hours[seen], hourly[seen])
    if day.spill_m3:
        # What spilled never showed in the level or the pumps. It is put back into the wettest hours.
        wettest = np.argsort(-hourly)[: max(math.ceil((day.spill_min or 0) / 60), 1)]
        hourly[wettest] += day.spill_m3 / wettest.size / HOUR_S
    return hourly
