"""The second half of each day: from runs and flows to retention, figures and findings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin import _findings
from twin._base.calendar import LocalDay
from twin._baseline.wear_figures import add_condition
from twin._engine.checkpoint import Memory
from twin._engine.measure_day import Measured
from twin._figures import station_day
from twin._figures.backflow import doubt_flows, less_backflow, share_returned_by
from twin._figures.caveats import add_caveats, doubt_beside_dead_pumps, doubt_cycle_flows, doubt_scale
from twin._figures.counter_faults import doubt_counters
from twin._figures.energy import add_energy
from twin._figures.operating_point import add_operating_points
from twin._figures.outlet import add_outlet
from twin._figures.pump_day import pump_day
from twin._figures.rain import add_rain, coming_inflow
from twin._figures.reasons import why_no_retention
from twin._figures.run_rows import as_far_as_timed, tally_runs, unfinished_row
from twin._figures.sewage_age import follow_main
from twin._figures.spill import find_spills
from twin._figures.status import status_now
from twin._figures.time_left import add_time_left, count_down_holding_time
from twin._figures.watched import not_watched_without_level
from twin._findings.controller.alarms import no_pump_since_s
from twin._findings.level.high_level import tell_time_left
from twin._flow.pump_model import PumpModel
from twin._model.service_events import ServiceEvent
from twin._model.station import Station
from twin._results.kinds import Group, Kind, kinds_in
from twin._results.rows import Day, Finding, Run, Status

_HOURS_AHEAD = 24


@dataclass(frozen=True, kw_only=True, slots=True)
class Outcome:
    day: Day
    runs: list[Run]
    findings: list[Finding]
    status: Status | None


def conclude_day(
    station: Station,
    models: list[PumpModel],
    measured: Measured,
    memory: Memory,
    services: Sequence[ServiceEvent],
    now_s: float | None,
) -> Outcome:
    """Moves the rest of `memory` on to the end of the day. The last day also gives what is open, and the status."""
    seen, flows, window = measured.seen, measured.flows, measured.seen.window
    leak = next((each for each in memory.watch.open if each.kind == Kind.CHECK_VALVE_LEAK), None)
    onward = less_backflow(leak, seen, flows.pumping) if leak else flows.pumping
    outflow = follow_main(seen, onward, memory.main, measured.known_flows)
    runs = tally_runs(seen, flows, outflow, memory.runs)
    spills = find_spills(seen, memory.spill)

    log = _findings.FindingLog(memory.watch.open)
    today = _findings.Today(
        station=station, models=models, seen=seen, flows=flows, log=log, awaits_upstream=measured.awaits_upstream
    )
    _findings.check_readings(today, memory.watch, spills, services)

    day = Day(date=window.day.date, coverage=0.0)
    leak = next((each for each in (*log.open, *log.cleared) if each.kind == Kind.CHECK_VALVE_LEAK), None)
    returned = share_returned_by(leak, seen, flows.pumping) if leak else 0.0
    inflow = station_day.add_volumes(day, seen, flows.pumping, returned, spills)
    for index, pump in enumerate(station.pumps):
        day.pumps[pump.id] = pump_day(seen, flows, index, models[index], runs.starts[index])
    watched = any(seen.switching.sources) or seen.drawdowns is not None or any(runs.starts)
    station_day.add_cycles(day, seen, inflow, sum(runs.starts) if watched else None)
    station_day.add_design_values(day, seen, models[:-1], inflow)
    station_day.add_conditions(day, seen)
    velocity_m_s = station_day.add_velocity(day, seen, flows.pumping)
    add_outlet(day, seen, flows.pumping, inflow, outflow, velocity_m_s, memory.sulfide)
    add_energy(day, seen, flows)
    add_operating_points(day, seen, *_unsound_pumps(station, log, window.day))
    add_caveats(day, seen, flows)
    if (scale := memory.watch.flows.scale).factor != 1 and (
        seen.level is None or log.spans_s([Kind.LEVEL_SCALE_CHANGED])
    ):
        doubt_scale(day, scale.factor)
    if window.closed_s is not None:
        _findings.check_closed_day(
            _findings.ClosedDay(today=today, day=day, inflow=inflow, at_s=window.closed_s), memory.watch
        )
    doubt_counters(day, seen)
    restricted = bool(log.spans_s([Kind.FORCE_MAIN_RESTRICTION]))
    add_condition(day, station, memory.watch.flows.tracks, window.day, restricted=restricted)
    doubt_cycle_flows(day)
    dead = [pump.id for pump in station.pumps if log.spans_s([Kind.NO_FLOW], pump.id)] if seen.cycles else []
    # Such a day's cycles end at the lag level, and must not become the usual ones.
    memory.flows.cycles = replace(measured.earlier_cycles if dead else memory.flows.cycles, paused=bool(dead))
    doubt_beside_dead_pumps(day, dead)
    if scale.factor != 1 and seen.level is None and seen.cycles is not None:
        # With no level to say otherwise, the pumps are as they were and the floats have moved.
        memory.flows.rescale_band(1 / scale.factor)
        scale.factor = 1.0
    if leak:
        doubt_flows(day, leak.evidence["backflow_pct"] / 100)
    memory.inflow = add_rain(day, seen, inflow, memory.inflow, log.spans_s([Kind.LEVEL_SENSOR_FAULT]))

    if window.closed_s is not None:
        return Outcome(day=day, runs=runs.ended, findings=log.cleared, status=None)

    _findings.check_silence_now(today, memory.watch.silence, -np.inf if now_s is None else now_s)
    going = memory.runs.unfinished
    open_runs = [unfinished_row(pump, run, why_no_retention(station), ended=False) for pump, run in going.items()]
    heard_s = memory.watch.silence.heard_s or float(window.heard_s[-1])
    silent_s, stopped = heard_s + _findings.silent_after_s(today), sorted(memory.watch.signals.stopped)
    status = status_now(seen, flows.pumping, [pump for pump in going if pump], silent_s, stopped)
    add_time_left(status, seen, coming_inflow(seen, memory.inflow, _HOURS_AHEAD, status.inflow_lps))
    if not status.running and (out_s := no_pump_since_s(today, runs.ended)) is not None:
        count_down_holding_time(status, seen, out_s)
    tell_time_left(log, status)
    if measured.awaits_upstream:
        status.not_watched[Kind.CHECK_VALVE_LEAK.value] = "needs today's runs of the station upstream"
    if log.find(Kind.LEVEL_SENSOR_FAULT):
        status.not_watched = not_watched_without_level(seen) | status.not_watched
    return Outcome(
        day=day, runs=runs.ended + as_far_as_timed(seen, open_runs), findings=log.cleared + log.open, status=status
    )


def _unsound_pumps(station: Station, log: _findings.FindingLog, day: LocalDay) -> tuple[list[str], list[str]]:
    """The pumps with a fault of their own today, and those whose flow stepped as a sudden fault began or ended."""
    # Where every pump is below its design flow, the main is as likely a cause as the pumps are.
    weak = [pump.id for pump in station.pumps if log.spans_s([Kind.BELOW_DESIGN_FLOW], pump.id)]
    ailing, stepped = weak if len(weak) < len(station.pumps) else [], []
    for pump in station.pumps:
        if log.spans_s([Kind.BLOCKAGE, Kind.NO_FLOW, Kind.CAPACITY_LOSS], pump.id):
            ailing.append(pump.id)
        if any(
            day.start_s <= at_s < day.end_s for span in log.spans_s(kinds_in(Group.SUDDEN), pump.id) for at_s in span
        ):
            stepped.append(pump.id)
    return ailing, stepped
