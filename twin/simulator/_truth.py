"""What really happened, to hold an analysis against. Names and units are those of the twin's results."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats
from twin._model.readings import Series
from twin.simulator._calendar import Calendar
from twin.simulator._engine import History
from twin.simulator._inflow import Hydrograph
from twin.simulator._pumps import Pumps

_SLIVER_M3 = 1e-6


@dataclass(frozen=True, kw_only=True, slots=True)
class TrueRun:
    """`end` is None if the pump is still on. `flow_lps` is None if it never ran alone and up to speed."""

    pump: str
    start: dt.datetime
    end: dt.datetime | None
    flow_lps: float | None
    volume_m3: float


@dataclass(frozen=True, kw_only=True, slots=True)
class TruePumpDay:
    starts: int
    run_hours: float
    flow_lps: float | None
    pumped_m3: float


@dataclass(frozen=True, kw_only=True, slots=True)
class TrueDay:
    """A local day, of which `hours` were simulated. `stored_m3` is what the well and sewer gained over it.

    `hosed_m3` and `tankered_m3` are what a visiting crew put in and took out.
    Retention is None if nothing left the main, or if some of what left was in it before the simulation began.
    """

    date: dt.date
    hours: float
    inflow_m3: float
    pumped_m3: float
    spill_m3: float
    stored_m3: float
    retention_mean_h: float | None
    retention_max_h: float | None
    pumps: dict[str, TruePumpDay]
    hosed_m3: float = 0.0
    tankered_m3: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Truth:
    """Each value of a series holds until the next, so either can be the inflow of another scenario."""

    runs: list[TrueRun]
    days: list[TrueDay]
    inflow_m3_s: Series
    outflow_m3_s: Series


def truth(history: History, pumps: Pumps, calendar: Calendar) -> Truth:
    end_s = calendar.end_s
    edges_s = np.array([0.0, *(at_s for at_s in calendar.daily_s(0) if 0 < at_s < end_s), end_s])
    runs: list[TrueRun] = []
    pump_days: dict[str, list[TruePumpDay]] = {}
    for pump, name in enumerate(pumps.ids):
        switches_s = history.switches_s[pump][history.switches_s[pump] < end_s]
        starts_s, stops_s = switches_s[::2], np.append(switches_s, end_s)[1::2]
        runs += [
            TrueRun(
                pump=name,
                start=calendar.moment(start_s),
                end=calendar.moment(stop_s) if stop_s < end_s else None,
                flow_lps=flow_lps,
                volume_m3=volume_m3,
            )
            for start_s, stop_s, (flow_lps, volume_m3) in zip(
                starts_s.tolist(), stops_s.tolist(), _delivery(history, pump, starts_s, stops_s), strict=True
            )
        ]
        pump_days[name] = [
            TruePumpDay(starts=starts, run_hours=run_s / 3600, flow_lps=flow_lps, pumped_m3=volume_m3)
            for starts, run_s, (flow_lps, volume_m3) in zip(
                np.diff(starts_s.searchsorted(edges_s)).tolist(),
                np.diff(history.run_time_s(pump, edges_s)).tolist(),
                _delivery(history, pump, edges_s[:-1], edges_s[1:]),
                strict=True,
            )
        ]

    discharge = Hydrograph.of(history.time_s, history.discharge_m3_s())
    outlet = _outlet(discharge)
    inflow_m3 = np.diff(history.inflow.total_at(edges_s))
    pumped_m3 = np.diff(discharge.total_at(edges_s))
    spill_m3 = np.diff(Hydrograph.of(history.time_s, history.spill_m3_s).total_at(edges_s))
    stored_m3 = np.diff(history.volume_at(edges_s))
    hosed_m3, tankered_m3 = (
        np.diff(Hydrograph.of(history.time_s, np.maximum(way * history.crew_m3_s, 0)).total_at(edges_s))
        for way in (1, -1)
    )
    days = [
        TrueDay(
            date=calendar.dates[day],
            hours=float(edges_s[day + 1] - edges_s[day]) / 3600,
            inflow_m3=float(inflow_m3[day]),
            pumped_m3=float(pumped_m3[day]),
            spill_m3=float(spill_m3[day]),
            stored_m3=float(stored_m3[day]),
            retention_mean_h=mean_h,
            retention_max_h=max_h,
            pumps={name: rows[day] for name, rows in pump_days.items()},
            hosed_m3=float(hosed_m3[day]),
            tankered_m3=float(tankered_m3[day]),
        )
        for day, (mean_h, max_h) in enumerate(_retention_h(outlet, pumps.main_m3, edges_s))
    ]
    return Truth(
        runs=sorted(runs, key=lambda run: run.start),
        days=days,
        inflow_m3_s=_series(history.inflow, calendar),
        outflow_m3_s=_series(outlet, calendar),
    )


def _delivery(history: History, pump: int, from_s: Floats, to_s: Floats) -> list[tuple[float | None, float]]:
    """For each span: the pump's mean L/s while alone and up to speed, and all the m³ that it delivered."""

    def total(rate: Floats) -> Floats:
        running_total = Hydrograph.of(history.time_s, rate)
        return running_total.total_at(to_s) - running_total.total_at(from_s)

    flow_m3_s, alone = history.flows_m3_s[pump], (history.alone == pump).astype(np.float64)
    spans = zip(total(alone).tolist(), total(flow_m3_s * alone).tolist(), total(flow_m3_s).tolist(), strict=True)
    return [(1000 * alone_m3 / alone_s if alone_s > 1e-3 else None, all_m3) for alone_s, alone_m3, all_m3 in spans]


