"""The rows for runs. A run is reported on the day when it ends, with what it gathered on earlier days."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats, Ints, running_total, steps
from twin._base.calendar import HOUR_S
from twin._figures.reasons import why_no_flow, why_no_retention
from twin._figures.sewage_age import Outflow
from twin._flow.estimate import UNNAMED, Flows
from twin._flow.observation import Observation
from twin._results.rows import FlowSource, Run
from twin._runs.timeline import SEVERAL, UNSEEN

# Two days may place a switch near midnight a little differently.
_SAME_SWITCH_S = 30.0
# The rows of a table of runs. From _SEEN on they are sums: times in s, and products with them or with m³, for means.
_START, _END, _OLDEST, _SEEN, _M3, _FLOW_X_S, _FLOW_S, _AMPS_X_S, _NO_M3, _NO_AMPS, _AGE_X_M3, _AGED_M3 = range(12)


@dataclass(kw_only=True, slots=True)
class Unfinished:
    """A run that was going at midnight: its column of the table so far."""

    column: list[float]
    flow_source: FlowSource | None
    why_no_flow: str


@dataclass(kw_only=True, slots=True)
class RunMemory:
    unfinished: dict[str, Unfinished] = field(default_factory=dict)
    last_end_s: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, slots=True)
class DayRuns:
    """`starts` counts each pump's starts today, and last those of UNNAMED."""

    ended: list[Run]
    starts: list[int]


def tally_runs(seen: Observation, flows: Flows, outflow: Outflow | None, memory: RunMemory) -> DayRuns:
    timeline, spans, day = seen.timeline, seen.switching.spans, seen.window.day
    runs = DayRuns(ended=[], starts=[0] * (len(seen.station.pumps) + 1))
    no_retention = why_no_retention(seen.station)
    from_s, to_s = timeline.switch_s[timeline.start_edge], timeline.switch_s[timeline.end_edge]
    today = (to_s >= day.start_s) & (from_s < day.end_s)
    ages = _ages_by_slice(outflow, flows.pumping.slices.seconds.size)
    for index, pump in enumerate((*seen.station.pumps, UNNAMED)):
        earlier = memory.unfinished.pop(pump.id, None)
        last_end_s = memory.last_end_s.get(pump.id, -np.inf)
        rows = (today & (spans.pump == index)).nonzero()[0]
        # Yesterday may have reported a run that today places just after midnight.
        while not earlier and rows.size and from_s[rows[0]] < last_end_s - _SAME_SWITCH_S:
            if not spans.ended[rows[0]] or to_s[rows[0]] >= last_end_s + _SAME_SWITCH_S:
                break
            rows = rows[1:]
        if earlier and not (rows.size and from_s[rows[0]] < earlier.column[_END] + _SAME_SWITCH_S):
            runs.ended.append(unfinished_row(pump.id, earlier, no_retention, ended=True))
            earlier = None
        if not rows.size:
            continue

        table, source, whys = _tabulate(seen, flows, ages, index, rows)
        carried_on = earlier is not None or table[_START, 0] < last_end_s - _SAME_SWITCH_S
        runs.starts[index] = int(np.count_nonzero(spans.started[rows[int(carried_on) :]]))
        if earlier:
            table[_START, 0], table[_OLDEST, 0] = (
                earlier.column[_START],
                max(earlier.column[_OLDEST], table[_OLDEST, 0]),
            )
            table[_SEEN:, 0] += earlier.column[_SEEN:]
            source, whys[0] = source or earlier.flow_source, whys.get(0, earlier.why_no_flow)
        elif carried_on:
            table[_START, 0] = last_end_s + 1
        if not spans.ended[rows[-1]] or table[_END, -1] >= day.end_s:
            table[_END, -1] = min(table[_END, -1], day.end_s)
            why = whys.get(rows.size - 1, "")
            memory.unfinished[pump.id] = Unfinished(column=table[:, -1].tolist(), flow_source=source, why_no_flow=why)
            table = table[:, :-1]
        if table.size:
            runs.ended.extend(_rows(pump.id, table, source, whys, no_retention))
            memory.last_end_s[pump.id] = float(table[_END, -1])
    return runs


def unfinished_row(pump: str, run: Unfinished, no_retention: str, *, ended: bool) -> Run:
    (row,) = _rows(pump, np.array([run.column]).T, run.flow_source, {0: run.why_no_flow}, no_retention)
    if not ended:
        row.end, row.unknown["end"] = None, "still running at the last reading"
    return row


