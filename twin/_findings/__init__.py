"""Stage 6: the rules that raise and clear findings, in the order in which they run.

A rule that can explain another's symptoms comes first. What a user may set is in `Limits`. The other numbers are named
at the top of each rule, with what they guard against. They come from no standard: they are settings that hold on
simulated stations, and most trade an earlier finding against more false ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from twin._baseline.history import FlowHistory
from twin._figures.spill import Spill
from twin._findings.context import ClosedDay, Glance, Streaks, Today
from twin._findings.controller import alarms, float_check, high_water
from twin._findings.controller import contacts as _contacts
from twin._findings.controller import phases as _phases
from twin._findings.finding_log import FindingLog
from twin._findings.flow import household, run_by_run
from twin._findings.level import high_h2s, high_level, level_sensor, stopped_signals
from twin._findings.level import silence as _silence
from twin._findings.level.silence import check_silence_now, silent_after_s
from twin._findings.motor import long_run, overcurrent, run_time, run_time_jump, short_cycling
from twin._findings.motor import rotation as _rotation
from twin._findings.planning import against_design, set_points, sulfide_risk
from twin._findings.planning import inflow as _inflow
from twin._model.service_events import ServiceEvent
from twin._results.rows import Finding

__all__ = [
    "ClosedDay",
    "FindingLog",
    "FlowHistory",
    "Glance",
    "RuleMemory",
    "Today",
    "check_at_once",
    "check_closed_day",
    "check_readings",
    "check_silence_now",
    "silent_after_s",
]


@dataclass(kw_only=True, slots=True)
class RuleMemory:
    """What the rules remember from one day to the next. Its field names, at every depth, are stored in checkpoints."""

    open: list[Finding] = field(default_factory=list)
    flows: run_by_run.FlowRuleMemory = field(default_factory=run_by_run.FlowRuleMemory)
    sensor: level_sensor.SensorMemory = field(default_factory=level_sensor.SensorMemory)
    levels: high_level.HighLevelMemory = field(default_factory=high_level.HighLevelMemory)
    rotation: _rotation.RotationMemory = field(default_factory=_rotation.RotationMemory)
    cycling: short_cycling.CyclingMemory = field(default_factory=short_cycling.CyclingMemory)
    silence: _silence.SilenceMemory = field(default_factory=_silence.SilenceMemory)
    long_runs: long_run.LongRunMemory = field(default_factory=long_run.LongRunMemory)
    currents: overcurrent.CurrentMemory = field(default_factory=overcurrent.CurrentMemory)
    balance: run_time.BalanceMemory = field(default_factory=run_time.BalanceMemory)
    inflow: _inflow.InflowMemory = field(default_factory=_inflow.InflowMemory)
    gas: high_h2s.GasMemory = field(default_factory=high_h2s.GasMemory)
    stalls: household.NoDrawdownMemory = field(default_factory=household.NoDrawdownMemory)
    contacts: dict[str, _contacts.ContactState] = field(default_factory=dict)
    high_float: float_check.FloatMemory = field(default_factory=float_check.FloatMemory)
    phases: dict[str, _phases.PhaseMemory] = field(default_factory=dict)
    run_hours: run_time_jump.RunHoursMemory = field(default_factory=run_time_jump.RunHoursMemory)
    signals: stopped_signals.SignalMemory = field(default_factory=stopped_signals.SignalMemory)
    streaks: Streaks = field(default_factory=Streaks)


class _MemoryAtOnce(Protocol):
    levels: high_level.HighLevelMemory
    contacts: dict[str, _contacts.ContactState]
    gas: high_h2s.GasMemory


def check_at_once(switches: Glance, level: Glance, memory: _MemoryAtOnce, spills: list[Spill]) -> None:
    """The rules that need only the newest readings. The level may be judged from another time than the rest."""
    contacts = _contacts.follow_contacts(switches, memory.contacts)
    alarms.check_contacts(switches, contacts)
    high_water.check_high_water(level, memory.levels, spills, contacts)
    high_h2s.check_h2s(switches, memory.gas)


def check_readings(today: Today, memory: RuleMemory, spills: list[Spill], services: Sequence[ServiceEvent]) -> None:
    """The rules that act as the readings come."""
    _silence.check_silence(today, memory.silence)
    check_at_once(today, today, memory, spills)
    _phases.check_phases(today, memory.phases)
    of_level = stopped_signals.set_apart_level(today)
    float_check.check_sensor_and_float(today, memory.sensor, memory.high_float)
    stopped_signals.check_signals(today, memory.signals, of_level)
    stopped_signals.date_high_level(today, memory.signals)
    run_by_run.check_flows(today, memory.flows, services)
    if today.station.household:
        household.check_drawdown(today, memory.stalls, memory.sensor.usual_run_s)
    run_time.check_counters(today)
    _rotation.check_rotation(today, memory.rotation)
    short_cycling.check_short_cycling(today, memory.cycling)
    long_run.check_long_runs(today, memory.long_runs, memory.sensor.usual_run_s)
    overcurrent.check_currents(today, memory.currents, memory.flows.tracks)


def check_closed_day(closed: ClosedDay, memory: RuleMemory) -> None:
    """The rules that need a day's figures."""
    histories = memory.flows.tracks
    run_by_run.check_daily_flows(closed.today, memory.flows, closed.at_s)
    level_sensor.learn_run_length(closed.today, memory.sensor)
    against_design.check_design_flows(closed, histories)
    # A household's tank fills a few times a day, as its people please.
    if not closed.today.station.household:
        against_design.check_cycle_time(closed, memory.streaks)
        set_points.check_set_points(closed, memory.streaks)
        against_design.check_detention(closed, memory.streaks)
    against_design.check_velocity(closed, memory.streaks)
    run_time.check_balance(closed, memory.balance, memory.rotation.leads_today)
    run_time_jump.check_run_time_jump(closed, memory.run_hours)
    run_time.check_hour_meters(closed, memory.streaks)
    _inflow.check_capacity(closed, memory.inflow, histories)
    _inflow.check_infiltration(closed, memory.inflow)
    sulfide_risk.check_sulfide(closed, memory.streaks)
