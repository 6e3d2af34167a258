"""The flow stage: from a day's observation to each pump's flow and the volumes moved."""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats
from twin._flow.observation import Observation
from twin._flow.per_day import DailyFlow, daily_flow
from twin._flow.per_run import Measurements, measure_pump, speed_of
from twin._flow.pump_model import PumpModel
from twin._flow.speed_and_parallel import Parallel, SpeedFit, SpeedTurns, fit_speed, friction_share
from twin._flow.volume_trace import measures_volume
from twin._flow.volumes import Pumping, follow_pumping
from twin._model.station import Pump

# Stands for whichever pump made a fall in the level that no signal accounts for.
UNNAMED = Pump(id="")
_BRIEF_S = 900.0


@dataclass(kw_only=True, slots=True)
class FlowMemory:
    last_flow_m3_s: dict[str, float] = field(default_factory=dict)
    likely_flow: dict[str, float] = field(default_factory=dict)
    turns: dict[str, SpeedTurns] = field(default_factory=dict)
    parallel: Parallel = field(default_factory=Parallel)


@dataclass(frozen=True, kw_only=True, slots=True)
class Flows:
    """Lists have an entry per pump, and last that of UNNAMED. `loads` is each one's current, or else power, and
    `rated_m3_s` its flow alone at mid-level, in every segment."""

    measurements: list[Measurements | None]
    daily: list[DailyFlow | None]
    speed_fits: list[SpeedFit | None]
    loads: Floats
    rated_m3_s: Floats
    friction_share: float
    pumping: Pumping


def estimate_flows(seen: Observation, models: list[PumpModel], memory: FlowMemory) -> Flows:
    timeline, pumps = seen.timeline, (*seen.station.pumps, UNNAMED)
    measurements: list[Measurements | None] = [None] * len(pumps)
    daily: list[DailyFlow | None] = [None] * len(pumps)
    fits: list[SpeedFit | None] = [None] * len(pumps)
    loads, rated_m3_s = np.full((2, len(pumps), timeline.alone.size), np.nan)
    unmeasured = np.zeros(timeline.alone.size, dtype=np.bool_)
    for index in np.flatnonzero(timeline.running.any(axis=1)).tolist():
        pump, model = pumps[index], models[index]
        loads[index] = seen.segment_means(seen.first_signal(f"{pump.id}.current", f"{pump.id}.power"))
        measurements[index] = runs = measure_pump(seen, index, pump, model, loads[index], memory.likely_flow)
        daily[index] = flow = daily_flow(seen, runs)
        if not runs.in_volume:
            continue
        if speed_of(seen, pump) and not runs.metered:
            fits[index] = fit_speed(seen, index, pump, model, memory.turns.setdefault(pump.id, SpeedTurns()))
        if not runs.metered:
            # Over a long run, the inflow on either side says little of that within it.
            brief = runs.to_s - runs.from_s < _BRIEF_S
            unmeasured[runs.segment] = np.isnan(runs.flow) & brief & (fits[index] is None)
        if pump.variable_speed:
            continue
        if flow is not None:
            rated_m3_s[index] = np.interp(timeline.flow_s[:-1], flow.time_s, flow.rated)
            memory.last_flow_m3_s[pump.id] = float(flow.rated[-1])
        elif pump.id in memory.last_flow_m3_s:
            rated_m3_s[index] = memory.last_flow_m3_s[pump.id]
        elif measures_volume(seen.station.wet_well):
            rated_m3_s[index] = np.inf
    _borrow_from_siblings(rated_m3_s, models)
    share = friction_share(seen, models[0], rated_m3_s, memory.parallel)
    return Flows(
        measurements=measurements,
        daily=daily,
        speed_fits=fits,
        loads=loads,
        rated_m3_s=rated_m3_s,
        friction_share=share,
        pumping=follow_pumping(seen, models, rated_m3_s, fits, share, unmeasured),
    )


def _borrow_from_siblings(rated_m3_s: Floats, models: list[PumpModel]) -> None:
    """A pump that has never run alone (marked inf) is taken to do as its measured sibling does, size for size."""
    measured = np.isfinite(rated_m3_s[:, 0]).nonzero()[0].tolist()
    for index in np.isinf(rated_m3_s[:, 0]).nonzero()[0].tolist():
        rated_m3_s[index] = np.nan
        if measured:
            own, sibling = models[index].design_flow_m3_s, models[measured[0]].design_flow_m3_s
            rated_m3_s[index] = rated_m3_s[measured[0]].max() * (own / sibling if own and sibling else 1.0)
