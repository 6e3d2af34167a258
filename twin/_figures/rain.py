"""A day's rain, the inflow that it caused, and the inflow model's step through the day."""

import math

import numpy as np

from twin._base.arrays import Bools, Floats, running_total
from twin._base.calendar import HOUR_S
from twin._figures.gauge_doubts import doubt_rain, may_teach
from twin._figures.spill import weir_level_m
from twin._figures.station_day import Inflow
from twin._flow.observation import Observation
from twin._inflow.forecast import Forecast, forecast, steady
from twin._inflow.model import Hours, InflowModel, follow
from twin._model.readings import Series
from twin._model.signals import RAIN_SIGNALS
from twin._results.rows import Day
from twin._results.unknown import put

_ON_ROUNDS = "often under half of the truth: readings on rounds spread a storm over the days on either side"
_NO_GAUGE = "needs a rain gauge"


def add_rain(
    day: Day, seen: Observation, inflow: Inflow, model: InflowModel, misread_s: list[tuple[float, float]]
) -> InflowModel:
    """Sets the rain's figures, and returns the model at the day's last whole hour. `misread_s` teach it nothing."""
    window = seen.window
    is_over = window.closed_s is not None
    count = math.ceil((window.day.end_s - window.day.start_s) / HOUR_S)
    whole = count if is_over else min(max(int((_last_s(seen) - window.day.start_s) // HOUR_S), 0), count)
    edge_s = window.day.start_s + HOUR_S * np.arange(count + 1)
    fallen = _fallen(seen)
    rain_mm = None if fallen is None else np.diff(np.interp(edge_s, *fallen))

    hourly = np.full(whole, np.nan)
    if day.inflow_m3 is not None:
        hourly[: inflow.hourly_m3_s.size] = inflow.hourly_m3_s[:whole]
    if seen.on_rounds and not day.inflow_m3:  # a sheet's zero is as likely a day that nobody filled in
        hourly[:] = np.nan
    for from_s, to_s in misread_s:
        hourly[(edge_s[1 : whole + 1] > from_s) & (edge_s[:whole] < to_s)] = np.nan
    hours = Hours(
        day=window.day,
        inflow_m3_s=hourly,
        spilled=_spilled(day, seen, edge_s)[:whole],
        rain_mm=None if rain_mm is None else rain_mm[:whole],
    )
    model, from_rain_m3_s = follow(model, hours, learn=is_over and may_teach(window, model))

    if rain_mm is None:
        put(day, _NO_GAUGE, rain_mm=None, rain_inflow_m3=None, hourly_rain_mm=None)
        return model
    put(day, "", 2, rain_mm=rain_mm.sum())
    day.hourly_rain_mm = [mm if hour <= whole else None for hour, mm in enumerate(rain_mm.round(2).tolist())]
    if day.inflow_m3 is None:
        put(day, day.unknown["inflow_m3"], rain_inflow_m3=None)
    elif from_rain_m3_s is None or (not model.rain_seen_mm and rain_mm.any()):
        put(day, "the response to rain is learned when the first wet day is over", rain_inflow_m3=None)
    else:
        # Totals are those of the part of the day that was seen.
        seen_share = min(inflow.seen_s / (whole * HOUR_S), 1.0) if whole else 0.0
        put(day, "", 1, rain_inflow_m3=min(float(from_rain_m3_s.sum()) * HOUR_S * seen_share, day.inflow_m3))
        if seen.on_rounds:
            day.caveats["rain_inflow_m3"] = _ON_ROUNDS
    doubt_rain(day, window)
    return model


def coming_inflow(seen: Observation, model: InflowModel, hours: int, now_lps: float | None) -> Forecast | None:
    """From the last reading on, if no more rain falls. With nothing else to go by, the inflow stays as it is now."""
    last_s = _last_s(seen)
    if (coming := forecast(seen.station, model, last_s, hours, _fallen(seen))) or not now_lps:
        return coming
    return steady(now_lps / 1000, last_s, hours)


def rain_since_mm(seen: Observation, from_s: float | None) -> float:
    """What has fallen today after this time."""
    if from_s is None or (fallen := _fallen(seen)) is None:
        return 0.0
    return float(fallen.value[-1] - np.interp(from_s, *fallen))


def _last_s(seen: Observation) -> float:
    """The station's own last reading: its gauge may have gone on since."""
    last_s = {name: float(series.time_s[-1]) for name, series in seen.window.signals.items()}
    return max([time_s for name, time_s in last_s.items() if name not in RAIN_SIGNALS] or last_s.values())


def _fallen(seen: Observation) -> Series | None:
    """The day's rain by each time. None at a station that has never had any reading of it."""
    return seen.window.rain.fallen if seen.window.rain else None


def _spilled(day: Day, seen: Observation, edge_s: Floats) -> Bools:
    """The hours in which the level, or the overflow switch, showed a spill. Each reading counts the wait before it."""
    spilled = np.zeros(edge_s.size - 1, np.bool_)
    witnesses = [
        (seen.window.with_held("overflow_switch"), 0.5),
        (seen.level if day.spill_min else None, weir_level_m(seen)),
    ]
    for series, limit in witnesses:
        if series is not None and limit is not None:
            over = series.value >= limit
            counts = running_total(over.astype(np.float64))
            # From the last reading before each hour to the first after it.
            first, after = series.time_s.searchsorted(edge_s[:-1]) - 1, series.time_s.searchsorted(edge_s[1:]) + 1
            spilled |= counts[after.clip(0, over.size)] > counts[first.clip(0, over.size)]
    return spilled
