"""One station's level, current, running and inflow over any range. No peak is lost, and no gap is drawn over."""

import datetime as dt
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import fmean, median

from fastapi import APIRouter

from services import _station_view
from services.api._common.chosen import ChosenStation
from services.api._common.context import Context, CurrentContext
from services.api._common.query import Page
from services.api._panels._range import TICK, USUAL_POINTS, Points, Range, Shown, Stretch, as_steps, local_days
from twin import Run, Station
from twin.signals import RUN_SIGNALS

_HOUR = dt.timedelta(hours=1)
_GAP_OVER_USUAL_SPACING = 3
_UNNAMED_PUMP = "unidentified"

_Lane = Sequence[tuple[dt.datetime, float | None]]

router = APIRouter()


@dataclass(kw_only=True, slots=True)
class LevelPoint:
    """The highest and lowest level in the step from `time`, beside the set points."""

    time: dt.datetime
    level_m: float | None
    lowest_m: float | None
    stop_level_m: float | None
    start_level_m: float | None
    lag_start_level_m: float | None
    high_level_m: float | None
    overflow_level_m: float | None


@dataclass(slots=True)
class CurrentPoint:
    time: dt.datetime
    pump: str
    current_a: float | None


@dataclass(slots=True)
class RunningPoint:
    time: dt.datetime
    pump: str
    running_pct: float | None


@dataclass(slots=True)
class InflowPoint:
    """The mean of a step's hours, and the highest of them."""

    time: dt.datetime
    inflow_lps: float | None
    peak_lps: float | None
    design_inflow_lps: float | None


@router.get("/level")
def level_trace(
    context: CurrentContext, station: ChosenStation, shown: Shown, page: Page, points: Points = USUAL_POINTS
) -> list[LevelPoint]:
    """The level in equal steps. A row of nulls marks a gap in the readings."""
    if station is None:
        return []
    levels = _station_view.set_points(station)
    return page.of(
        [
            LevelPoint(
                time=time,
                level_m=high,
                lowest_m=low,
                stop_level_m=levels.stop_level_m,
                start_level_m=levels.start_level_m,
                lag_start_level_m=levels.lag_start_level_m,
                high_level_m=levels.high_level_m,
                overflow_level_m=levels.overflow_level_m,
            )
            for time, low, high in _extremes(context, station, "level", shown, points)
        ]
    )


@router.get("/current")
def current_trace(
    context: CurrentContext, station: ChosenStation, shown: Shown, page: Page, points: Points = USUAL_POINTS
) -> list[CurrentPoint]:
    """Each pump's highest current in each step."""
    if station is None:
        return []
    lanes = {}
    for pump in station.pumps:
        if steps := _extremes(context, station, f"{pump.id}.current", shown, points, closed=True):
            lanes[pump.id] = [(time, high) for time, _, high in steps]
    return page.of([CurrentPoint(*row) for row in _side_by_side(lanes)])


@router.get("/running")
def running_trace(
    context: CurrentContext, station: ChosenStation, shown: Shown, page: Page, points: Points = USUAL_POINTS
) -> list[RunningPoint]:
    """100 from a start, 0 from a stop, and null while not heard. With more runs than `points`, each day's share."""
    progress = context.store.passes.progress().get(station.id) if station else None
    if station is None or progress is None or progress.status is None:
        return []
    # Beyond what the twin has analysed, the lack of a run would pass for a stopped pump.
    shown = Range(shown.start, min(shown.end, progress.status.last_reading_at))
    runs = context.store.results.runs(station.id, *shown, limit=points + 1)
    lanes = _daily_shares(context, station, shown) if len(runs) > points else _switching(context, station, shown, runs)
    return page.of([RunningPoint(*row) for row in _side_by_side(lanes)])


