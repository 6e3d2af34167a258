"""What each station put into the main: its runs, and a generous assumption for the time that it was not seen."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, Ints
from twin._base.calendar import DAY_S, local_day
from twin._model.station import Station
from twin._results.rows import Day, Results, Run
from twin._sewer_tree.tree import Connection
from twin.pressure_sewer._stream import ASSUMED, CARRIED_ROWS, DOUBT, FLOW_ROWS, STEP_S, VOLUME, Stream

# The top of a household's usual 400 to 800 L a day, and a whole tank.
_DWELLING_M3_A_DAY = 0.8
_TANK_M3 = 0.5
_GENEROUS = 2.0
# A record that ends with the day's last poll has missed nothing.
_SHORTEST_GAP_S = 300.0


@dataclass(frozen=True, kw_only=True, slots=True)
class Period:
    """`edge_s` has each day's start, and last the end of the record, counted from `start_s`."""

    dates: list[dt.date]
    start_s: float
    edge_s: Floats
    length_s: Floats

    @property
    def edge_step(self) -> Ints:
        return np.ceil(self.edge_s / STEP_S).astype(np.int64)

    @property
    def unfinished(self) -> bool:
        return bool(self.edge_s[-1] - self.edge_s[-2] < self.length_s[-1] - _SHORTEST_GAP_S)


@dataclass(frozen=True, kw_only=True, slots=True)
class Source:
    """`assumed_m3` is per day, and zero where the station was seen throughout."""

    seen: Stream
    assumed_m3: Floats


def period_of(results: Collection[Results], timezone: str) -> Period | None:
    dates = {day.date for each in results for day in each.days}
    if not dates:
        return None
    first, last = min(dates), max(dates)
    days = [local_day(first + dt.timedelta(days=n), timezone) for n in range((last - first).days + 1)]
    heard_s = [each.status.last_reading_at.timestamp() if each.status else np.inf for each in results if each.days]
    end_s = min(max(*heard_s, days[-1].start_s + STEP_S), days[-1].end_s)
    return Period(
        dates=[day.date for day in days],
        start_s=days[0].start_s,
        edge_s=np.array([*(day.start_s for day in days), end_s]) - days[0].start_s,
        length_s=np.array([day.end_s - day.start_s for day in days]),
    )


def source_of(connection: Connection, results: Results | None, period: Period) -> Source:
    station = connection.station
    table = _run_table(station, results, period) if results else np.empty((4, 0))
    start_s, end_s, flow_m3_s, _ = table
    day = np.clip(period.edge_s.searchsorted(start_s, side="right") - 1, 0, len(period.dates) - 1)
    volume_m3 = np.nan_to_num(flow_m3_s) * (end_s - start_s)

    watched = {each.date: _watched_share(each) for each in (results.days if results else ())}
    missing_s = np.diff(period.edge_s) - period.length_s * [watched.get(date, 0.0) for date in period.dates]
    unseen = (missing_s > _SHORTEST_GAP_S) | [date not in watched for date in period.dates]
    design_m3 = (station.design_inflow_m3_s or 0.0) * DAY_S or connection.dwellings * _DWELLING_M3_A_DAY
    # Only the past counts, so that a day's figures do not change with later days.
    busiest_m3 = np.maximum.accumulate(np.bincount(day, volume_m3, len(period.dates)))
    daily_m3 = _GENEROUS * np.maximum(design_m3, busiest_m3)
    # However short the gap, it may hide a whole pump-down.
    least_m3 = station.wet_well.working_volume_m3 or _TANK_M3
    assumed_m3 = np.where(unseen, np.maximum(daily_m3 * missing_s / DAY_S, least_m3), 0.0)
    unrated = day[np.isnan(flow_m3_s)]
    assumed_m3[unrated] = np.maximum(assumed_m3, daily_m3)[unrated]
    return Source(seen=_in_steps(table[:, volume_m3 > 0]), assumed_m3=assumed_m3)


def assumed_stream(assumed_m3: Floats, period: Period) -> Stream:
    """Fresh sewage, evenly through each day. More flow only makes the rest younger."""
    counts = np.diff(period.edge_step)
    each_m3 = np.repeat(assumed_m3 / np.maximum(counts, 1), counts)
    step = each_m3.nonzero()[0]
    flow, carried = np.zeros((FLOW_ROWS, step.size)), np.zeros((CARRIED_ROWS, step.size))
    flow[VOLUME] = flow[ASSUMED] = each_m3[step]
    carried[DOUBT] = 1.0
    return Stream(step=step, flow=flow, carried=carried)


def _watched_share(day: Day) -> float:
    """Readings that cannot show a run, such as temperature alone, do not show that there was none."""
    blind = day.pumped_m3 is None and any(pump.starts is None for pump in day.pumps.values())
    return 0.0 if blind else day.coverage


def _run_table(station: Station, results: Results, period: Period) -> Floats:
    """A column per run: its start and end, its flow (NaN if nothing gives one), and whether that was measured."""
    heard_s = results.status.last_reading_at.timestamp() if results.status else -np.inf
    rows = []
    for run in results.runs:
        start_s = run.start.timestamp()
        end_s = run.end.timestamp() if run.end else heard_s
        if end_s > start_s:
            rows.append((start_s - period.start_s, end_s - period.start_s, *_flow(station, run, end_s - start_s)))
    table = np.array(rows, dtype=np.float64).reshape(-1, 4).T
    table[:2] = np.clip(table[:2], 0.0, period.edge_s[-1])
    return table


def _flow(station: Station, run: Run, seconds: float) -> tuple[float, bool]:
    if run.flow_lps is not None:
        return (run.flow_lps / 1000 if run.volume_m3 is None else run.volume_m3 / seconds), True
    if run.volume_m3 is not None:
        return run.volume_m3 / seconds, False
    flows: Sequence[float | None] = [pump.design_flow_m3_s for pump in station.pumps if run.pump in (pump.id, None)]
    return max(filter(None, flows), default=np.nan), False


def _in_steps(table: Floats) -> Stream:
    """Not yet in order: `mixed` sees to that."""
    first = (table[0] // STEP_S).astype(np.int64)
    counts = np.ceil(table[1] / STEP_S).astype(np.int64) - first
    step = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
    start_s, end_s, flow_m3_s, measured = np.repeat(table, counts, axis=1)
    volume_m3 = flow_m3_s * (np.minimum(end_s, (step + 1) * STEP_S) - np.maximum(start_s, step * STEP_S))
    # Counted at one instant, so that a pump that stops and one that then starts are never taken to run together.
    middle_s = (step + 0.5) * STEP_S
    running = (start_s <= middle_s) & (middle_s < end_s)
    flow = np.array([volume_m3, np.zeros(step.size), volume_m3 * measured, running])
    real = volume_m3 > 1e-7
    return Stream(step=step[real], flow=flow[:, real], carried=np.zeros((CARRIED_ROWS, int(real.sum()))))