def _outlet(discharge: Hydrograph) -> Hydrograph:
    """Nothing leaves the far end until what drained back has been made good."""
    total_m3 = np.maximum.accumulate(discharge.total_m3)
    rate_m3_s = np.diff(total_m3) / np.maximum(np.diff(discharge.time_s), 1e-9)
    return Hydrograph(discharge.time_s, np.append(rate_m3_s, 0.0), total_m3)


def _retention_h(outlet: Hydrograph, main_m3: float, edges_s: Floats) -> list[tuple[float | None, float | None]]:
    """Plug flow: what leaves when the total pumped is x went in when it was x less the main's volume.

    Between the totals at which either end's flow changes, age is linear in x, so the result is exact.
    """
    edges_m3 = outlet.total_at(edges_s)
    cuts_m3 = np.unique(np.concatenate([outlet.total_m3, outlet.total_m3 + main_m3, edges_m3]))
    cuts_m3 = cuts_m3[(cuts_m3 >= main_m3) & (cuts_m3 <= edges_m3[-1])]
    widths_m3 = np.diff(cuts_m3)
    middles_m3, widths_m3 = (cuts_m3[:-1] + widths_m3 / 2)[widths_m3 > _SLIVER_M3], widths_m3[widths_m3 > _SLIVER_M3]

    def passing(total_m3: Floats) -> tuple[Floats, Floats]:
        step = outlet.total_m3.searchsorted(total_m3, side="right") - 1
        s_per_m3 = 1 / outlet.rate_m3_s[step]
        return outlet.time_s[step] + (total_m3 - outlet.total_m3[step]) * s_per_m3, s_per_m3

    (left_s, leaving_pace), (entered_s, entering_pace) = passing(middles_m3), passing(middles_m3 - main_m3)
    age_h = (left_s - entered_s) / 3600
    oldest_h = age_h + np.abs(leaving_pace - entering_pace) * widths_m3 / 2 / 3600
    bounds = middles_m3.searchsorted(edges_m3)
    return [
        (float(np.average(age_h[first:last], weights=widths_m3[first:last])), float(oldest_h[first:last].max()))
        if last > first and before_m3 >= main_m3
        else (None, None)
        for first, last, before_m3 in zip(bounds[:-1], bounds[1:], edges_m3[:-1], strict=True)
    ]


def _series(flow: Hydrograph, calendar: Calendar) -> Series:
    time_s = calendar.epoch_s + flow.time_s
    kept = (flow.time_s < calendar.end_s) & (np.diff(time_s, append=math.inf) > 0)
    return Series(time_s[kept], flow.rate_m3_s[kept])