@router.get("/inflow")
def inflow_trace(
    context: CurrentContext, station: ChosenStation, shown: Shown, page: Page, points: Points = USUAL_POINTS
) -> list[InflowPoint]:
    """The twin's inflow, in steps of whole hours."""
    if station is None:
        return []
    hours = [
        (start, flow)
        for midnight, _, day in local_days(context, station, shown)
        for number, flow in enumerate(day.hourly_inflow_lps or ())
        if flow is not None and shown.start - _HOUR < (start := midnight + number * _HOUR) < shown.end
    ]
    if not hours:
        return []
    first = hours[0][0]
    step = math.ceil(((hours[-1][0] - first) / _HOUR + 1) / points) * _HOUR
    stretches = [
        (first + number * step, first + (number + 1) * step, [flow for _, flow in own])
        for number, own in groupby(hours, lambda hour: (hour[0] - first) // step)
    ]
    design_lps = station.design_inflow_m3_s and round(1000 * station.design_inflow_m3_s, 3)
    return page.of(
        [
            InflowPoint(time, round(fmean(flows), 3) if flows else None, max(flows) if flows else None, design_lps)
            for time, flows in as_steps(stretches, shown)
        ]
    )


def _extremes(
    context: Context, station: Station, signal: str, shown: Range, points: int, *, closed: bool = False
) -> list[tuple[dt.datetime, float | None, float | None]]:
    """Each step's time, lowest and highest. A gap begins with None; with `closed`, so does one at the end."""
    steps = context.store.record(station.id).chart(signal, *shown, points)
    gap = _least_gap(station, [step.start for step in steps])
    rows: list[tuple[dt.datetime, float | None, float | None]] = []
    for step, following in zip(steps, [*steps[1:], None], strict=False):
        rows.append((step.start, step.low, step.high))
        if (following or closed) and (following.start if following else shown.end) - step.end > gap:
            rows.append((step.end, None, None))
    return rows


def _least_gap(station: Station, times: Sequence[dt.datetime]) -> dt.timedelta:
    """A station that reports hourly is not silent in between."""
    spacings_s = [(later - earlier).total_seconds() for earlier, later in pairwise(times)]
    usual_s = median(spacings_s) if len(spacings_s) > 2 else 0
    return dt.timedelta(seconds=max(station.limits.silence_s, _GAP_OVER_USUAL_SPACING * usual_s))


def _side_by_side(lanes: Mapping[str, _Lane]) -> Iterator[tuple[dt.datetime, str, float | None]]:
    """Every pump at every time: Infinity would fill a missing row with null, and so break the line."""
    changes = {pump: dict(lane) for pump, lane in lanes.items()}
    held: dict[str, float | None] = dict.fromkeys(lanes)
    for time in sorted({time for lane in changes.values() for time in lane}):
        for pump, lane in changes.items():
            held[pump] = lane.get(time, held[pump])
            yield time, pump, held[pump]


def _daily_shares(context: Context, station: Station, shown: Range) -> dict[str, _Lane]:
    shares = defaultdict(list)
    for start, end, day in local_days(context, station, shown):
        for id, pump in day.pumps.items():
            if pump.run_hours is not None and day.coverage:
                share = pump.run_hours / (day.coverage * ((end - start) / _HOUR))
                shares[id].append((start, end, min(round(100 * share, 2), 100.0)))
    return {id: _ending_unknown(own, shown) for id, own in shares.items()}


def _switching(context: Context, station: Station, shown: Range, runs: Sequence[Run]) -> dict[str, _Lane]:
    record = context.store.record(station.id)
    steps = record.chart("level", *shown, USUAL_POINTS)
    by_pump = defaultdict[str, list[Run]](list)
    for pump in station.pumps:
        charts = (record.chart(f"{pump.id}.{signal}", *shown, USUAL_POINTS) for signal in RUN_SIGNALS)
        if own := next(filter(None, charts), None):
            steps += own
            by_pump[pump.id] = []  # it may have stood still throughout
    earlier = context.store.results.last_runs_before(
        station.id, [*(pump.id for pump in station.pumps), ""], shown.start
    )
    for run in (*(run for run in earlier if run.end is None or run.end > shown.start), *runs):
        by_pump[run.pump or _UNNAMED_PUMP].append(run)
    steps.sort()
    gap = _least_gap(station, sorted({step.start for step in steps}))
    heard: list[Range] = []
    for step in steps:
        if heard and step.start - heard[-1].end <= gap:
            heard[-1] = Range(heard[-1].start, max(heard[-1].end, step.end))
        else:
            heard.append(Range(step.start, step.end))
    return {id: _ending_unknown(list(_on_and_off(own, heard)), shown) for id, own in by_pump.items()}


def _on_and_off(runs: Sequence[Run], heard: Sequence[Range]) -> Iterator[Stretch[float]]:
    starts = [run.start for run in runs]
    edges = {time for run in runs for time in (run.start, run.end) if time}
    for first, last in heard:
        for start, end in pairwise([first, *sorted(time for time in edges if first < time < last), last]):
            begun = bisect_right(starts, start)
            yield start, end, 100.0 if begun and (runs[begun - 1].end or last) > start else 0.0


def _ending_unknown(stretches: Sequence[Stretch[float]], shown: Range) -> _Lane:
    """A timeline holds its last state to the right edge, unless a null ends it."""
    lane = list(as_steps(stretches, shown))
    return [*lane, (lane[-1][0] + TICK, None)] if lane else lane
