"""Flow by drawdown: Q = Qin - dV/dt, with Qin from the fills on either side of the run.

It needs a level that is read several times in each run, and holds for a pump that runs alone, below the inlet or where
the sewer's storage is settled. Without the well's shape the flows are in m/s of level, which still shows when they
change.
"""

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, range_between, zero_for_nan
from twin._flow.day_by_drawdown import as_delivered
from twin._flow.drawdown import Estimates
from twin._flow.methods.interface import FlowMemory, PumpAtWork, PumpFlow
from twin._flow.observation import Observation
from twin._flow.per_day import daily_flow
from twin._flow.per_run import LONG_RUN_S, Measurements, gain_near_rated_speed
from twin._flow.pump_model import LEAST_GAIN
from twin._flow.upstream_pulses import choose_ends, likeliest_flow
from twin._flow.volume_trace import measures_volume
from twin._runs.timeline import IDLE

# A level has moved when its range is this many times the sensor's noise, which noise alone hardly reaches,
_MOVED_NOISES = 6
# or this far in any case, since on a day of short cycles the noise is overstated.
_MOVED_M = 0.05
# A run that starts this close under the inlet spends its first readings above it.
_NEAR_INLET_M = 0.05
# A pump moves nothing if the level keeps this share of the rate at which it rose before the start.
_UNCHECKED_RISE = 0.8
# The variance of a flow that is known exactly. It is not zero, since it is divided by.
EXACT_VARIANCE = 1e-12


def by_drawdown(seen: Observation, work: PumpAtWork, memory: FlowMemory) -> PumpFlow:
    runs = measure_runs(seen, work, memory)
    typical = daily_flow(seen, runs)
    daily = as_delivered(seen, runs, typical) if typical else None
    return PumpFlow(source="drawdown", runs=runs, daily=daily, unmeasured=_unmeasured(runs))


def _unmeasured(runs: Measurements) -> Ints:
    """Only short runs: over a long one, the inflow on either side says little of the inflow within it."""
    return runs.segment[np.isnan(runs.flow) & (runs.to_s - runs.from_s < LONG_RUN_S) & runs.in_volume]


def measure_runs(seen: Observation, work: PumpAtWork, memory: FlowMemory) -> Measurements:
    """Each run's flow by drawdown. The other methods start from this, and replace what they know better."""
    chosen = _choose_between_pulses(seen, work, memory)
    flow, variance, rated_flow, rated_variance, known_s = _run_flows(seen, work, chosen)
    return Measurements(
        segment=work.segment,
        from_s=work.from_s,
        to_s=work.to_s,
        flow=flow,
        variance=variance,
        gain=work.gain,
        metered=False,
        likely=memory.likely_flow.get(work.pump.id) if chosen else None,
        pulsed=seen.drawdowns is not None and seen.drawdowns.pulsed,
        in_volume=measures_volume(seen.station.wet_well),
        rated_flow=rated_flow,
        rated_sd=np.sqrt(rated_variance),
        known_s=known_s,
        load=work.load,
    )


def _choose_between_pulses(seen: Observation, work: PumpAtWork, memory: FlowMemory) -> Estimates | None:
    """Below another station, each run's flow from whichever of its ends agrees with the flow of the day before."""
    if not seen.drawdowns or not seen.drawdowns.pulsed or work.pump.variable_speed:
        return None
    yesterday = memory.likely_flow.get(work.pump.id)
    design = work.model.design_flow_m3_s if measures_volume(seen.station.wet_well) else None
    today = likeliest_flow(seen.drawdowns, work.segment, work.gain, design or yesterday)
    if not (reference := today if yesterday is None else yesterday):
        return None
    memory.likely_flow[work.pump.id] = today or reference
    return choose_ends(seen.drawdowns, work.segment, reference * work.gain)


