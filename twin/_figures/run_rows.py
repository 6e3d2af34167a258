"""A row for each run: its times, flow, volume and current, and the age of the sewage that it pushed out.

Flow and current are means by time, and age is a mean by volume. Each is kept as a pair of sums, such as Σ Q Δt and
Σ Δt, so the parts of a run on either side of midnight simply add. A run is reported on the day when it ends.

The sums are held in a table with a column per run, as a year has tens of thousands of runs.
"""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, running_total, steps
from twin._base.calendar import HOUR_S
from twin._figures.reasons import why_no_flow, why_no_retention
from twin._figures.sewage_age import Outflow
from twin._flow.estimate import UNNAMED, Flows
from twin._flow.observation import Observation
from twin._results.rows import FlowSource, Run
from twin._runs.counts import Basis
from twin._runs.timeline import SEVERAL, UNSEEN

# Two days may place a switch near midnight a little differently.
_SAME_SWITCH_S = 30.0
# The rows of a table of runs. Checkpoints store its columns, so the order is fixed. From _SEEN on they are sums.
(
    _START,
    _END,
    _OLDEST,  # the greatest age, in s, of what left the main
    _SEEN,  # the time seen running
    _M3,  # the volume pumped
    _FLOW_X_S,  # flow times time
    _FLOW_S,  # the time with a known flow
    _AMPS_X_S,  # current times time
    _NO_M3,  # the number of slices with no volume
    _NO_AMPS,  # the number of slices with no current
    _AGE_X_M3,  # age times volume
    _AGED_M3,  # the volume of known age
) = range(12)
_ROWS = _AGED_M3 + 1


@dataclass(kw_only=True, slots=True)
class Unfinished:
    """A run that was going at midnight: its column of the table so far."""

    column: list[float]
    flow_source: FlowSource | None
    why_no_flow: str


@dataclass(kw_only=True, slots=True)
class RunMemory:
    """By pump: the run that was going at midnight, and the end of the last run reported."""

    unfinished: dict[str, Unfinished] = field(default_factory=dict)
    last_end_s: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, slots=True)
class DayRuns:
    """`starts` counts each pump's starts today, and last those of UNNAMED."""

    ended: list[Run]
    starts: list[int]


def tally_runs(seen: Observation, flows: Flows, outflow: Outflow | None, memory: RunMemory) -> DayRuns:
    """The runs that ended today. One that is still going is kept in `memory`, to be joined to its rest tomorrow."""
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
        if not earlier:
            rows = _not_yet_reported(rows, from_s, to_s, spans.ended, last_end_s)
        elif not rows.size or from_s[rows[0]] >= earlier.column[_END] + _SAME_SWITCH_S:
            # Nothing today continues yesterday's run, so it ended where it was last seen.
            runs.ended.append(unfinished_row(pump.id, earlier, no_retention, ended=True))
            earlier = None
        if not rows.size:
            continue

        table, source, whys = _tabulate(seen, flows, ages, index, rows)
        carried_on = earlier is not None or table[_START, 0] < last_end_s - _SAME_SWITCH_S
        seen_start = spans.started & (np.append(timeline.alone, UNSEEN)[timeline.start_edge] != UNSEEN)
        runs.starts[index] = int(np.count_nonzero(seen_start[rows[int(carried_on) :]]))
        if earlier:
            table[_START, 0] = earlier.column[_START]
            table[_OLDEST, 0] = max(earlier.column[_OLDEST], table[_OLDEST, 0])
            table[_SEEN:, 0] += earlier.column[_SEEN:]
            source, whys[0] = source or earlier.flow_source, whys.get(0, earlier.why_no_flow)
        elif carried_on:
            # Its first part was reported yesterday as a whole run, and two rows may not overlap.
            table[_START, 0] = last_end_s + 1
        if not spans.ended[rows[-1]] or table[_END, -1] >= day.end_s:
            table[_END, -1] = min(table[_END, -1], day.end_s)
            why = whys.get(rows.size - 1, "")
            memory.unfinished[pump.id] = Unfinished(column=table[:, -1].tolist(), flow_source=source, why_no_flow=why)
            table = table[:, :-1]
        if table.size:
            runs.ended.extend(_rows(pump.id, table, source, whys, no_retention))
            memory.last_end_s[pump.id] = float(table[_END, -1])
    return replace(runs, ended=as_far_as_timed(seen, runs.ended))


