"""A pump's day against its baseline: the flow that it has lost, what that costs, and when an overhaul is due.

Energy per m³ goes as load over flow. With the flow Q and the load P as shares of the baseline's, the energy wasted is

    wasted = energy · (1 - Q/P)

This takes the motor's current as proportional to its power, which holds near its rated load. The overhaul falls due
when the trend reaches the baseline less the station's `overhaul_loss`. All of it needs an established baseline.
"""

import datetime as dt
import math
from collections.abc import Mapping

import numpy as np

from twin._base.arrays import median
from twin._base.calendar import DAY_S, LocalDay
from twin._baseline.history import FlowHistory
from twin._figures import reasons
from twin._figures.caveats import withdraw
from twin._model.station import Station
from twin._results.rows import Day, PumpDay
from twin._results.unknown import put

_MONTH_DAYS = 30.4
_NO_BASELINE = "the baseline needs three sound days of runs alone at full speed"
# A smaller change in energy per m³ is within the day's error.
_LEAST_WASTE = 0.02
# After this many deviating runs in a row, they stand for the pump, and the day's mean no longer does.
_LAST_RUNS = 4
# A trend that is in doubt by more than this share a month could pass for fast wear, unless it is this many errors.
_ROUGHEST_TREND, _CLEAR_TREND_ERRORS = 0.02, 3
# Without a level trace, flows drift by about this share in the first days, while the band is being learned.
_BAND_DRIFT = 0.015


def add_condition(
    day: Day, station: Station, histories: Mapping[str, FlowHistory], local: LocalDay, *, restricted: bool = False
) -> None:
    """While the main is `restricted`, the pumps' loss of flow is not their own."""
    for pump in station.pumps:
        row, history = day.pumps[pump.id], histories[pump.id]
        baseline = history.established_baseline
        why_not = _NO_BASELINE if history.in_volume else reasons.NO_SHAPE
        put(row, why_not, baseline_flow_lps=1000 * baseline.flow if baseline and history.in_volume else None)
        share = _share_of_baseline(history, local)
        put(
            row,
            row.unknown.get("flow_lps", "too few runs alone") if baseline else _NO_BASELINE,
            1,
            flow_of_baseline_pct=share and 100 * share[0],
        )
        waste = None if share is None or share[1] is None else 1 - share[0] / share[1]
        wasted_kwh = (
            None if waste is None or row.energy_kwh is None else row.energy_kwh * waste * (waste > _LEAST_WASTE)
        )
        why_not = row.unknown.get("energy_kwh") or row.unknown.get(
            "flow_of_baseline_pct", "the baseline has no current"
        )
        put(row, why_not, wasted_kwh=wasted_kwh and abs(wasted_kwh))
        price = station.energy_price_per_kwh
        cost = None if price is None or row.wasted_kwh is None else price * row.wasted_kwh
        put(row, row.unknown.get("wasted_kwh", "needs energy_price"), 2, wasted_cost=cost)
        _add_trend(row, station, history)
        if restricted:
            withdraw(row, "the loss of flow is the main's, not the pump's", "overhaul_earliest", "overhaul_latest")


def _share_of_baseline(history: FlowHistory, local: LocalDay) -> tuple[float, float | None] | None:
    """Flow and load as shares of the baseline's: the day's own where it was sound, else its last runs'."""
    baseline = history.established_baseline
    runs = [run for run in history.recent if run.known_s >= local.start_s]
    if baseline is None or not runs:
        return None
    gone_wrong = history.odd_since_s is not None and all(
        run.from_s >= history.odd_since_s for run in history.recent[-_LAST_RUNS:]
    )
    if gone_wrong:
        runs = runs[-_LAST_RUNS:]
    if history.levels and history.levels[-1].at_s >= local.end_s and not gone_wrong:
        flow, load = history.levels[-1].flow, history.levels[-1].load
    else:
        flow, load = median(np.array([run.flow for run in runs])), runs[-1].load
    return max(flow, 0.0) / baseline.flow, load / baseline.load if load and baseline.load else None


def _add_trend(row: PumpDay, station: Station, history: FlowHistory) -> None:
    baseline, lines = history.established_baseline, history.trend.lines()
    if baseline is None or not lines:
        put(row, "a trend needs ten sound days", trend_pct_per_month=None, overhaul_earliest=None, overhaul_latest=None)
        return
    slope, error = (each * _MONTH_DAYS / baseline.flow for each in (lines[-1].slope, lines[-1].slope_error))
    if row.flow_source in ("cycles", "counters"):
        error = math.hypot(error, _BAND_DRIFT * _MONTH_DAYS / history.trend.days)
    shown = error < _ROUGHEST_TREND or abs(slope) > _CLEAR_TREND_ERRORS * error
    put(row, "the daily flows are too rough to show it yet", 2, trend_pct_per_month=100 * slope if shown else None)
    days = history.trend.days_until(baseline.flow * (1 - station.limits.overhaul_loss_pct / 100))
    # A line that has passed the limit says nothing of a pump whose flow has since come back.
    recovered = history.usual is not None and history.usual.flow > baseline.flow * (
        1 - station.limits.overhaul_loss_pct / 200
    )
    if days is None or (days[0] < 0 and recovered):
        put(row, "the flow shows no certain fall", overhaul_earliest=None, overhaul_latest=None)
        return
    earliest, latest = (dt.datetime.fromtimestamp(history.trend.at_s + each * DAY_S, dt.UTC).date() for each in days)
    row.overhaul_earliest, row.overhaul_latest = earliest, latest
