"""The first half of each day: from readings to runs and flows. It needs nothing that the second half concludes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from twin._engine.checkpoint import Memory
from twin._flow.drawdown import inflow_roughness
from twin._flow.estimate import Flows, estimate_flows
from twin._flow.observation import Observation, observe
from twin._flow.pump_model import PumpModel
from twin._flow.storage import learn_storage, with_storage
from twin._flow.switch_levels import CycleMemory
from twin._flow.upstream_runs import Changes, Switches
from twin._model.readings import Record
from twin._model.station import Station
from twin._runs.misreadings import without_misreadings
from twin._signals.gauge import read_gauge
from twin._signals.reporting import Reporting, observe_reporting
from twin._signals.window import Window, hold_over, next_window

# Jumps in the inflow of twice yesterday's size are more than the days differ by chance.
_ROUGHER = 4


@dataclass(frozen=True, kw_only=True, slots=True)
class Measured:
    """`since_s` is the end of the previous day with readings. `known_flows` has each pump's latest flow, in m³/s."""

    since_s: float
    seen: Observation
    flows: Flows
    known_flows: list[float | None]
    earlier_cycles: CycleMemory
    # Pulses from upstream are known to arrive, but the runs that would take them off today have not.
    awaits_upstream: bool


def measure_days(
    station: Station, models: list[PumpModel], record: Record, memory: Memory, upstream: Switches
) -> Iterator[Measured]:
    """Moves the memory's time, habits and flows on to the end of each day that it gives."""
    while window := next_window(record, station.timezone, memory.until_s, memory.held):
        yield _measure(station, models, window, memory, upstream)


def _observe(
    station: Station, models: list[PumpModel], window: Window, reporting: Reporting, memory: Memory
) -> Observation:
    """A day is read with the storage that the days before showed. Only the first to show any is read with its own."""
    storage, judged = memory.storage, memory.storage.judged
    seen = observe(with_storage(station, storage), models, window, reporting, memory.flows.cycles)
    learn_storage(station.wet_well, seen, models[0], storage)
    if not judged and storage.inlet_m is not None:
        return observe(with_storage(station, storage), models, window, reporting, memory.flows.cycles)
    return seen


def _without_pulses(seen: Observation, models: list[PumpModel], memory: Memory, upstream: Switches) -> Observation:
    """Likewise with the fit of the day before. Where the runs upstream do not fit the day, it stays as it was seen."""
    changes, learned = Changes(seen, upstream), memory.upstream
    feeds, roughness = learned.feeds, [learned.roughness]
    learned.feeds = changes.fit() or feeds
    if not feeds:
        feeds, roughness = learned.feeds, []
    if (pulses := changes.pulses(feeds)) is None:
        return seen
    reporting = replace(seen.reporting, roughness_by_day=roughness)
    calm = observe(seen.station, models, seen.window, reporting, memory.flows.cycles, pulses)
    if calm.slopes and (left := inflow_roughness(calm.timeline, calm.slopes)) is not None:
        learned.roughness = left
        if roughness and left > _ROUGHER * roughness[0]:  # some of the day's runs upstream may be missing
            reporting = replace(reporting, roughness_by_day=[left])
            return observe(seen.station, models, seen.window, reporting, memory.flows.cycles, pulses)
    return calm


def _measure(station: Station, models: list[PumpModel], window: Window, memory: Memory, upstream: Switches) -> Measured:
    first, after = window.heard_s.searchsorted((window.day.start_s, window.day.end_s))
    signals = {name: each for name, each in window.signals.items() if not window.rounds or name in window.rounds}
    reporting_today = observe_reporting(station, signals, window.heard_s[max(first - 1, 0) : after])
    habits = memory.habits.filled_from(reporting_today)
    seen_until_s = float(window.any_heard_s[-1]) if window.closed_s is None else window.day.end_s
    window = replace(window, rain=read_gauge(window.day, window.signals, habits.interval_s, seen_until_s, memory.gauge))
    seen = _observe(station, models, without_misreadings(window), habits, memory)
    if seen.slopes and (roughness := inflow_roughness(seen.timeline, seen.slopes)) is not None:
        reporting_today.roughness_by_day = [roughness]
    as_read = seen
    if upstream and seen.slopes:
        seen = _without_pulses(seen, models, memory, upstream)
    measured = Measured(
        since_s=-math.inf if memory.until_s is None else memory.until_s,
        seen=seen,
        flows=estimate_flows(seen, models, memory.flows),
        known_flows=[memory.flows.last_flow_m3_s.get(pump.id) for pump in station.pumps],
        earlier_cycles=memory.flows.cycles,
        awaits_upstream=bool(upstream and memory.upstream.feeds) and seen is as_read,
    )
    if seen.slopes is not None and seen.slopes.ramp_loss_s is not None:
        memory.habits.ramp_loss_s += (seen.slopes.ramp_loss_s - memory.habits.ramp_loss_s) / 2
    memory.flows.cycles = seen.learned
    reporting_today.has_spikes = seen.spikes > 0
    memory.habits.learn(reporting_today)
    memory.held, memory.until_s = hold_over(window), window.day.end_s
    return measured