def as_far_as_timed(seen: Observation, runs: list[Run]) -> list[Run]:
    """Mark the runs that were only counted, and leave out those whose times are no more than a pattern."""
    if not seen.switching.placed:
        return runs
    basis = {pump.id: seen.switching.basis(index) for index, pump in enumerate(seen.station.pumps)}
    for run in runs:
        run.estimated = basis.get(run.pump or "") in (Basis.COUNTED, Basis.HOURS)
    timed = () if seen.switching.by_rounds else (Basis.COUNTED,)
    return [run for run in runs if not run.estimated or basis[run.pump or ""] in timed]


def _not_yet_reported(rows: Ints, from_s: Floats, to_s: Floats, ended: Bools, last_end_s: float) -> Ints:
    """Drop the runs that yesterday reported, but whose end today places just after midnight."""
    while rows.size and from_s[rows[0]] < last_end_s - _SAME_SWITCH_S:
        if not ended[rows[0]] or to_s[rows[0]] >= last_end_s + _SAME_SWITCH_S:
            break
        rows = rows[1:]
    return rows


def unfinished_row(pump: str, run: Unfinished, no_retention: str, *, ended: bool) -> Run:
    """The row for a run as far as it was seen. Unless it has `ended`, its end is unknown."""
    (row,) = _rows(pump, np.array([run.column]).T, run.flow_source, {0: run.why_no_flow}, no_retention)
    if not ended:
        row.end, row.unknown["end"] = None, "still running at the last reading"
    return row


def _rows(pump: str, table: Floats, source: FlowSource | None, whys: dict[int, str], no_retention: str) -> list[Run]:
    """A row for each column of the table. `whys` says, by column, why a run has no flow or no volume."""
    sums, weights = table[[_FLOW_X_S, _AMPS_X_S, _AGE_X_M3]], table[[_FLOW_S, _SEEN, _AGED_M3]]
    flow_m3_s, current_a, age_s = sums / np.maximum(weights, 1e-12)
    figures = np.array([1000 * flow_m3_s, table[_M3], current_a, age_s / HOUR_S, table[_OLDEST] / HOUR_S]).round(3)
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
    for column in _columns(table[_FLOW_S] <= 0):
        runs[column].flow_lps, runs[column].flow_source, runs[column].unknown["flow_lps"] = None, None, whys[column]
    for column in _columns(table[_NO_M3] > 0):
        runs[column].volume_m3, runs[column].unknown["volume_m3"] = None, whys[column]
    for column in _columns((table[_NO_AMPS] > 0) | (table[_SEEN] <= 0)):
        runs[column].current_a, runs[column].unknown["current_a"] = None, "no current reading"
    for column in _columns(table[_AGED_M3] <= 0):
        run = runs[column]
        run.retention_mean_h = run.retention_max_h = None
        run.unknown["retention_mean_h"] = run.unknown["retention_max_h"] = no_retention
    for run in [] if pump else runs:
        run.unknown["pump"] = "no signal says which pump ran"
    return runs


def _columns(flag: Bools) -> list[int]:
    columns: list[int] = flag.nonzero()[0].tolist()
    return columns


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
    # What each slice adds to the sums, in the table's order. `reduceat` needs the spare slice at the end.
    terms = np.zeros((_ROWS - _SEEN, seconds.size + 1))
    terms[:7, :-1] = seconds, volume_m3, flow_m3_s * flow_s, flow_s, amps * seconds, np.isnan(volume_m3), np.isnan(amps)
    terms[7:] = ages[:2]
    terms[np.isnan(terms)] = 0.0
    table = np.empty((_ROWS, rows.size))
    table[:_OLDEST] = timeline.switch_s[edges]
    table[_OLDEST] = np.maximum.reduceat(ages[2], bounds.T.ravel())[::2]
    table[_SEEN:] = np.add.reduceat(terms, bounds.T.ravel(), axis=1)[:, ::2]
    # For a run with no slice today, `reduceat` gives the next slice's values instead of zero.
    table[_OLDEST:] *= bounds[1] > bounds[0]

    whys = {}
    if unknown := _columns((table[_FLOW_S] <= 0) | (table[_NO_M3] > 0)):
        gap_s, shared_s = (
            steps(running_total((timeline.alone == kind) * steps(timeline.flow_s))[edges])[0]
            for kind in (UNSEEN, SEVERAL)
        )
        for row in unknown:
            start_s, end_s = table[:_OLDEST, row].tolist()
            in_company = bool(shared_s[row] > 0.5 * (end_s - start_s))
            whys[row] = why_no_flow(seen, pump, start_s, end_s, in_gap=bool(gap_s[row] > 0), in_company=in_company)
    return table, source, whys