def _rows(pump: str, table: Floats, source: FlowSource | None, whys: dict[int, str], no_retention: str) -> list[Run]:
    """Rounded and timed a column at a time, since a year has tens of thousands of runs."""
    lacking = np.array(
        [table[_FLOW_S] <= 0, table[_NO_M3] > 0, (table[_NO_AMPS] > 0) | (table[_SEEN] <= 0), table[_AGED_M3] <= 0]
    )
    means = table[[_FLOW_X_S, _AMPS_X_S, _AGE_X_M3]] / np.maximum(table[[_FLOW_S, _SEEN, _AGED_M3]], 1e-12)
    figures = np.array([1000 * means[0], table[_M3], means[1], means[2] / HOUR_S, table[_OLDEST] / HOUR_S]).round(3)
    times_s = np.maximum(table[:_OLDEST], table[_START]).round().astype(np.int64)
    at, utc, name = dt.datetime.fromtimestamp, dt.UTC, pump or None
    runs = [
        Run(
            pump=name,
            start=at(start_s, utc),
            end=at(end_s, utc),
            flow_lps=flow,
            flow_source=source,
            volume_m3=volume,
            current_a=amps,
            retention_mean_h=mean_h,
            retention_max_h=max_h,
        )
        for start_s, end_s, flow, volume, amps, mean_h, max_h in zip(*times_s.tolist(), *figures.tolist(), strict=True)
    ]
    for kind, row in zip(*(each.tolist() for each in lacking.nonzero()), strict=True):
        run = runs[row]
        if kind == 0:
            run.flow_lps, run.flow_source, run.unknown["flow_lps"] = None, None, whys[row]
        elif kind == 1:
            run.volume_m3, run.unknown["volume_m3"] = None, whys[row]
        elif kind == 2:
            run.current_a, run.unknown["current_a"] = None, "no current reading"
        else:
            run.retention_mean_h = run.retention_max_h = None
            run.unknown["retention_mean_h"] = run.unknown["retention_max_h"] = no_retention
    for run in [] if pump else runs:
        run.unknown["pump"] = "no signal says which pump ran"
    return runs


def _ages_by_slice(outflow: Outflow | None, slices: int) -> Floats:
    """Age times volume, volume, and the oldest age of what left the main, with a spare slice at the end."""
    ages = np.zeros((3, slices + 1))
    if outflow is not None:
        ages[0] = np.bincount(outflow.slice, outflow.age_s * outflow.volume_m3, slices + 1)
        ages[1] = np.bincount(outflow.slice, outflow.volume_m3, slices + 1)
        np.maximum.at(ages[2], outflow.slice, outflow.oldest_s)
    return ages


def _tabulate(
    seen: Observation, flows: Flows, ages: Floats, index: int, rows: Ints
) -> tuple[Floats, FlowSource | None, dict[int, str]]:
    """Today's part of each of one pump's runs, and why those without a flow or a volume have none."""
    timeline, slices = seen.timeline, flows.pumping.slices
    pump = (*seen.station.pumps, UNNAMED)[index]
    edges = np.array([timeline.start_edge[rows], timeline.end_edge[rows]])
    bounds = slices.segment.searchsorted(edges)
    seconds, volume_m3 = slices.seconds * slices.running[index], flows.pumping.by_pump_m3[index]
    flow_m3_s, source = flows.own_flow_m3_s(seen, index)
    flow_s = seconds * np.isfinite(flow_m3_s)
    has_current = f"{pump.id}.current" in seen.window.signals
    amps = np.where(seconds > 0, flows.loads[index][slices.segment] if has_current else np.nan, 0.0)
    terms = np.zeros((9, seconds.size + 1))
    terms[:7, :-1] = seconds, volume_m3, flow_m3_s * flow_s, flow_s, amps * seconds, np.isnan(volume_m3), np.isnan(amps)
    terms[7:] = ages[:2]
    terms[np.isnan(terms)] = 0.0
    table = np.empty((12, rows.size))
    table[:_OLDEST] = timeline.switch_s[edges]
    table[_OLDEST] = np.maximum.reduceat(ages[2], bounds.T.ravel())[::2]
    table[_SEEN:] = np.add.reduceat(terms, bounds.T.ravel(), axis=1)[:, ::2]
    table[_OLDEST:] *= bounds[1] > bounds[0]

    whys = {}
    if unknown := ((table[_FLOW_S] <= 0) | (table[_NO_M3] > 0)).nonzero()[0].tolist():
        gap_s, shared_s = (
            steps(running_total((timeline.alone == kind) * steps(timeline.flow_s))[edges])[0]
            for kind in (UNSEEN, SEVERAL)
        )
        for row in unknown:
            start_s, end_s = table[:_OLDEST, row].tolist()
            in_company = bool(shared_s[row] > 0.5 * (end_s - start_s))
            whys[row] = why_no_flow(seen, pump, start_s, end_s, in_gap=bool(gap_s[row] > 0), in_company=in_company)
    return table, source, whys