def _run_flows(
    seen: Observation, work: PumpAtWork, chosen: Estimates | None
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Flow and variance, the same at mid-level and rated speed, and when that was known."""
    drawdowns, slopes, timeline = seen.drawdowns, seen.slopes, seen.timeline
    segment, from_s, to_s, pump = work.segment, work.from_s, work.to_s, work.pump
    if drawdowns is None or slopes is None or seen.level is None or not segment.size:
        nothing = np.full(segment.size, np.nan)
        return nothing, nothing, nothing, nothing, nothing
    moved = range_between(*seen.level, from_s, to_s) > min(_MOVED_NOISES * seen.reporting.noise_m, _MOVED_M)
    chosen = chosen or drawdowns.overall[segment]
    flow, variance = np.where(moved, chosen.flow, np.nan), chosen.variance
    rated_flow, rated_variance = flow / work.gain, variance / work.gain**2

    # A run's flow is known once the fill after it has given the inflow.
    next_segment = np.minimum(segment + 1, timeline.alone.size - 1)
    fill_read_s = to_s + slopes.long_s + seen.reporting.interval_s.get("level", 0.0)
    known_s = np.maximum(fill_read_s, timeline.latest_s[segment + 1])
    known_s = np.maximum(known_s, np.minimum(slopes.long_head.last_s[next_segment], to_s + LONG_RUN_S))

    # A long run, or one whose speed will change, is judged on the change of slope at its start.
    at_start, from_rest = drawdowns.at_start[segment], timeline.alone[segment - 1] == IDLE
    early: Bools = ((to_s - from_s > LONG_RUN_S) | pump.variable_speed) & moved & from_rest & np.isfinite(at_start.flow)
    if early.any() or pump.variable_speed:
        head_s = drawdowns.head.time_s[segment]
        start_gain = np.maximum(work.model.gain(zero_for_nan(seen.rise_at(head_s))), LEAST_GAIN)
        if pump.variable_speed:
            head_end_s = np.fmax(2 * head_s - from_s, from_s)
            start_gain = gain_near_rated_speed(seen, pump, work.model, from_s, head_end_s, segment)
            rated_flow = flow = np.full(segment.size, np.nan)
        rated_flow = np.where(early, at_start.flow / start_gain, rated_flow)
        rated_variance = np.where(early, at_start.variance / start_gain**2, rated_variance)
        known_s = np.where(early, np.minimum(known_s, from_s + LONG_RUN_S), known_s)

    surcharged = seen.rise_at(from_s) + (seen.station.wet_well.mid_level_m or 0.0) > _inlet_m(seen) - _NEAR_INLET_M
    for row in (surcharged & np.isnan(rated_flow) & from_rest).nonzero()[0].tolist():
        until_s = min(float(to_s[row]), float(from_s[row]) + slopes.long_s)
        if not pump.variable_speed and _keeps_rising(seen, float(from_s[row]), until_s):
            rated_flow[row], rated_variance[row] = 0.0, EXACT_VARIANCE
    return flow, variance, rated_flow, rated_variance, known_s


def _inlet_m(seen: Observation) -> float:
    return seen.station.wet_well.inlet_level_m or np.inf


def _keeps_rising(seen: Observation, start_s: float, until_s: float) -> bool:
    """Above the inlet no flow can be measured, but a start that leaves the rise as it was has none."""
    assert seen.level is not None
    time_s, level_m = seen.level
    before_s = 2 * start_s - until_s
    if until_s - start_s < 2 * seen.reporting.interval_s.get("level", np.inf) or before_s < time_s[0]:
        return False
    before_m, at_m, after_m = np.interp([before_s, start_s, until_s], time_s, level_m)
    # Only what rose above the inlet is on the same scale.
    same_scale = before_m > _inlet_m(seen)
    rise_m = _UNCHECKED_RISE * (at_m - before_m)
    return bool(same_scale and _MOVED_NOISES * seen.reporting.noise_m < rise_m < after_m - at_m)
