"""The rules, in the order in which they run: those that can explain another's symptoms come first."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from twin._baseline.track import Track
from twin._figures.spill import Spill
from twin._findings.context import Closed, Streaks, Today
from twin._findings.flow import household, run_by_run
from twin._findings.ledger import Ledger
from twin._findings.level import high_h2s, high_level, level_sensor
from twin._findings.level import silence as _silence
from twin._findings.level.silence import check_silence_now, silent_after_s
from twin._findings.motor import long_run, overcurrent, run_time, short_cycling
from twin._findings.motor import rotation as _rotation
from twin._findings.planning import against_design, sulfide_risk
from twin._findings.planning import inflow as _inflow
from twin._model.service_events import ServiceEvent
from twin._results.rows import Finding

__all__ = [
    "Closed",
    "Ledger",
    "Today",
    "Track",
    "Watch",
    "check_silence_now",
    "close_day",
    "silent_after_s",
    "watch_day",
]


@dataclass(kw_only=True, slots=True)
class Watch:
    """What the rules remember from one day to the next."""

    open: list[Finding] = field(default_factory=list)
    flows: run_by_run.FlowWatch = field(default_factory=run_by_run.FlowWatch)
    sensor: level_sensor.SensorWatch = field(default_factory=level_sensor.SensorWatch)
    levels: high_level.LevelWatch = field(default_factory=high_level.LevelWatch)
    rotation: _rotation.RotationWatch = field(default_factory=_rotation.RotationWatch)
    cycling: short_cycling.CyclingWatch = field(default_factory=short_cycling.CyclingWatch)
    silence: _silence.SilenceWatch = field(default_factory=_silence.SilenceWatch)
    long_runs: long_run.LongRunWatch = field(default_factory=long_run.LongRunWatch)
    currents: overcurrent.CurrentWatch = field(default_factory=overcurrent.CurrentWatch)
    balance: run_time.BalanceWatch = field(default_factory=run_time.BalanceWatch)
    inflow: _inflow.InflowWatch = field(default_factory=_inflow.InflowWatch)
    gas: high_h2s.GasWatch = field(default_factory=high_h2s.GasWatch)
    stalls: household.StallWatch = field(default_factory=household.StallWatch)
    streaks: Streaks = field(default_factory=Streaks)


def watch_day(today: Today, watch: Watch, spills: list[Spill], services: Sequence[ServiceEvent]) -> None:
    """The rules that act as the readings come."""
    _silence.check_silence(today, watch.silence)
    level_sensor.check_level_sensor(today, watch.sensor)
    high_level.check_levels(today, watch.levels, spills)
    run_by_run.watch_flows(today, watch.flows, services)
    if today.station.household:
        household.check_stalls(today, watch.stalls, watch.sensor.usual_run_s)
    _rotation.check_rotation(today, watch.rotation)
    short_cycling.check_short_cycling(today, watch.cycling)
    long_run.check_long_runs(today, watch.long_runs, watch.sensor.usual_run_s)
    overcurrent.check_currents(today, watch.currents, watch.flows.tracks)
    high_h2s.check_h2s(today, watch.gas)


def close_day(closed: Closed, watch: Watch) -> None:
    """The rules that need a day's figures."""
    tracks = watch.flows.tracks
    run_by_run.close_flows(closed.today, watch.flows, closed.at_s)
    level_sensor.learn_run_length(closed.today, watch.sensor)
    against_design.check_design_flows(closed, tracks)
    # A household's tank fills a few times a day, as its people please.
    if not closed.today.station.household:
        against_design.check_cycle_time(closed, watch.streaks)
        against_design.check_detention(closed, watch.streaks)
    against_design.check_velocity(closed, watch.streaks)
    run_time.check_balance(closed, watch.balance, watch.rotation.leads_today)
    run_time.check_hour_meters(closed, watch.streaks)
    _inflow.check_capacity(closed, watch.inflow, tracks)
    _inflow.check_infiltration(closed, watch.inflow)
    sulfide_risk.check_sulfide(closed, watch.streaks)
